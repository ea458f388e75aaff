"""The views that the fusion learns from, beside the validation images as they are."""

import numpy as np
import pytest
from PIL import Image

from pvqcv.detection._internal import load_model
from pvqcv.training.datasets._corpus import Corpus
from pvqcv.training.datasets._dataset import LabelledImage, Source
from pvqcv.training.datasets._image_cache import ImageCache
from pvqcv.training.dense import _fusion_samples


@pytest.mark.parametrize(
    ("size", "box", "complete", "expected"),
    [
        ((400, 320), (200, 50, 220, 100), True, [((320, 180), [[80, 50, 100, 100]])]),
        ((400, 320), (380, 50, 400, 100), True, [((320, 180), [[160, 50, 180, 100]])]),
        ((100, 320), (10, 50, 30, 100), True, [((320, 100), [[10, 50, 30, 100]])]),
        ((400, 320), (200, 50, 260, 200), True, []),
        ((400, 320), (200, 50, 220, 100), False, []),
    ],
    ids=["middle", "edge", "tall already", "near", "incomplete"],
)
def test_tall_frames_are_cut_from_distant_views(tmp_path, monkeypatch, size, box, complete, expected):
    Image.new("RGB", size).save(path := tmp_path / "view.png")
    seen = []

    def samples_in(model, source, image):
        seen.append((image.shape[:2], source.image.boxes.tolist()))
        return _fusion_samples.Samples(np.zeros((2, 1)), np.array([200, 450]), np.zeros(2, bool))

    monkeypatch.setattr(_fusion_samples, "_samples_in", samples_in)
    corpus = Corpus([Source(LabelledImage(path, np.array([box], float)), complete)])
    samples = _fusion_samples.tall_frame_samples(load_model("default"), corpus, ImageCache(1, False, True))
    assert seen == expected
    assert [each.sizes.tolist() for each in samples] == [[450]] * len(expected)
