"""Captions, logos and watermarks are no common scene, and hide none."""

from itertools import combinations

import cv2
import numpy as np
import pytest
import skimage.data

import pvqcv
from pvqcv.matching import ImageIndex, _geometry, match_images

SIZE = 400, 300


def write(image, text, x, y, scale=0.6):
    for shade, thickness in ((0, 6), (255, 2)):
        cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, scale, (shade,), thickness, cv2.LINE_AA)


def paste(image, x, y, side=72):
    """A textured square, at x and y from 0 to 1."""
    logo = np.random.default_rng(0).integers(0, 2, (14, 14), np.uint8) * 255
    left, top = round(x * (image.shape[1] - side)), round(y * (image.shape[0] - side))
    image[top : top + side, left : left + side] = cv2.resize(logo, (side, side))


def stamped(image, overlay, number=0):
    image, date = image.copy(), f"2024-05-1{number} 10:4{number}:00 CAM 01"
    if overlay in ("date", "top and bottom", "date and logo"):
        write(image, date, 8, len(image) - 10)
    if overlay in ("two lines", "top and bottom"):
        write(image, "Warehouse, north gate #7", 130, 20)
    if overlay == "two lines":
        write(image, date, 80, 44)
    if overlay in ("logo", "date and logo"):
        paste(image, 0.98, 0.02)
    if overlay == "logo in another corner":
        paste(image, number, number)
    if overlay == "watermark":
        marked = image.copy()
        write(marked, "(c) Stock Photos 2024", 50, 158, scale=0.8)
        image = cv2.addWeighted(image, 0.1, marked, 0.9, 0)
    return image


@pytest.fixture(scope="module")
def photos():
    grey = skimage.data.camera(), skimage.data.astronaut()[..., 1], skimage.data.coffee()[..., 1]
    return [cv2.resize(image, SIZE, interpolation=cv2.INTER_AREA) for image in grey]


def is_common(a, b, kind="sift"):
    return match_images(a, b, kind).homography is not None


@pytest.mark.parametrize(
    ("overlay", "kind"),
    [
        *(
            (overlay, "sift")
            for overlay in ("date", "top and bottom", "date and logo", "logo in another corner")
        ),
        *((overlay, kind) for overlay in ("two lines", "logo", "watermark") for kind in ("sift", "orb")),
    ],
)
def test_an_overlay_is_no_common_scene(photos, overlay, kind, monkeypatch):
    a, b = stamped(photos[0], overlay), stamped(photos[2], overlay, 1)
    assert not is_common(a, b, kind)
    monkeypatch.setattr(_geometry, "is_overlay", lambda *_: False)
    assert is_common(a, b, kind)  # so it is that rule which refuses them


def test_nor_on_a_blank_image_or_at_another_size(photos):
    photo, blank = stamped(photos[0], "two lines"), stamped(np.full_like(photos[0], 90), "two lines")
    assert not is_common(blank, photo)
    assert not is_common(blank, stamped(np.full_like(photos[0], 200), "two lines", 1))
    assert not is_common(photo, cv2.resize(stamped(photos[2], "two lines"), (560, 420)))


def test_a_scene_is_found_under_an_overlay_with_more_inliers(photos):
    truth = cv2.getRotationMatrix2D((200, 150), 25, 1.6)
    scene = cv2.GaussianBlur(photos[1], (0, 0), 4)
    a, b = (stamped(stamped(i, "two lines"), "date") for i in (scene, cv2.warpAffine(scene, truth, SIZE)))
    found = match_images(a, b)
    assert found.inliers.sum() < (np.abs(found.points_a - found.points_b).max(axis=1) < 1).sum()
    centre = cv2.perspectiveTransform(np.float32([[[230, 170]]]), found.homography)
    np.testing.assert_allclose(centre[0, 0], truth @ (230, 170, 1), atol=2)


def test_a_fixed_camera_is_still_one_scene(photos):
    blocked, night = photos[1].copy(), ((photos[1] / 255) ** 2 * 90).astype(np.uint8)
    blocked[60:, 100:300] = photos[0][60:, 100:300]
    for later in (blocked, night):
        assert is_common(stamped(photos[1], "date"), stamped(later, "date", 1))


def test_the_edges_of_a_panorama_still_match(photos):
    wide = cv2.resize(photos[1], (600, 400))
    assert is_common(wide[:, :330], wide[:, 270:])


def test_small_objects_are_still_found(photos):
    thing, plain = np.zeros((72, 72), np.uint8), np.full_like(photos[0], 255)
    first, second = photos[0].copy(), photos[2].copy()
    for image, place in ((thing, (0, 0)), (plain, (0.5, 0.5)), (first, (1, 1)), (second, (0.4, 0.5))):
        paste(image, *place)
    for a, b in ((thing, first), (first, thing), (first, second), (plain, first), (plain, plain)):
        assert is_common(a, b)


def test_a_search_lists_only_the_scene(photos, tmp_path):
    index = ImageIndex()
    for number, photo in enumerate(photos):
        index.add(str(number), stamped(photo, "date and logo", number))
    index.save(tmp_path / "index")
    with np.load(tmp_path / "index") as archive:
        np.savez(tmp_path / "early.npz", **{name: archive[name] for name in archive if name != "sizes"})
    for searched in (index, *(ImageIndex.load(tmp_path / name) for name in ("index", "early.npz"))):
        assert [hit.name for hit in searched.search(stamped(photos[1], "date and logo", 5))] == ["1"]


def test_the_stamped_samples(shared_data):
    images = [pvqcv.read_image(path) for path in (shared_data / "faults/media/stamped").iterdir()]
    assert [is_common(a, b) for a, b in combinations(images, 2)] == [False] * 3
