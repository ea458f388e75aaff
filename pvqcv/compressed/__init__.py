"""Compressing images and signals with PVQ, and convolving them without decompressing."""

from pvqcv.core._internal import opencv_advice as _opencv_advice

with _opencv_advice():
    from ._bank import KernelBank
    from ._codec import Codec
    from ._encode import encode_image, encode_signal
    from ._file import file_size
    from ._fourier import keep_largest_fft
    from ._largest import keep_largest
    from ._packed import Packed

__all__ = [
    "Codec",
    "KernelBank",
    "Packed",
    "encode_image",
    "encode_signal",
    "file_size",
    "keep_largest",
    "keep_largest_fft",
]
