"""Training the sliding-window branch: the SVM, any crop network, and the scale of their scores."""

import dataclasses
import math

from pvqcv.detection._internal import Calibration, Model

from ._recipe import Recipe
from .datasets._corpus import Corpus
from .datasets._dataset import Source, median_aspect, median_height
from .datasets._image_cache import ImageCache
from .evaluation._validation import calibrate, validation_curve
from .svm._linear import train_svm
from .svm._rescorer import ARCHITECTURES, train_network, with_network

_MIN_SHARE = 0.4  # of the window's object: smaller ones would be blurs, and are ignored
_MIN_SVM_SCORE = -2.0


def train_svm_branch(corpus: Corpus, recipe: Recipe, cache: ImageCache) -> Model:
    labelled = corpus.as_dataset(corpus.sources).images
    settings = recipe._settings(median_aspect(labelled))
    min_height = min(_MIN_SHARE * settings.object_height, median_height(labelled) / 2)

    def large_enough(sources: list[Source]) -> list[Source]:
        return [source._replace(image=source.image.ignoring_below(min_height)) for source in sources]

    def svm_of(sources: list[Source]) -> Model:
        return train_svm(
            settings,
            [image.ignoring_below(min_height) for image in corpus.as_dataset(sources).images],
            large_enough(sources),
            cache,
            c=recipe.c,
            rounds=recipe.rounds,
            seed=recipe.seed,
            sharpen=not recipe.network,
        )

    sources = large_enough(corpus.sources)
    model = svm = svm_of(corpus.sources)
    if recipe.network:
        architecture = ARCHITECTURES[recipe.network]
        network = train_network(model, sources, cache, architecture, epochs=recipe.epochs, seed=recipe.seed)
        model = with_network(model, network, architecture, recipe.screen)
    held = corpus.as_dataset(corpus.held)
    curve = validation_curve(model, held, cache, -math.inf if recipe.network else _MIN_SVM_SCORE)
    model = calibrate(model, curve, only_sure=bool(held.backgrounds))
    if refit := not (recipe.network or recipe.dense):  # a dense network's fusion still needs unseen images
        model = _scaled_alike(svm_of(corpus.sources + corpus.held), svm.calibration, model)
    model.training.update(
        objects=sum(len(source.image.boxes) for source in sources),
        validation_miss_rate=curve.log_average_miss_rate(),
        refitted_with_validation=refit,
    )
    return model


def _scaled_alike(svm: Model, margins: Calibration, validated: Model) -> Model:
    """Put 0 and -1 where they lay, between the margins, for the SVM that was validated."""
    (zero, unit), calibrated = svm.calibration, validated.calibration
    ratio = unit / margins.unit
    calibration = Calibration(zero + (calibrated.zero - margins.zero) * ratio, calibrated.unit * ratio)
    return dataclasses.replace(svm, calibration=calibration, confidence=validated.confidence)
