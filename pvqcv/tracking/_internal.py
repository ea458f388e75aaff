"""The door of `pvqcv.tracking`: all that its sibling packages may import. Not for users."""

import lazy_loader

# The names are listed in _internal.pyi and load on first use, so that a sibling pays only for its own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__package__, __file__)
