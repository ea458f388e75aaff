"""What differs between PyAV 18 and 19."""

from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

# Cameras write tags in any encoding. PyAV 18 raises on those unless told not to; 19 lacks the argument.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


def open_input(file: Any, **arguments: Any) -> InputContainer:
    """`av.open` for reading."""
    return av.open(file, "r", **arguments, **_LENIENT_TAGS)


def as_fraction(ratio: Any) -> Fraction:
    """A rate, time base or aspect ratio, or 0 if it is unset.

    PyAV 18 gives a Fraction or None. 19 gives FFmpeg's 32-bit rational, whose denominator may be 0.
    """
    if ratio is None or not ratio.denominator:
        return Fraction(0)
    return Fraction(ratio.numerator, ratio.denominator)
