"""From a camera's footage to a model that knows it."""

import dataclasses
import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from tqdm import tqdm

from pvqcv import __version__
from pvqcv.core._internal import check_writable, guard_outputs, real_number, thread_count, whole_number
from pvqcv.detection._internal import PERSON, Detector, Model, load_model, model_path, save_model
from pvqcv.media._internal import (
    IMAGE_OUTPUT_FORMATS,
    Reading,
    ReadOptions,
    find_sources,
    read_image,
    write_image,
)

from .adaptation._camera_fit import Agreement, agreement, detections_in, fit_to_camera, improves, level_pixels
from .adaptation._comparison import before_and_after
from .adaptation._footage import look_through, most_varied
from .adaptation._labelling import labels_of, passes, select_augmentations
from .adaptation._teachers import DEFAULT_TEACHER, Teacher, is_our_model, load_teacher
from .adaptation._workspace import Workspace
from .datasets._dataset import LabelledImage, Source
from .datasets._formats import logger
from .datasets._image_cache import ImageCache
from .dense._architecture import nodes_of
from .dense._checkpoint import Checkpoint
from .dense._loop import Learner, train_dense_networks
from .dense._mosaics import Mosaics
from .dense._weight_codes import pulse_code

Name = str | os.PathLike[str]

FRAMES, STEPS, MINUTES = 150, 900, 10.0
_MIN_FRAMES = 30
_MIN_LEARNED, _MIN_HELD = 75, 20  # objects
_PROBES = 3  # frames on which tiles and turned copies are tried
_BLOCKS, _HELD_EVERY = 12, 4  # stretches of time, of which a quarter is held out
_FOOTAGE = "It needs a few minutes of footage or more, in which some dozens pass, at different times of day"


class Adaptation(NamedTuple):
    """What `adapt` found on the held-out frames.

    Attributes
    ----------
    before, after : (average_precision, f1, count_error)
        How well the starting and the new model agree with the teacher, each from 0 to 1. This is not
        accuracy, since the teacher errs too.
    frames, objects : int
        How many were held out.
    is_better : bool
        Only then was the model written.
    """

    before: Agreement
    after: Agreement
    frames: int
    objects: int
    is_better: bool


def adapt(
    source: Name | int | Sequence[Name | int],
    output: Name,
    *,
    teacher: Name = DEFAULT_TEACHER,
    class_name: str | None = None,
    start_from: Name = "default",
    frames: int = FRAMES,
    steps: int = STEPS,
    minutes: float = MINUTES,
    weight_pulses: float | None = None,
    labels: Name | None = None,
    picture: Name | None = None,
    threads: int | None = None,
    progress: bool = False,
    **reading: Any,
) -> Adaptation:
    """Learn one fixed camera from its own footage, with no labelling, as `pvqcv adapt` does.

    The work is saved as it goes, in a folder named like `output` with ".checkpoint". The same call resumes.
    If no model is written, the labelled frames stay there.

    Parameters
    ----------
    source : str, path or int, or a list of these
        Videos, folders, URLs or a camera's number.
    output : str or path
        The model file. It is written only if the new model is the better one.
    teacher : str or path
        The name or folder of a Hugging Face object detector, which needs the `adapt` extra, or a pvqcv model.
    class_name : str, optional
        Any class that the teacher knows; person if not given.
    start_from : str or path
        The model that is trained further, and that the new one must beat.
    frames : int
        How many to label. There are fewer if each takes the teacher several passes.
    steps : int
        Of training.
    minutes : float
        How long a live source is watched.
    weight_pulses : float, optional
        Make the network add-only, as in `Recipe`.
    labels : str or path, optional
        A new or empty folder, to export the frames and their model-labelled boxes to, as COCO.
    picture : str or path, optional
        Of held-out frames before and after. By default it is named like `output`, with "-comparison.jpg".
    threads : int, optional
        All cores if not given.
    progress : bool, default False
        Show progress on standard error.
    **reading
        `rotate`, `fps`, `timeout` and the other options with which `pvqcv.detect` reads a source.

    Returns
    -------
    Adaptation

    Raises
    ------
    OSError
        If a source cannot be read, or an output cannot be written.
    ValueError
        If an option is wrong, or the footage holds too few frames or objects.
    ImportError
        If PyTorch is missing, or the teacher needs the extra.
    """
    names = [source] if isinstance(source, str | os.PathLike | int) else source
    options = Options(
        [str(each) if isinstance(each, int) else os.fspath(each) for each in names],
        Path(output), os.fspath(teacher), class_name, os.fspath(start_from), frames, steps, minutes,
        None if labels is None else Path(labels), None if picture is None else Path(picture),
        threads, progress, ReadOptions(**reading), weight_pulses,
    )  # fmt: skip
    return Adapting(options).run()


