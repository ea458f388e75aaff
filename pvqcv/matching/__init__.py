"""Descriptors as small PVQ codes: an index to search them, and matching of pictures."""

import lazy_loader

from pvqcv.core._internal import opencv_advice as _opencv_advice

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = _opencv_advice()(__getattr__)
