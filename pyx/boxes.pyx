# cython: boundscheck=False, wraparound=False
"""Score-ordered suppression. Reference: pvqcv/detection/_suppression.py."""

import numpy as np


cdef inline double area(const double *box) noexcept nogil:
    return (box[2] - box[0]) * (box[3] - box[1])


cdef inline bint overlaps(const double *a, const double *b, double limit, bint by_union) noexcept nogil:
    cdef double width = min(a[2], b[2]) - max(a[0], b[0])
    cdef double height = min(a[3], b[3]) - max(a[1], b[1])
    if width <= 0 or height <= 0:
        return False
    cdef double shared = width * height
    return shared > limit * (area(a) + area(b) - shared if by_union else min(area(a), area(b)))


def suppress(const double[:, ::1] boxes not None, double limit, bint by_union):
    """The positions of the boxes, given best first, that no kept box overlaps by more than `limit`."""
    if boxes.shape[1] != 4:
        raise ValueError("expected (n, 4) boxes")
    result = np.empty(boxes.shape[0], np.intp)
    cdef Py_ssize_t[::1] kept = result
    cdef Py_ssize_t i, j, count = 0
    with nogil:
        for i in range(boxes.shape[0]):
            for j in range(count):
                if overlaps(&boxes[kept[j], 0], &boxes[i, 0], limit, by_union):
                    break
            else:
                kept[count] = i
                count += 1
    return result[:count]
