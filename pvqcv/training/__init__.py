"""Training and evaluating detectors."""

from pvqcv.core._internal import opencv_advice as _opencv_advice

with _opencv_advice():
    from ._adapt import Adaptation, adapt
    from ._recipe import Recipe
    from ._train import train
    from .evaluation._evaluate import Evaluation, evaluate

__all__ = ["Adaptation", "Evaluation", "Recipe", "adapt", "evaluate", "train"]
