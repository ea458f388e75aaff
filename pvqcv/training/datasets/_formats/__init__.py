"""Reading labelled images as other tools store them. See docs/reference/datasets.md."""

from ._inventory import files_at_risk
from ._layouts import FORMATS
from ._load import OpenedDataset, logger, open_dataset

__all__ = ["FORMATS", "OpenedDataset", "files_at_risk", "logger", "open_dataset"]
