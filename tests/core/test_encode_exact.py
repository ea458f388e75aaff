"""The default method finds the closest point."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pvqcv import encode
from pvqcv.core._reference import closest_point


def all_points(n, k):
    """The points of P(n, k) with no negative pulse."""
    choices = itertools.combinations_with_replacement(range(n), k)
    return np.array([np.bincount(choice, minlength=n) for choice in choices])


def projections(x, points):
    return (x * points).sum(axis=-1) / np.linalg.norm(points, axis=-1)


def closeness(x, point):
    """The squared projection of an integer vector, with no rounding."""
    x, point = [int(value) for value in x], [int(value) for value in point]
    return Fraction(sum(a * y for a, y in zip(x, point, strict=True)) ** 2, sum(y * y for y in point))


def varied_vectors(rng, count, n):
    shape = (count, n)
    kinds = [
        rng.normal(size=shape),
        rng.standard_cauchy(size=shape),
        1 + 0.05 * rng.normal(size=shape),
        rng.integers(-3, 4, shape),
        rng.normal(size=shape) * (rng.random(shape) < 0.3),
    ]
    x = np.concatenate(kinds)
    return x[x.any(axis=1)]


def test_a_case_that_greedy_search_gets_wrong():
    assert encode([9, 9, 3, 1], 4).pulses.tolist() == [2, 2, 0, 0]  # pulse by pulse gives (2, 1, 1, 0)


@pytest.mark.parametrize(
    ("n", "k"), [(1, 3), (2, 1), (2, 101), (3, 40), (4, 4), (5, 11), (8, 4), (8, 7), (16, 3)]
)
def test_kernel_and_reference_match_brute_force(n, k):
    x = varied_vectors(np.random.default_rng(n * k), 200, n)
    points = all_points(n, k)
    best = (np.abs(x) @ points.T / np.linalg.norm(points, axis=1)).max(axis=1)
    assert_allclose(projections(x, encode(x, k).pulses), best, rtol=1e-14)
    assert_allclose(projections(x[::40], [closest_point(row, k) for row in x[::40]]), best[::40], rtol=1e-14)


@pytest.mark.parametrize("k", range(1, 11))
def test_every_small_integer_vector_ties_and_all(k):
    x = np.array(list(itertools.product(range(6), repeat=5))[1:])
    points, pulses = all_points(5, k), encode(x, k).pulses.astype(np.int64)
    assert (pulses.sum(axis=1) == k).all()
    # x.p / |p| <= x.y / |y| for every point p, squared and cross-multiplied to stay in integers
    ours, our_energy = (x * pulses).sum(axis=1, keepdims=True), (pulses**2).sum(axis=1, keepdims=True)
    assert ((x @ points.T) ** 2 * our_energy <= ours**2 * (points**2).sum(axis=1)).all()


@pytest.mark.parametrize(("n", "k"), [(36, 20), (63, 10), (64, 48), (12, 150)])
def test_kernel_matches_the_reference_beyond_brute_force(n, k):
    x = varied_vectors(np.random.default_rng(n + k), 4, n)
    expected = [closest_point(row, k) for row in x]
    assert_allclose(projections(x, encode(x, k).pulses), projections(x, expected), rtol=1e-14)


@pytest.mark.parametrize("k", [10**4, 10**7, 2**31 - 1])
def test_no_neighbour_is_closer_when_every_cosine_rounds_to_one(k):
    steps = np.array([step for step in itertools.product(range(-2, 3), repeat=4) if sum(step) == 0])
    x = np.random.default_rng(k).integers(2**44, 2**50, (20, 4))
    for row, point in zip(x, encode(x, k).pulses, strict=True):
        assert closeness(row, point) == max(closeness(row, neighbour) for neighbour in point + steps)


def test_the_order_of_components_does_not_matter():
    rng = np.random.default_rng(0)
    x, order = rng.normal(size=(200, 50)), rng.permutation(50)
    assert_array_equal(encode(x[:, order], 23).pulses, encode(x, 23).pulses[:, order])
