"""Training the sliding-window branch: the SVM, any crop network, and the scale of their scores."""

import math

from pvqcv.detection._internal import Model

from ._corpus import Corpus
from ._dataset import median_aspect, median_height
from ._image_cache import ImageCache
from ._recipe import Recipe
from ._rescorer import ARCHITECTURES, train_network, with_network
from ._svm import train_svm
from ._validation import calibrate, validation_curve

_MIN_SHARE = 0.4  # of the window's object: smaller ones would be blurs, and are ignored
_MIN_SVM_SCORE = -2.0


def train_svm_branch(corpus: Corpus, recipe: Recipe, cache: ImageCache) -> Model:
    labelled = corpus.as_dataset(corpus.sources).images
    settings = recipe._settings(median_aspect(labelled))
    min_height = min(_MIN_SHARE * settings.object_height, median_height(labelled) / 2)
    images = [image.ignoring_below(min_height) for image in labelled]
    sources = [source._replace(image=source.image.ignoring_below(min_height)) for source in corpus.sources]

    model = train_svm(
        settings,
        images,
        sources,
        cache,
        c=recipe.c,
        rounds=recipe.rounds,
        seed=recipe.seed,
        align=not recipe.network,
    )
    if recipe.network:
        architecture = ARCHITECTURES[recipe.network]
        network = train_network(model, sources, cache, architecture, epochs=recipe.epochs, seed=recipe.seed)
        model = with_network(model, network, architecture, recipe.screen)
    held = corpus.as_dataset(corpus.held)
    curve = validation_curve(model, held, cache, -math.inf if recipe.network else _MIN_SVM_SCORE)
    model = calibrate(model, curve, only_sure=bool(held.backgrounds))
    model.training.update(
        objects=sum(len(image.boxes) for image in images), validation_miss_rate=curve.log_average_miss_rate()
    )
    return model
