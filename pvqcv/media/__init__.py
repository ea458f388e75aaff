"""Reading and writing images, video and cameras, and drawing."""

import lazy_loader

from pvqcv.core._internal import opencv_advice as _opencv_advice

# The exports are listed in __init__.pyi and load on first use: reading an image needs no video library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = _opencv_advice()(__getattr__)
