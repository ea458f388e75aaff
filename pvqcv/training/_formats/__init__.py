"""Reading labelled images as other tools store them. See docs/datasets.md."""

from ._inventory import dataset_files
from ._layouts import FORMATS
from ._load import OpenedDataset, logger, open_dataset

__all__ = ["FORMATS", "OpenedDataset", "dataset_files", "logger", "open_dataset"]
