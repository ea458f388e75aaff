"""DeepStack's detection endpoint, through which Frigate and others can use us as their detector."""

import io
from typing import Any

import numpy as np
from flask import abort, request
from PIL import Image, ImageOps

from pvqcv.detection._internal import Detector

MAX_PIXELS = 16_000_000
_MAX_PREDICTIONS = 20  # Frigate's array has no more rows
_FORMATS = ("JPEG", "PNG", "BMP", "WEBP")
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
    too_large = f"a picture may have {MAX_PIXELS // 10**6} megapixels"
    try:
        image = Image.open(io.BytesIO(data), formats=_FORMATS)
        if is_small := image.width * image.height <= MAX_PIXELS:
            pixels = np.asarray(ImageOps.exif_transpose(image).convert("RGB"))
    except Image.DecompressionBombError:
        abort(413, too_large)
    except Exception:  # Pillow's parsers raise all kinds
        abort(400, f"the image is damaged, or none of {', '.join(_FORMATS)}")
    if not is_small:
        abort(413, too_large)
    return np.ascontiguousarray(pixels[..., ::-1])
