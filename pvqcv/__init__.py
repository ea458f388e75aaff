"""Machine vision on Pyramid Vector Quantized data."""

import lazy_loader

__version__ = "0.2.0"

# The exports are listed in __init__.pyi and load on first use, so that each command pays only for its own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
