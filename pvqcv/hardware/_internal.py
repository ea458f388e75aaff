"""The door of `pvqcv.hardware`: all that its sibling packages may import. Not for users."""

from ._circuits import DEFAULT_MODEL, DESIGNS, contents, describe, pvq_model, verilog
from .model._convolution_model import estimate_convolution
from .model._costs import check_fit, predicted
from .model._detector_model import ARCHITECTURES, estimate
from .model._devices import devices, find_device
from .model._estimate import Estimate
from .model._matching_model import estimate_matching
from .model._plot import SWEEPS, plot, sweep
from .model._table import device_table, routed_table
from .tools._synthesis import ROUTABLE, route

__all__ = [
    "ARCHITECTURES",
    "DEFAULT_MODEL",
    "DESIGNS",
    "ROUTABLE",
    "SWEEPS",
    "Estimate",
    "check_fit",
    "contents",
    "describe",
    "device_table",
    "devices",
    "estimate",
    "estimate_convolution",
    "estimate_matching",
    "find_device",
    "plot",
    "predicted",
    "pvq_model",
    "route",
    "routed_table",
    "sweep",
    "verilog",
]
