"""Training the second stage on the first stage's mistakes."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from tqdm import trange

from pvqcv.detection._internal import (
    OUTPUT_UNIT,
    QUARTER,
    Calibration,
    CropNetwork,
    Cropping,
    FastFrame,
    Inputs,
    Model,
    Rescoring,
    SvmSettings,
    roi_rows,
)

from ..augmentation._photometric import augmented_crops, random_affines
from ..datasets._dataset import Source
from ..datasets._image_cache import ImageCache, whole_frame
from ..evaluation._metrics import is_person_shaped
from . import _candidates
from ._candidates import Candidates

Result = TypeVar("Result")

_POOL = 150_000  # candidates from the scan, about
_FROM_POOL, _AROUND_OBJECTS = 14_000, 10_000  # samples in an epoch, at most
_SAMPLES_PER_OBJECT = 40
_EPOCHS_PER_MINING = 6
_EASY_PRIORITY = 0.02
_SVM_WEIGHT = 1.0  # logits per SVM margin


class Architecture(NamedTuple):
    quarters: int  # in a crop
    channels: int
    convolutions: tuple[tuple[int, int], ...]  # channels and stride
    hidden: int
    overlap: float  # these two are Rescoring's
    budget: float


ARCHITECTURES = {
    "tiny": Architecture(24 * 12, 32, ((32, 2), (64, 2)), 64, overlap=0.45, budget=0.005),
    "small": Architecture(32 * 16, 32, ((64, 2), (64, 2)), 64, overlap=0.5, budget=0.005),
    "large": Architecture(32 * 16, 32, ((32, 1), (64, 2), (64, 1), (64, 2)), 64, overlap=0.65, budget=0.012),
}


def with_network(
    model: Model, network: CropNetwork, architecture: Architecture, proposal_threshold: float
) -> Model:
    """An SVM, still with its own calibration, joined to a network. Scores become logits."""
    zero, unit = model.calibration
    min_score = min(max(round(zero + proposal_threshold * unit), -(2**15)), 2**15)
    stage = Rescoring(
        network, min_score, architecture.overlap, architecture.budget, min(_SVM_WEIGHT / unit, 1)
    )
    return Model(model.settings, model.weights, Calibration(0.0, 1.0), stage)


def train_network(
    model: Model,
    sources: Sequence[Source],
    cache: ImageCache,
    architecture: Architecture,
    *,
    epochs: int,
    seed: int,
) -> CropNetwork:
    from .._torch import one_thread
    from ._crop_module import NetworkTrainer

    random, sampling = np.random.default_rng(seed).spawn(2)
    samples = _Samples(model, _cropping_for(model.settings, architecture.quarters), sources, cache, sampling)
    trainer = NetworkTrainer(
        samples.cropping, architecture.channels, architecture.convolutions, architecture.hidden, seed
    )
    # The threads that PyTorch does not get draw the next epoch.
    with one_thread(), ThreadPoolExecutor(1) as ahead:
        upcoming = ahead.submit(samples.draw)
        for epoch in trange(epochs, desc="network", unit="epoch", disable=None if cache.progress else True):
            inputs, targets = upcoming.result()
            order = random.permutation(len(targets))
            if epoch < epochs - 1:
                if epoch % _EPOCHS_PER_MINING == 2:
                    samples.mine_hard_examples(trainer.quantise(inputs, order[:1024]))
                upcoming = ahead.submit(samples.draw)
            trainer.train_epoch(inputs, targets, order, (epoch / epochs, (epoch + 1) / epochs))
        return trainer.quantise(inputs, order[:2048])


def _cropping_for(settings: SvmSettings, quarters: int) -> Cropping:
    """The window's own view, in about so many quarter cells."""
    zoom = QUARTER * (quarters / settings.window_width / settings.window_height) ** 0.5
    rows, columns = (
        2 * round(side * zoom / QUARTER / 2) for side in (settings.window_height, settings.window_width)
    )
    return Cropping(
        rows, columns, object_height=settings.object_height * QUARTER * rows / settings.window_height
    )