class Options(NamedTuple):
    """`adapt`'s parameters."""

    names: Sequence[str]
    output: Path
    teacher: str
    class_name: str | None
    start_from: str
    frames: int
    steps: int
    minutes: float
    labels: Path | None
    picture: Path | None
    threads: int | None
    progress: bool
    read_options: ReadOptions
    weight_pulses: float | None


class Adapting:
    """Making one checks the choices, and loads the teacher if it is still needed."""

    def __init__(self, options: Options) -> None:
        self._options, self._threads = options, thread_count(options.threads)
        whole_number(options.frames, "frames", 4, 400)
        whole_number(options.steps, "steps", 1, 10**6)
        real_number(options.minutes, "minutes", 1e-3, 1e5)
        self._code = pulse_code(options.weight_pulses)
        self._start = load_model(options.start_from)
        if not self._start.dense:
            raise ValueError(f"{options.start_from} has no dense network to start from; `default` has one")
        self.picture = options.picture or options.output.with_name(f"{options.output.stem}-comparison.jpg")
        folder = Path(f"{options.output}.checkpoint")
        self._sources = find_sources(options.names, [folder, *filter(None, [options.labels])])
        sizes = [each.path.stat().st_size for each in self._sources if each.path and each.is_regular_file]
        is_live = any(each.is_live for each in self._sources)
        self._workspace = Workspace(folder, self._identity(), None if is_live else sum(sizes))
        self._check_outputs()
        from . import _torch  # noqa: F401  a missing PyTorch must not wait for the labelling

        self._teacher: Teacher | None = None
        if not len(self._workspace) or self._workspace.unlabelled():
            self._teacher = load_teacher(options.teacher, options.class_name, self._threads)

    def run(self) -> Adaptation:
        options, workspace = self._options, self._workspace
        if self._teacher:
            self._label(self._teacher)
            self._teacher = None  # its memory is the run's largest part
        images = workspace.labelled()
        is_held = [_is_held(number, len(images)) for number in range(len(images))]
        if options.labels and not _holds_files(options.labels):
            workspace.export(options.labels, is_held, options.teacher)
        learned, held = (
            [i for i, h in zip(images, is_held, strict=True) if h == kind] for kind in (False, True)
        )
        counts = [sum(len(image.boxes) for image in part) for part in (learned, held)]
        logger.info(
            "model-labelled: %d boxes in %d frames to learn from, and %d in %d held out",
            counts[0],
            len(learned),
            counts[1],
            len(held),
        )
        if counts[0] < _MIN_LEARNED or counts[1] < _MIN_HELD:
            workspace.keep()
            raise ValueError(
                f"the teacher found too few to learn from: {sum(counts)} boxes of {workspace.class_name}, "
                f"and {counts[1]} of them in the held-out times. No model was written. {_FOOTAGE}"
            )
        cache = ImageCache(self._threads, options.progress, colour=True)
        checkpoint = Checkpoint(workspace.folder, self._training_identity(), is_disposable=True)
        model = self._train(learned, held, cache, checkpoint)
        before, after = (detections_in(each, held, cache) for each in (self._start, model))
        old, new = agreement(held, before), agreement(held, after)
        is_better = improves(old, new, is_own_teacher=is_our_model(options.teacher))
        if is_better:
            save_model(model, options.output)
            write_image(self.picture, before_and_after(held, before, after))
        checkpoint.remove()
        (workspace.remove if is_better else workspace.keep)()
        return Adaptation(old, new, len(held), counts[1], is_better)

    def _label(self, teacher: Teacher) -> None:
        workspace, hidden = self._workspace, None if self._options.progress else True
        if not len(workspace):
            self._choose_frames(teacher)
        waiting = workspace.unlabelled()
        done = len(workspace) - len(waiting)
        logger.info("labelling %d frames%s", len(waiting), f"; {done} are done" if done else "")
        for number, path in tqdm(
            waiting, "labelling", len(workspace), initial=done, unit="frame", disable=hidden
        ):
            workspace.set_labels(number, *labels_of(teacher, read_image(path), workspace.looks))

    def _choose_frames(self, teacher: Teacher) -> None:
        options = self._options
        if any(source.is_live for source in self._sources):
            logger.info("watching for %g minutes", options.minutes)
        reading = Reading(options=options.read_options, notify=logger.warning)
        detector = Detector(self._start, threads=self._threads)  # type: ignore[arg-type]
        candidates = look_through(self._sources, reading, detector, options.minutes, options.progress)
        if self._start.class_name != teacher.class_name:  # then its boxes say nothing of where they are
            candidates = [each._replace(people=1) for each in candidates]
        if len(candidates) < (needed := min(_MIN_FRAMES, options.frames)):
            raise ValueError(
                f"the footage is too short: it has {len(candidates)} frames that are half a second apart, "
                f"and {needed} are needed. No model was written. {_FOOTAGE}"
            )
        busy = sorted(candidates, key=lambda each: -each.people)[: max(len(candidates) // 4, _PROBES)]
        probes = [
            cv2.imdecode(np.frombuffer(each.jpeg, np.uint8), cv2.IMREAD_COLOR)
            for each in most_varied(busy, _PROBES)
        ]
        looks = select_augmentations(teacher, [np.asarray(each, np.uint8) for each in probes])
        if len(looks) > 1:
            logger.info("the teacher finds more if it also looks: %s", ", ".join(looks[1:]))
        count = max(round(options.frames / passes(looks) ** 0.75), needed)
        self._workspace.start(most_varied(candidates, count), looks, teacher.class_name)

    def _train(
        self,
        learned: list[LabelledImage],
        held: list[LabelledImage],
        cache: ImageCache,
        checkpoint: Checkpoint,
    ) -> Model:
        start, options, class_name = self._start, self._options, self._workspace.class_name
        assert start.dense is not None
        sources = [Source(image, complete=True) for image in learned]
        mosaics = Mosaics(sources, cache.image, camera_pixels=level_pixels(learned, cache))
        learner = Learner(
            nodes_of(start.dense.network), start.dense.network, class_name != start.class_name, self._code
        )
        [network] = train_dense_networks(
            mosaics, cache.progress, checkpoint, [learner], steps=options.steps, seed=0
        )
        model = fit_to_camera(
            start, network, learned, held, cache, is_own_teacher=is_our_model(options.teacher)
        )
        teacher = Path(options.teacher).name if Path(options.teacher).exists() else options.teacher
        training = model.training | {
            "pvqcv": __version__,
            "adapted": {
                "teacher": teacher,
                "frames": len(learned),
                "held_out": len(held),
                "steps": options.steps,
                "weight_pulses": options.weight_pulses,
            },
            "svm": start.training.get("svm", {}),
            "steps": start.training.get("steps", 0) + options.steps,
            "is_of_people": class_name == PERSON,
        }
        return dataclasses.replace(model, training=training, class_name=class_name)

    def _check_outputs(self) -> None:
        options = self._options
        if self.picture.suffix.lower() not in IMAGE_OUTPUT_FORMATS:
            raise ValueError(
                f"{self.picture}: the picture must end in one of {', '.join(IMAGE_OUTPUT_FORMATS)}"
            )
        models = [options.start_from, *[options.teacher] * is_our_model(options.teacher)]
        inputs = [*map(model_path, models), *(each.path for each in self._sources if each.path)]
        guard_outputs(inputs, [options.output, self.picture, *filter(None, [options.labels])])
        is_exported = len(self._workspace) and not self._workspace.unlabelled()  # by the run that is resumed
        if options.labels and _holds_files(options.labels) and not is_exported:
            raise ValueError(f"{options.labels} is not a new or empty folder, and may hold corrected labels")
        for path in (options.output, self.picture):
            check_writable(path)

    def _identity(self) -> dict[str, Any]:
        """What the labels depend on. Sources are known by name, as a recorder keeps adding files."""
        options = self._options
        return {
            "sources": hashlib.sha256(repr(list(options.names)).encode(errors="replace")).hexdigest(),
            "reading options": options.read_options.settings(),
            "teacher": options.teacher,
            "class": options.class_name,
            "frames": options.frames,
        }

    def _training_identity(self) -> str:
        start = model_path(self._options.start_from).read_bytes()
        return hashlib.sha256(
            start + repr((self._identity(), self._options.steps, self._code)).encode(errors="replace")
        ).hexdigest()


def _is_held(number: int, count: int) -> bool:
    """Whole stretches, as neighbouring frames show the same people."""
    blocks = min(_BLOCKS, count // _HELD_EVERY * _HELD_EVERY)
    return number * blocks // count % _HELD_EVERY == _HELD_EVERY // 2


def _holds_files(folder: Path) -> bool:
    return folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
