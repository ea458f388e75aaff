"""Reading labelled images as other tools store them. See docs/datasets.md."""

from ._load import FORMATS, open_dataset

__all__ = ["FORMATS", "open_dataset"]
