import pickle

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.matching import DescriptorIndex, DescriptorTransform


def filled(descriptors, *arguments, **options):
    index = DescriptorIndex(*arguments, **options)
    index.add(descriptors)
    return index


def count_correct(source, target, truth, ids):
    expected = cv2.perspectiveTransform(cv2.KeyPoint_convert(source)[None], truth)[0]
    return (np.linalg.norm(expected - cv2.KeyPoint_convert(target)[ids], axis=1) < 3).sum()


@pytest.mark.parametrize(("kind", "share"), [("sift", 1.0), ("orb", 0.9)])
def test_sixteen_bytes_match_graffiti_like_full_descriptors(shared_data, kind, share):
    folder = shared_data / "opencv-samples"
    finder = cv2.SIFT.create() if kind == "sift" else cv2.ORB.create(2000)
    (source, queries), (target, stored) = (
        finder.detectAndCompute(cv2.imread(str(folder / f"graf{n}.png"), 0), None) for n in (1, 3)
    )
    storage = cv2.FileStorage(str(folder / "H1to3p.xml"), cv2.FILE_STORAGE_READ)
    truth = storage.getFirstTopLevelNode().mat()
    full = [match.trainIdx for match in cv2.BFMatcher(finder.defaultNorm()).match(queries, stored)]
    ours = filled(stored, kind, code_bytes=16).search(queries)[1][:, 0]
    assert (
        count_correct(source, target, truth, ours) >= share * count_correct(source, target, truth, full) > 0
    )


@pytest.mark.parametrize("kind", ["sift", "orb"])
def test_matches_work_with_opencv(described, scene, view, homography, kind):
    (source, queries), (target, stored) = described[kind]
    matches = filled(stored, kind).match(queries, cross_check=True).to_dmatches()
    pairs = np.float32([(source[m.queryIdx].pt, target[m.trainIdx].pt) for m in matches])
    found, inliers = cv2.findHomography(pairs[:, 0], pairs[:, 1], cv2.RANSAC)
    probes = np.float32([[[80, 80], [240, 200]]])
    assert inliers.mean() > 0.8
    assert (
        np.abs(cv2.perspectiveTransform(probes, found) - cv2.perspectiveTransform(probes, homography)).max()
        < 2
    )
    assert cv2.drawMatches(scene, source, view, target, matches, None).shape == (380, 720, 3)


def test_the_plain_form_is_equation_19(described):
    (_, queries), (_, stored) = described["sift"]
    points = pvqcv.encode(stored, 39).pulses
    cosines = queries @ points.T / np.outer(np.linalg.norm(queries, axis=1), np.linalg.norm(points, axis=1))
    similarity, _ = filled(stored, "sift", transform=None).search(queries, k=3)
    np.testing.assert_allclose(similarity, -np.sort(-cosines)[:, :3], atol=2e-3)


def test_a_fitted_transform_beats_the_plain_form_on_correlated_vectors():
    rng = np.random.default_rng(0)
    stored = rng.normal(size=(1500, 20)) @ rng.normal(size=(20, 272)) + 3
    queries = stored[:200] + 3 * rng.normal(size=(200, 272))
    recalls = [
        (filled(stored, "float", 8, transform=transform).search(queries)[1][:, 0] == np.arange(200)).mean()
        for transform in (DescriptorTransform.fit(stored), None)
    ]
    assert recalls[0] > 0.97 > recalls[1]


def test_adding_in_pieces_equals_adding_at_once(described):
    (_, queries), (_, stored) = described["sift"]
    index = DescriptorIndex("sift")
    ids = [
        index.add(piece) for piece in (stored[0], None, stored[1:40].astype(np.uint8), stored[40:].tolist())
    ]
    assert ids == [range(1), range(1, 1), range(1, 40), range(40, len(stored))]
    assert np.array_equal(index.search(queries), filled(stored, "sift").search(queries))
    assert np.array_equal(index.search(queries), pickle.loads(pickle.dumps(index)).search(queries))


