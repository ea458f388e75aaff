"""What a rejoined playlist has given before, also to another process."""

import json

import numpy as np
import pytest

from pvqcv.media import Frame
from pvqcv.media.streams._replay import SeenFrames

WRAP = 2**33 / 90_000  # seconds


def frame(number, joined_at, shade=0):
    return Frame(
        np.full((1, 1, 3), [number % 256, number // 256, shade], np.uint8), 0, (number - joined_at) / 10
    )


def read(numbers, start):
    seen = SeenFrames()
    for number in numbers:
        seen.add(frame(number, numbers[0]), start + numbers[0] / 10)
    return SeenFrames(**json.loads(json.dumps(seen.as_json())))


@pytest.mark.parametrize("start", [1.4, WRAP - 290])
@pytest.mark.parametrize("every", [1, 3])
def test_all_up_to_the_last_frame_is_held_even_if_it_was_not_decoded(start, every):
    seen, rejoined = read(range(0, 3001, every), start), (start + 280) % WRAP
    assert [n for n in range(2800, 3100) if seen.holds(frame(n, 2800), rejoined)] == list(range(2800, 3001))


def test_a_restarted_encoder_is_new_though_its_timestamps_are_not():
    seen = read(range(300), 1.4)
    assert seen.holds(frame(0, 0), 1.4) and not seen.holds(frame(0, 0, shade=1), 1.4)
    seen.add(frame(0, 0, shade=1), 1.4)
    assert not seen.holds(frame(5, 0, shade=1), 1.4)
