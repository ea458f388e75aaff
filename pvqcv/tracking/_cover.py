"""What a blur must cover besides the boxes of the frame itself."""

from .statistics._tracks import Box, Tracks

_BRIDGED = 1.0  # seconds for which somebody who has no box is still hidden
_SPREAD = 0.7  # box heights a second: how far they may have strayed by then


class Cover:
    def __init__(self) -> None:
        self._last_boxes: dict[int, tuple[float, Box]] = {}

    def update(self, tracks: Tracks) -> list[Box]:
        """Everybody who has an id, and where those may be whose tracks have a short gap."""
        self._last_boxes.update((person, (tracks.time, box)) for person, box in tracks.identified())
        covered = []
        for person, (seen, (left, top, right, bottom)) in list(self._last_boxes.items()):
            if (seconds := tracks.time - seen) > _BRIDGED:
                del self._last_boxes[person]
                continue
            spread = _SPREAD * seconds * (bottom - top)
            covered.append([left - spread, top - spread / 2, right + spread, bottom + spread / 2])
        return covered
