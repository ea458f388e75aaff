"""The door of `pvqcv.hardware`: all that its sibling packages may import. Not for users."""

from ._circuits import DEFAULT_MODEL, DESIGNS, contents, describe, pvq_model, verilog
from ._convolution_model import estimate_convolution
from ._costs import predicted
from ._detector_model import ARCHITECTURES, estimate
from ._devices import devices, find_device
from ._estimate import Estimate
from ._matching_model import estimate_matching
from ._plot import SWEEPS, plot, sweep
from ._synthesis import ROUTABLE, route
from ._table import device_table, routed_table

__all__ = [
    "ARCHITECTURES",
    "DEFAULT_MODEL",
    "DESIGNS",
    "ROUTABLE",
    "SWEEPS",
    "Estimate",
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
