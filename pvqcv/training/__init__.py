"""Training and evaluating detectors."""

from ._evaluate import Evaluation, evaluate
from ._train import Recipe, train

__all__ = ["Evaluation", "Recipe", "evaluate", "train"]
