"""Reference: block matching on one level of a pyramid, all in integers.

Each cell of 4x4 pixels has a patch of 8x8 around it. The patch starts from the best of its parents' shifts,
searches around that, and is then placed between pixels by the slopes of its cost.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

CELL, PATCH, SUBPIXELS = 4, 8, 16


def match_patches(
    before: NDArray[np.uint8],
    after: NDArray[np.uint8],
    border: int,
    coarser: NDArray[np.int32],
    noise: int,
    radius: int,
    smoothness: int,
) -> NDArray[np.int32]:
    """For each cell: its x and y in sixteenths of a pixel, its change in place, and what the shift leaves.

    Both pictures have a `border`. A patch that has changed by no more than `noise` stays where it is.
    """
    rows, columns = ((side - 2 * border) // CELL for side in before.shape)
    first = border - (PATCH - CELL) // 2
    reach, found = first - 1, np.zeros((rows, columns, 4), np.int32)

    def difference(row: int, column: int, x: int, y: int) -> int:
        top, left = first + CELL * row, first + CELL * column
        patch = before[top : top + PATCH, left : left + PATCH].astype(int)
        return int(np.abs(patch - after[top + y : top + y + PATCH, left + x : left + x + PATCH]).sum())

    def best(
        row: int, column: int, shifts: list[NDArray[np.int32]], guess: NDArray[np.int32]
    ) -> NDArray[np.int32]:
        allowed = np.clip(shifts, -reach, reach)
        costs = [difference(row, column, *each) + smoothness * np.abs(each - guess).sum() for each in allowed]
        return np.asarray(allowed[np.argmin(costs)])

    for row, column in np.ndindex(rows, columns):
        found[row, column, 2:] = change = difference(row, column, 0, 0)
        if change <= noise:
            continue
        ups, lefts = (
            np.clip([n // 2, n // 2 + 2 * (n % 2) - 1], 0, side - 1)
            for n, side in zip((row, column), coarser.shape, strict=False)
        )
        parents = [
            (coarser[each][:2] + SUBPIXELS // 4) // (SUBPIXELS // 2) for each in itertools.product(ups, lefts)
        ]
        guess = parents[0].clip(-reach, reach)
        start = best(row, column, [0 * guess, *parents], guess)
        steps = itertools.product(range(-radius, radius + 1), repeat=2)
        shift = best(row, column, [start, *(start + np.array([x, y]) for y, x in steps)], guess)
        found[row, column, 3] = middle = difference(row, column, *shift)
        for axis, step in enumerate(np.eye(2, dtype=int)):
            lower, upper = difference(row, column, *shift - step), difference(row, column, *shift + step)
            slope = max(max(lower, upper) - middle, abs(lower - upper), 1)
            found[row, column, axis] = (
                SUBPIXELS * shift[axis] + (SUBPIXELS // 2 * (lower - upper) + slope // 2) // slope
            )
            if middle <= min(lower, upper):
                found[row, column, 3] = min(found[row, column, 3], middle - abs(lower - upper) // 2)
    return found


def shrink(pixels: NDArray[np.uint8], width: int, height: int) -> NDArray[np.uint8]:
    """Each pixel is the mean of four that are spread over its area. Reading all is far slower."""
    ys, xs = (
        (2 * np.arange(2 * small) + 1) * large // (4 * small)
        for small, large in zip((height, width), pixels.shape, strict=True)
    )
    return np.asarray(
        (pixels[np.ix_(ys, xs)].reshape(height, 2, width, 2).sum(axis=(1, 3)) + 2) >> 2, np.uint8
    )
