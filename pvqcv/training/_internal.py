"""The door of `pvqcv.training`: all that its sibling packages may import. Not for users."""

from ._adapt import FRAMES, MINUTES, STEPS, Adapting
from ._adapt import Options as AdaptOptions
from ._given_models import given_models
from ._recipe import Recipe
from ._train import train
from .adaptation._teachers import DEFAULT_TEACHER
from .datasets._formats import FORMATS, files_at_risk, logger, open_dataset
from .dense._architecture import LAYOUTS
from .evaluation._evaluate import evaluate_images, min_height_for
from .evaluation._report import as_json, plot_miss_rates
from .svm._rescorer import ARCHITECTURES

__all__ = [
    "ARCHITECTURES",
    "DEFAULT_TEACHER",
    "FORMATS",
    "FRAMES",
    "LAYOUTS",
    "MINUTES",
    "STEPS",
    "AdaptOptions",
    "Adapting",
    "Recipe",
    "as_json",
    "evaluate_images",
    "files_at_risk",
    "given_models",
    "logger",
    "min_height_for",
    "open_dataset",
    "plot_miss_rates",
    "train",
]
