"""What a rejoined playlist has given before, also to another process."""

import json

import numpy as np
import pytest

from pvqcv.media import Frame
from pvqcv.media.streams._replay import SeenFrames

WRAP = 2**33 / 90_000  # seconds


def frames(numbers, start=1.4, run=0):
    """With their timestamps. Each run of the encoder has other pictures."""
    pictures = {n: np.full((1, 1, 3), [n % 256, n // 256, run], np.uint8) for n in numbers}
    return [(Frame(picture, n, n / 10), start + n / 10) for n, picture in pictures.items()]


def having_read(given):
    seen = SeenFrames()
    for each in given:
        seen.add(*each)
    return SeenFrames(**json.loads(json.dumps(seen.as_json())))


@pytest.mark.parametrize("start", [1.4, WRAP - 290])
@pytest.mark.parametrize("every", [1, 3])
def test_all_up_to_the_last_frame_is_held_even_if_it_was_not_decoded(start, every):
    seen = having_read(frames(range(0, 3001, every), start))
    held = [frame.index for frame, at in frames(range(2800, 3100), start) if seen.holds(frame, at % WRAP)]
    assert held == list(range(2800, 3001))


def test_a_restarted_encoder_is_new_though_its_timestamps_are_not():
    seen = having_read(frames(range(300)))
    assert seen.holds(*frames([0])[0]) and not seen.holds(*frames([0], run=1)[0])


def test_a_playlist_is_joined_before_a_jump_in_its_timestamps():
    before, after = frames(range(900, 1000)), frames(range(35), run=1)
    seen = having_read(before + after[:30])
    assert [seen.holds(*each) for each in before[50:] + after] == [True] * 80 + [False] * 5