class _Samples:
    """Fresh crops for each epoch: near the objects, and from a pool of the SVM's candidates."""

    def __init__(
        self,
        model: Model,
        cropping: Cropping,
        sources: Sequence[Source],
        cache: ImageCache,
        random: np.random.Generator,
    ) -> None:
        self.cropping = cropping
        self._aspect = model.settings.aspect
        self._sources, self._cache, self._random = sources, cache, random
        objects = sum(len(source.image.boxes) for source in sources)
        self._per_object = min(_AROUND_OBJECTS / objects, _SAMPLES_PER_OBJECT)
        self._from_pool = _FROM_POOL * self._per_object * objects / _AROUND_OBJECTS
        self._pool = self._each_source(partial(self._scan, model), "candidates")
        self._priorities = [np.ones(len(candidates.boxes)) for candidates in self._pool]

    def draw(self) -> tuple[Inputs, NDArray[np.float32]]:
        rate = self._from_pool / max(sum(each.sum() for each in self._priorities), 1e-9)
        parts = [part for part in self._each_source(partial(self._draw, rate)) if part]
        *inputs, targets = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        return Inputs(*inputs), targets

    def mine_hard_examples(self, network: CropNetwork) -> None:
        self._priorities = self._each_source(partial(self._priorities_for, network))

    def _each_source(
        self, work: Callable[[int, np.random.Generator], Result], label: str | None = None
    ) -> list[Result]:
        return self._cache.map(work, range(len(self._sources)), self._random.integers(2**31).item(), label)

    def _scan(self, model: Model, number: int, _: np.random.Generator) -> Candidates:
        source, max_count = self._sources[number], min(max(_POOL // len(self._sources), 4), 400)
        grey = self._cache.grey(source.image.path)
        return _candidates.scan_for_candidates(model, grey, source, max_count, is_person_shaped(self._aspect))

    def _priorities_for(
        self, network: CropNetwork, number: int, _: np.random.Generator
    ) -> NDArray[np.float64]:
        labels, candidates = self._sources[number].image, self._pool[number]
        image, (boxes, flipped) = self._cache.image(labels.path), candidates
        logits = np.empty(len(boxes))
        logits[~flipped] = whole_frame(image).rescore(network, boxes[~flipped])[:, 0]
        logits[flipped] = whole_frame(image[::-1]).rescore(
            network, _candidates.flipped_vertically(boxes[flipped], len(image))
        )[:, 0]
        targets = _candidates.training_targets(
            candidates, np.tile(np.eye(2), (len(boxes), 1, 1)), labels.boxes, self._aspect
        )
        return np.abs((1 + np.tanh(logits / OUTPUT_UNIT / 2)) / 2 - targets[:, 0]) ** 0.5 + _EASY_PRIORITY

    def _draw(self, rate: float, number: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        source, priorities = self._sources[number], self._priorities[number]
        chosen = self._pool[number].take(np.arange(len(priorities)).repeat(random.poisson(rate * priorities)))
        if len(objects := source.image.boxes):
            repeated = objects.repeat(random.poisson(self._per_object, len(objects)), axis=0)
            near = _candidates.around_objects(repeated, self._aspect, random)
            chosen = _candidates.join(
                chosen, near.take(_candidates.truth_is_known(near.boxes, source, self._aspect))
            )
        if not len(chosen.boxes):
            return ()
        axes = random_affines(chosen.upside_down, random)
        crops = augmented_crops(
            self._cache.image(source.image.path), chosen.boxes, axes, self.cropping, random
        )
        count, height, width, _ = crops.shape
        corners = [(0, height * number) for number in range(count)]
        rois = roi_rows(octaves=0, starts=corners, spans=(width, height), size=(width, height))
        inputs = FastFrame(crops.reshape(-1, width, 3), 1).describe_crops(self.cropping, rois)
        return *inputs, _candidates.training_targets(chosen, axes, objects, self._aspect)
