"""DeepStack's detection endpoint, through which Frigate and others can use us as their detector."""

from typing import Any

import numpy as np
from flask import abort, request

from pvqcv.core._internal import PIXEL_LIMIT
from pvqcv.detection._internal import Detector
from pvqcv.media._internal import Reading, decode_image

MAX_PIXELS, MAX_SIDE = 16_000_000, 16_384
_MAX_PREDICTIONS = 20  # Frigate's array has no more rows
_POSTSCRIPT = (b"%!PS", b"\xc5\xd0\xd3\xc6")  # a program, which Pillow would have Ghostscript run
_MIN_SCORE = -1.0


def predictions(detector: Detector) -> dict[str, Any]:
    """For the request's image, best first: down to its `min_confidence`, or else to the working threshold."""
    upload, asked = request.files.get("image"), request.form.get("min_confidence")
    if upload is None:
        abort(400, "send the picture as the file `image` of a form")
    try:
        if asked is not None and not 0 <= float(asked) <= 1:
            raise ValueError
    except ValueError:
        abort(400, "min_confidence must be a number from 0 to 1")
    found = detector.detect(_decoded(upload.read()), 0.0 if asked is None else _MIN_SCORE)
    found = found[found.confidence >= float(asked or 0)][:_MAX_PREDICTIONS]
    boxes = np.rint(found.xyxy).astype(int).tolist()
    return {
        "success": True,
        "predictions": [
            {"label": detector.class_name, "confidence": round(confidence, 4)}
            | dict(zip(("x_min", "y_min", "x_max", "y_max"), box, strict=True))
            for box, confidence in zip(boxes, found.confidence.tolist(), strict=True)
        ],
    }


def _decoded(data: bytes) -> np.ndarray:
    sizes = []

    def check_size(height: int, width: int) -> None:
        if height * width > MAX_PIXELS or max(height, width) > MAX_SIDE:
            sizes.append((height, width))
            raise ValueError(f"it may have {MAX_PIXELS // 10**6} megapixels, and {MAX_SIDE} pixels each way")

    if data.startswith(_POSTSCRIPT):
        abort(400, "the upload: PostScript is not read")
    try:
        return decode_image(data, "the upload", Reading(check_size))
    except ValueError as error:
        abort(413 if sizes or PIXEL_LIMIT in str(error) else 400, str(error))
