"""FPGA designs, and a throughput model that is held to them. Only `verilog` needs the `hardware` extra."""

from ._circuits import verilog
from ._fusion import fuse
from .model._convolution_model import estimate_convolution
from .model._detector_model import estimate
from .model._devices import Device, devices
from .model._estimate import Estimate
from .model._matching_model import estimate_matching

__all__ = [
    "Device",
    "Estimate",
    "devices",
    "estimate",
    "estimate_convolution",
    "estimate_matching",
    "fuse",
    "verilog",
]
