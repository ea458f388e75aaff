"""The detectors that label the frames: one from Hugging Face, or one of ours."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    MAX_CANDIDATES,
    PERSON,
    Boxes,
    Candidates,
    Detector,
    Pixels,
    bundled_models,
)

from ..datasets._formats import logger

DEFAULT_TEACHER = "facebook/detr-resnet-50"
_REVISIONS = {DEFAULT_TEACHER: "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b"}  # a branch can change under us
SURE, UNSURE = 0.5, 0.15  # a box between these is neither an object nor background

_INSTALL = (
    "a teacher from Hugging Face needs the `adapt` extra: pip install 'pvqcv[adapt]'. To spare several GB of "
    "GPU libraries, first run: pip install torch torchvision --index-url https://download.pytorch.org/whl/cpu"
)
_OWN_SCORES = (-0.7, -0.35, 1.0)  # that count as UNSURE, SURE and 1
_OWN_FLOOR = -0.9  # the score of a view that saw nothing
_OWN_VIEWS = [(is_mirrored, shift) for is_mirrored in (False, True) for shift in (0, 0.02, 0.05, 0.08)]


class Teacher(Protocol):
    class_name: str
    max_side: float  # of a picture that it sees in full detail

    def __call__(self, image: Pixels) -> tuple[Boxes, NDArray[np.float64]]:
        """Boxes of the class, from UNSURE on, and how sure it is of each."""


def is_our_model(name: str) -> bool:
    return name in bundled_models() or Path(name).is_file() or name.endswith(".npz")


def load_teacher(name: str, class_name: str | None, threads: int) -> Teacher:
    """Raises ValueError for a name or class that is not there, and ImportError without the extra."""
    return (_OwnTeacher if is_our_model(name) else _HuggingFaceTeacher)(name, class_name, threads)


class _OwnTeacher:
    """The mean of mirrored and shifted views, since one view knows little that the learner does not."""

    max_side = np.inf  # it looks closer by itself

    def __init__(self, name: str, class_name: str | None, threads: int) -> None:
        self._detector = Detector(name, threads=threads)
        self.class_name = self._detector.class_name
        if class_name is not None and class_name.casefold() != self.class_name.casefold():
            raise ValueError(f"{name} knows only the class {self.class_name}, not {class_name}")

    def __call__(self, image: Pixels) -> tuple[Boxes, NDArray[np.float64]]:
        height, width = image.shape[:2]
        candidates = Candidates(height, width, len(_OWN_VIEWS))
        for view, (is_mirrored, shift) in enumerate(_OWN_VIEWS):
            border = round(shift * (height * width) ** 0.5)
            shown = np.pad(image[:, :: -1 if is_mirrored else 1], ((border, 0), (border, 0), (0, 0)), "edge")
            found = self._detector.detect(shown, _OWN_FLOOR)
            boxes = found.xyxy.astype(np.float64) - border
            if is_mirrored:
                boxes[:, ::2] = width - boxes[:, 2::-2]
            candidates.add_boxes(view, boxes, found.scores.astype(np.float64) - _OWN_FLOOR)
        boxes, evidence = candidates.clusters(0.5, MAX_CANDIDATES)
        scores = evidence[:, : len(_OWN_VIEWS)].mean(axis=1) + _OWN_FLOOR
        kept = scores >= _OWN_SCORES[0]
        return boxes[kept], np.interp(scores[kept], _OWN_SCORES, (UNSURE, SURE, 1))


class _HuggingFaceTeacher:
    max_side = 1400.0

    def __init__(self, name: str, class_name: str | None, threads: int) -> None:
        self._threads = threads
        self._processor, self._model = _from_hub(name)
        labels = {str(label).casefold(): int(number) for number, label in self._model.config.id2label.items()}
        labels.pop("n/a", None)
        self.class_name = (class_name or PERSON).casefold()
        if self.class_name not in labels:
            raise ValueError(
                f"{name} knows no class {self.class_name!r}; it knows {', '.join(sorted(labels))}"
            )
        self._label = labels[self.class_name]

    def __call__(self, image: Pixels) -> tuple[Boxes, NDArray[np.float64]]:
        from .._torch import has_bfloat16, torch

        torch.set_num_threads(self._threads)
        rgb = np.ascontiguousarray(image[..., ::-1])
        inputs = self._processor(images=rgb, return_tensors="pt", input_data_format="channels_last")
        with torch.inference_mode():
            with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
                outputs = self._model(**inputs)
            outputs["logits"] = outputs["logits"].float()
            [found] = self._processor.post_process_object_detection(
                outputs, threshold=UNSURE, target_sizes=[image.shape[:2]]
            )
        wanted = found["labels"] == self._label
        return found["boxes"][wanted].double().numpy(), found["scores"][wanted].double().numpy()


def _from_hub(name: str) -> tuple[Any, Any]:
    """Only safetensors, and no code from the model's repository."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault(
        "DISABLE_SAFETENSORS_CONVERSION", "1"
    )  # which would ask a server to convert pickles
    try:
        import huggingface_hub
        import transformers

        from .._torch import torch
    except ImportError as error:
        raise ImportError(_INSTALL) from error
    transformers.logging.set_verbosity_error()
    revision = _REVISIONS.get(name, "main")
    try:
        if not (
            Path(name).is_dir()
            or huggingface_hub.try_to_load_from_cache(name, "config.json", revision=revision)
        ):
            size = " (167 MB, Apache-2.0)" if name == DEFAULT_TEACHER else ""
            logger.info(
                "downloading %s%s from Hugging Face, once; no picture leaves this machine", name, size
            )
        else:
            transformers.logging.disable_progress_bar()
        processor = transformers.AutoImageProcessor.from_pretrained(
            name, revision=revision, trust_remote_code=False
        )
        model = transformers.AutoModelForObjectDetection.from_pretrained(
            name, revision=revision, use_safetensors=True, trust_remote_code=False, dtype=torch.float32
        )
    except ImportError as error:
        raise ImportError(f"{_INSTALL} ({_first_line(error)})") from error
    except Exception as error:  # the libraries raise all kinds
        raise ValueError(
            f"the teacher {name} is no object detector with safetensors weights, or cannot be reached: "
            f"{_first_line(error)}"
        ) from error
    for module_name, module in model.named_modules():
        if "box" in module_name.rpartition(".")[2] and not isinstance(module, torch.nn.ModuleList):
            module.forward = _in_float32(module.forward)
    return processor, model.eval()


def _in_float32(forward: Callable[..., Any]) -> Callable[..., Any]:
    """bfloat16 would round a box's corners by some pixels."""
    from .._torch import torch

    def exact(inputs: Any) -> Any:
        with torch.autocast("cpu", enabled=False):
            return forward(inputs.float())

    return exact


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
