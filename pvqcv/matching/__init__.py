"""Descriptors as small PVQ codes: an index to search them, and matching of pictures."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
