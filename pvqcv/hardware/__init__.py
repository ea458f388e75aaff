"""FPGA designs, and a throughput model that is held to them. Only `verilog` needs the `hardware` extra."""

from ._circuits import verilog
from ._convolution_model import estimate_convolution
from ._detector_model import estimate
from ._devices import Device, devices
from ._estimate import Estimate, Stage
from ._matching_model import estimate_matching

__all__ = [
    "Device",
    "Estimate",
    "Stage",
    "devices",
    "estimate",
    "estimate_convolution",
    "estimate_matching",
    "verilog",
]
