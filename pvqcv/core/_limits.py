"""The size limit of pictures, which reading and detection share."""

MOST_PIXELS = 160_000_000
PIXEL_LIMIT = f"the limit is {MOST_PIXELS // 10**6} megapixels"


def check_pixels(height: int, width: int) -> None:
    if height * width > MOST_PIXELS:
        raise ValueError(f"the image is {width}x{height}; {PIXEL_LIMIT}")
