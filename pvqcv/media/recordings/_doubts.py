"""What a source leaves in doubt, and the option that settles it."""

from collections.abc import Iterator

from .._frames import Frame, Source
from .._read_options import ReadOptions

# Recorders save room by halving one side, and few say so in the file.
_HALF_OF_WIDE = 8 / 9  # as in 1080N, which is 960x1080
_HALF_WIDTH = {(1280, 1944), (1296, 1944), (1024, 1536), (352, 480), (352, 576), (360, 480), (360, 576)}
_HALF_HEIGHT = {(width, height) for width in (704, 720, 960) for height in (240, 288)}


def doubts(source: Source, first: Frame, options: ReadOptions) -> Iterator[str]:
    if source.is_rate_guessed and options.fps is None:
        yield f"it states no frame rate, so {source.frame_rate} a second is a guess; --fps gives the true one"
    if source.is_still or options.pixel_aspect is not None or first.pixel_aspect != 1:
        return
    height, width = first.detector_input.shape[:2][:: -1 if options.rotate % 180 else 1]
    is_narrow = (width, height) in _HALF_WIDTH or abs(width / height - _HALF_OF_WIDE) < 0.016
    if is_narrow or (width, height) in _HALF_HEIGHT:
        yield (
            f"{width}x{height} is a size that recorders squeeze pictures to. If people look too "
            f"{'thin' if is_narrow else 'wide'}, some are missed: give --pixel-aspect "
            f"{'2:1' if is_narrow else '1:2'}, and otherwise 1:1"
        )
