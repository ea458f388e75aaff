"""The door of `pvqcv.training`: all that its sibling packages may import. Not for users."""

from ._dense_architecture import LAYOUTS
from ._evaluate import evaluate_images, min_height_for
from ._formats import FORMATS, dataset_files, logger, open_dataset
from ._recipe import Recipe
from ._report import as_json, plot_miss_rates
from ._rescorer import ARCHITECTURES
from ._train import starting_models, train

__all__ = [
    "ARCHITECTURES",
    "FORMATS",
    "LAYOUTS",
    "Recipe",
    "as_json",
    "dataset_files",
    "evaluate_images",
    "logger",
    "min_height_for",
    "open_dataset",
    "plot_miss_rates",
    "starting_models",
    "train",
]
