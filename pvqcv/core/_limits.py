"""The size limit of pictures, which reading and detection share."""

MAX_PIXELS = 160_000_000
PIXEL_LIMIT = f"the limit is {MAX_PIXELS // 10**6} megapixels"


def check_pixels(height: int, width: int) -> None:
    if height * width > MAX_PIXELS:
        raise ValueError(f"the image is {width}x{height}; {PIXEL_LIMIT}")
