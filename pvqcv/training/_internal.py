"""The door of `pvqcv.training`: all that its sibling packages may import. Not for users."""

from ._dataset import smallest_height
from ._evaluate import evaluate_images
from ._formats import FORMATS, open_dataset
from ._report import as_json, plot_miss_rates
from ._rescorer import ARCHITECTURES
from ._train import Recipe, train

__all__ = [
    "ARCHITECTURES",
    "FORMATS",
    "Recipe",
    "as_json",
    "evaluate_images",
    "open_dataset",
    "plot_miss_rates",
    "smallest_height",
    "train",
]
