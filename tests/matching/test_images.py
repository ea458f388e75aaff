import cv2
import numpy as np
import pytest
import skimage.data

import pvqcv
from pvqcv.matching import ImageIndex, _features, match_images

PROBES = np.float32([[[80, 80], [240, 200], [100, 250]]])


def largest_error(found, truth):
    return np.abs(cv2.perspectiveTransform(PROBES, found) - cv2.perspectiveTransform(PROBES, truth)).max()


@pytest.fixture(scope="module")
def others():
    return {name: getattr(skimage.data, name)()[:256, :300] for name in ("camera", "coins", "brick")}


@pytest.mark.parametrize("kind", ["sift", "orb"])
def test_a_known_homography_is_found(scene, view, homography, others, kind):
    assert largest_error(match_images(scene, view, kind).homography, homography) < 1.5
    unrelated = match_images(scene, others["camera"], kind, ratio=None)
    assert len(unrelated.points_a) > 12
    assert unrelated.homography is None
    assert not unrelated.inliers.any()


def test_shrunk_pictures_keep_their_own_coordinates(scene, view, homography, monkeypatch):
    monkeypatch.setattr(_features, "MAX_SIDE", 250)
    found = match_images(scene, view)
    assert largest_error(found.homography, homography) < 1.5
    assert found.draw(scene, view).shape == (250, 500, 3)


def test_the_box_is_outlined_in_its_scene(shared_data):
    box, scene = (pvqcv.read_image(shared_data / f"opencv-samples/{n}.png") for n in ("box", "box_in_scene"))
    drawing = match_images(box, scene).draw(box, scene)[:, box.shape[1] :]
    rows, columns = np.nonzero((drawing == (0, 220, 255)).all(axis=2))
    assert [columns.min(), columns.max(), rows.min(), rows.max()] == pytest.approx([89, 285, 160, 299], abs=5)


@pytest.mark.parametrize("kind", ["sift", "orb"])
@pytest.mark.parametrize("shape", [(1, 1), (2, 5000, 3), (17, 16, 1), (90, 90, 4)])
def test_a_featureless_picture_matches_nothing(scene, kind, shape):
    blank, small = np.zeros(shape, np.uint8), scene[:120, 100:220]
    for a, b in ((blank, small), (small, blank)):
        found = match_images(a, b, kind)
        assert (found.homography, found.points_a.shape, found.points_b.shape) == (None, (0, 2), (0, 2))
        assert found.draw(a, b).ndim == 3


@pytest.mark.parametrize("image", [None, np.zeros((9, 9)), np.zeros((0, 9), np.uint8)])
def test_a_bad_image_is_named(scene, image):
    with pytest.raises(ValueError, match="image"):
        match_images(scene, image)


def test_every_view_of_the_scene_is_found_and_no_other(scene, view, homography, others, tmp_path):
    index = ImageIndex(keypoints=500)
    assert index.search(scene) == []
    index.save(tmp_path / "index")
    index = ImageIndex.load(tmp_path / "index")
    for name, image in {"blank": scene * 0, "view": view, **others, "itself": scene, "copy": scene}.items():
        index.add(name, image)
    index.save(tmp_path / "index")
    for searched in (index, ImageIndex.load(tmp_path / "index")):
        hits = searched.search(scene)
        assert [hit.name for hit in hits] == ["itself", "copy", "view"]
        assert largest_error(hits[2].homography, homography) < 1.5
    assert [hit.name for hit in index.search(view, top=1)] == ["view"]
    assert index.search(scene * 0) == []


def test_more_copies_than_neighbours_are_still_found(scene):
    index, small = ImageIndex("orb", keypoints=150), scene[:200, 60:260]
    for number in range(20):
        index.add(str(number), small)
    assert len(index.search(small, top=3)) == 3
    assert len(index.search(small, top=50)) == 20