def test_more_queries_than_one_pass_holds(described):
    (_, queries), (_, stored) = described["orb"]
    index = filled(stored, "orb")
    assert np.array_equal(
        index.search(np.tile(queries, (6, 1)))[1], np.tile(index.search(queries)[1], (6, 1))
    )


@pytest.mark.parametrize("kind", ["sift", "orb", "float"])
@pytest.mark.parametrize("nothing", [None, [], (), np.empty((0, 128))])
def test_results_keep_their_shape(described, kind, nothing):
    rows = described["orb" if kind == "orb" else "sift"][0][1][:3]
    index = filled(nothing, kind)
    assert index.search(rows)[1].tolist() == [[-1, -1]] * 3
    assert len(index.match(rows, cross_check=True)) == 0
    index.add(rows[:1])
    similarity, ids = index.search(rows, k=3)
    assert (similarity.dtype, ids.dtype) == (np.float32, np.int64)
    assert ids.tolist() == [[0, -1, -1]] * 3
    assert np.isneginf(similarity).tolist() == [[False, True, True]] * 3
    assert index.match(rows, cross_check=True).queries.tolist() == [0]
    assert [part.shape for part in index.search(nothing, k=4)] == [(0, 4), (0, 4)]
    assert index.match(nothing, cross_check=True).to_dmatches() == []


@pytest.mark.parametrize("transform", ["default", None])
def test_a_null_descriptor_is_like_nothing(described, transform):
    rows = described["sift"][0][1][:2] * [[0], [1]]
    similarity, ids = filled(rows, "sift", transform=transform).search(rows)
    assert ids.tolist() == [[0, 1], [1, 0]]
    assert (similarity == 0).tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_magnitude_does_not_matter(scale):
    vectors = np.random.default_rng(0).normal(size=(20, 16))
    assert filled(vectors * scale, "float").search(vectors * scale)[0][:, 0].min() > 0.99


def test_ratio_and_cross_check_worked_by_hand():
    index = filled(np.eye(3), "float")
    queries = [[1, 0.3, 0], [1, 0, 0], [0, 1, 0.95], [0, 0, 1], [0, 0, 1]]
    assert index.match(queries, ratio=None).ids.tolist() == [0, 0, 1, 2, 2]
    assert index.match(queries).queries.tolist() == [0, 1, 3, 4]
    matches = index.match(queries, ratio=None, cross_check=True)
    assert matches.queries.tolist() == [1, 2, 3]
    assert matches.distance == pytest.approx([0, 0.74, 0], abs=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DescriptorIndex("surf"), "kind must be"),
        (lambda: DescriptorIndex("sift", 3), "code_bytes must be"),
        (lambda: DescriptorIndex("sift", threads=0), "threads must be"),
        (lambda: DescriptorIndex("sift", transform="pca"), "transform must be"),
        (lambda: DescriptorIndex("sift", transform=DescriptorTransform.fit(np.eye(5))), "fitted on kind"),
        (lambda: DescriptorIndex("sift").add(np.ones((2, 32))), r"shape \(n, 128\)"),
        (lambda: DescriptorIndex("sift").add(-np.ones((2, 128))), "negative"),
        (lambda: DescriptorIndex("orb").add(np.ones((2, 32))), "uint8"),
        (lambda: DescriptorIndex("float").add([[1, np.nan]]), r"descriptors\[0, 1\] is nan"),
        (lambda: DescriptorIndex("float", 256).add(np.ones((1, 4096))), "fitted DescriptorTransform"),
        (lambda: filled(np.eye(3), "float").search(np.eye(4)), r"shape \(n, 3\)"),
        (lambda: DescriptorIndex("sift").search(None, k=0), "k must be"),
        (lambda: DescriptorIndex("sift").match(None, ratio=1.5), "ratio must be"),
        (lambda: DescriptorTransform.fit(np.ones((50, 4))), "under two directions"),
        (lambda: DescriptorTransform.fit(None), "under two directions"),
        (lambda: DescriptorTransform.fit(np.eye(5), whitening=2), "whitening must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
