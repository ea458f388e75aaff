# Thumbnails, and block matching on one level of them, for tracking.pyx. Reference: motion/_block_matching.py.

cdef extern from "tracking/patch_difference.h" nogil:
    int patch_difference(const uint8_t *a, const uint8_t *b, Py_ssize_t stride)

cdef extern from "simd/compiler.h" nogil:
    void PREFETCH(const void *pointer, Py_ssize_t bytes_ahead)

cdef enum:
    CELL = 4
    PATCH = 8
    SUBPIXELS = 16


cdef struct Match:
    int x, y, cost


cdef struct Patch:
    const uint8_t *before
    const uint8_t *after
    Py_ssize_t stride
    int reach, smoothness, guess_x, guess_y


cdef inline int difference_at(const Patch *p, int x, int y) noexcept nogil:
    return patch_difference(p.before, p.after + y * p.stride + x, p.stride)


cdef inline void try_shift(const Patch *p, Match *best, int x, int y) noexcept nogil:
    x, y = min(max(x, -p.reach), p.reach), min(max(y, -p.reach), p.reach)
    cdef int cost = difference_at(p, x, y) + p.smoothness * (abs(x - p.guess_x) + abs(y - p.guess_y))
    if cost < best.cost:
        best.x, best.y, best.cost = x, y, cost


cdef inline int between_pixels(int lower, int middle, int upper) noexcept nogil:
    cdef int slope = max(max(lower, upper) - middle, abs(lower - upper), 1)
    return (SUBPIXELS // 2 * (lower - upper + slope) + slope // 2) // slope - SUBPIXELS // 2


def match_patches(const uint8_t[:, ::1] before not None, const uint8_t[:, ::1] after not None, int border,
                  const int32_t[:, :, ::1] coarser not None, int noise, int radius, int smoothness):
    """For each cell: its shift in sixteenths of a pixel, and how much of its change that explains."""
    cdef Py_ssize_t row, column, up, left, first = border - (PATCH - CELL) // 2
    if not (before.shape[0] == after.shape[0] and before.shape[1] == after.shape[1]
            and PATCH <= border <= 1000 and min(before.shape[0], before.shape[1]) > 2 * border):
        raise ValueError("expected two pictures of one size, with a border of 8 pixels or more")
    cdef Py_ssize_t rows = (before.shape[0] - 2 * border) // CELL
    cdef Py_ssize_t columns = (before.shape[1] - 2 * border) // CELL
    if not (coarser.shape[0] and coarser.shape[1] and coarser.shape[2] == 4
            and 0 <= radius <= border and 0 <= smoothness <= 1000):
        raise ValueError("the coarser level, the radius or the smoothness is out of range")
    cdef int32_t[:, :, ::1] found = np.zeros((rows, columns, 4), np.int32)
    cdef Patch p = Patch(NULL, NULL, before.shape[1], first - 1, smoothness, 0, 0)
    cdef Match best, start
    cdef int i, x, y, change, middle, lower, upper
    with nogil:
        for row in range(rows):
            for column in range(columns):
                p.before = &before[first + CELL * row, first + CELL * column]
                p.after = &after[first + CELL * row, first + CELL * column]
                found[row, column, 2] = found[row, column, 3] = change = difference_at(&p, 0, 0)
                if change <= noise:
                    continue
                for i in range(4):  # the cell's parent, and the three beside it that are nearest
                    up = min(max(row // 2 + (i >> 1) * (2 * (row & 1) - 1), 0), coarser.shape[0] - 1)
                    left = min(max(column // 2 + (i & 1) * (2 * (column & 1) - 1), 0), coarser.shape[1] - 1)
                    x = <int>min(max((<int64_t>coarser[up, left, 0] + 4) >> 3, -p.reach), p.reach)
                    y = <int>min(max((<int64_t>coarser[up, left, 1] + 4) >> 3, -p.reach), p.reach)
                    if not i:
                        p.guess_x, p.guess_y = x, y
                        best = Match(0, 0, change + smoothness * (abs(x) + abs(y)))
                    try_shift(&p, &best, x, y)
                start = best
                for y in range(start.y - radius, start.y + radius + 1):
                    for x in range(start.x - radius, start.x + radius + 1):
                        try_shift(&p, &best, x, y)
                found[row, column, 3] = middle = difference_at(&p, best.x, best.y)
                for i in range(2):
                    lower = difference_at(&p, best.x - (1 - i), best.y - i)
                    upper = difference_at(&p, best.x + (1 - i), best.y + i)
                    found[row, column, i] = SUBPIXELS * (best.y if i else best.x)
                    found[row, column, i] += between_pixels(lower, middle, upper)
                    if middle <= min(lower, upper):
                        found[row, column, 3] = min(found[row, column, 3], middle - abs(lower - upper) // 2)
    return found.base


def shrink(const uint8_t[:, :] pixels not None, Py_ssize_t width, Py_ssize_t height):
    """Each pixel is the mean of four that are spread over its area."""
    if not (0 < width <= pixels.shape[1] and 0 < height <= pixels.shape[0]):
        raise ValueError("the size must be from one pixel to the picture's own")
    cdef uint8_t[:, ::1] small = np.empty((height, width), np.uint8)
    cdef Py_ssize_t[::1] places = np.empty(2 * width + 2 * height + 2, np.intp)
    cdef Py_ssize_t *xs = &places[0]
    cdef Py_ssize_t *ys = xs + 2 * width
    cdef Py_ssize_t x, y, left, right, next_upper, next_lower
    cdef const uint8_t *upper
    cdef const uint8_t *lower
    with nogil:
        for x in range(2 * width):
            xs[x] = (2 * x + 1) * pixels.shape[1] // (4 * width) * pixels.strides[1]
        for y in range(2 * height + 2):  # the last two are only prefetched
            ys[y] = (2 * min(y, 2 * height - 1) + 1) * pixels.shape[0] // (4 * height)
        for y in range(height):
            upper, lower = &pixels[ys[2 * y], 0], &pixels[ys[2 * y + 1], 0]
            next_upper, next_lower = &pixels[ys[2 * y + 2], 0] - upper, &pixels[ys[2 * y + 3], 0] - lower
            for x in range(width):
                left, right = xs[2 * x], xs[2 * x + 1]
                if not x & 3:  # a decoded frame has left the caches, and the rows lie too far apart to guess
                    PREFETCH(upper + left, next_upper)
                    PREFETCH(lower + left, next_lower)
                small[y, x] = (upper[left] + upper[right] + lower[left] + lower[right] + 2) >> 2
    return small.base
