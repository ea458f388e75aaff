# cython: boundscheck=False, wraparound=False, cdivision=True
"""Decoding the dense network's heads, and clustering boxes.

Reference: pvqcv/detection/dense/_fusion.py. The floating-point steps keep its order, and so its bits.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc, PyMem_RawRealloc
from libc.math cimport ceil, floor, sqrt
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport memchr, memcpy, memset

import numpy as np

include "boxes/geometry.pxi"
include "boxes/zoom.pxi"
include "boxes/cluster_scores.pxi"


cdef enum:
    OUTPUTS = 5
    CLUSTER_FEATURES = 2
    ZOOM_FEATURES = 3
    CONTEXT_FEATURES = 3
    EXTRA_FEATURES = 2
    MAX_SOURCES = 64

cdef double BOX_GAIN = 0.25


cdef struct Decoding:
    const double *units
    TileGrid grid
    double step, anchor, min_logit, min_size, max_size
    int source, split


cdef inline bint any_set(const uint8_t *flags, Py_ssize_t count) noexcept nogil:
    cdef uint8_t joined = 0
    for i in range(count):
        joined |= flags[i]
    return joined != 0


cdef class Candidates:
    """The boxes of one frame, from every source."""

    cdef Candidate *items
    cdef Py_ssize_t count, capacity, sorted_count
    cdef double limits[2]
    cdef int source_count

    def __cinit__(self, double height, double width, int source_count):
        if not 0 < source_count <= MAX_SOURCES:
            raise ValueError("there are too few or too many sources")
        self.limits[0], self.limits[1], self.source_count = width, height, source_count

    def __dealloc__(self):
        PyMem_RawFree(self.items)

    cdef int add(self, int source, const double *box, double evidence) except -1 nogil:
        cdef Candidate item
        cdef void *grown
        cdef int side
        item.score, item.prior, item.rank, item.source = evidence, 0, self.count, source
        for side in range(4):
            item.box[side] = clip(box[side], 0, self.limits[side % 2])
        if not (item.box[2] > item.box[0] and item.box[3] > item.box[1] and evidence > 0):
            return 0
        if self.count == self.capacity:
            grown = PyMem_RawRealloc(self.items, 2 * (self.capacity + 256) * sizeof(Candidate))
            if grown == NULL:
                raise MemoryError()
            self.items, self.capacity = <Candidate *>grown, 2 * (self.capacity + 256)
        self.items[self.count] = item
        self.count += 1
        return 0

    def add_head(self, int source, const int32_t[:, :, ::1] sums not None, head, int stride, level, scale,
                 double min_logit, const uint8_t[:, ::1] mask=None):
        cdef const double[::1] units = head.units
        cdef Decoding d
        d.source, d.split, d.anchor = source, head.split, head.anchor
        d.min_logit, d.min_size, d.max_size = min_logit, scale.min_size, scale.max_size
        if not (0 <= source < self.source_count and 0 < d.split <= 2
                and OUTPUTS * d.split * d.split == units.shape[0] <= sums.shape[2]):
            raise ValueError("the sums do not fit the head, or there is no such source")
        d.units, d.step = &units[0], <double>stride / d.split
        d.grid = tile_grid(level, mask)
        if mask is not None and (sums.shape[0] * stride, sums.shape[1] * stride) != (
                mask.shape[0] * TILE, mask.shape[1] * TILE):
            raise ValueError("the mask does not fit the sums")
        cdef Py_ssize_t row, column
        cdef int inner
        with nogil:
            for row in range(sums.shape[0]):
                if d.grid.mask and not any_set(&mask[row * stride // TILE, 0], mask.shape[1]):
                    continue
                for column in range(sums.shape[1]):
                    if d.grid.mask and not mask[row * stride // TILE, column * stride // TILE]:
                        continue
                    for inner in range(d.split * d.split):
                        if sums[row, column, OUTPUTS * inner] * d.units[OUTPUTS * inner] > min_logit:
                            self.decode(&d, &sums[row, column, 0], row, column, inner)

    cdef int decode(self, const Decoding *d, const int32_t *sums, Py_ssize_t row, Py_ssize_t column,
                    int inner) except -1 nogil:
        cdef double outputs[OUTPUTS]
        cdef double box[4]
        cdef double cell, centre, side, longest = 0
        cdef int i
        for i in range(OUTPUTS):
            outputs[i] = sums[OUTPUTS * inner + i] * d.units[OUTPUTS * inner + i]
        for i in range(2):
            cell = row * d.split + inner // d.split if i else column * d.split + inner % d.split
            centre = (cell + 0.5) * d.step + d.grid.corner[i] + BOX_GAIN * outputs[1 + i] * d.anchor
            side = 1 + BOX_GAIN * outputs[3 + i]
            side = side * side * d.anchor
            box[i], box[i + 2] = (centre - side / 2) * d.grid.zoom[i], (centre + side / 2) * d.grid.zoom[i]
            longest = max(longest, side)
        if d.min_size <= longest < d.max_size and (not d.grid.mask or is_seen_whole(&d.grid, box)):
            self.add(d.source, box, outputs[0] - d.min_logit)
        return 0

    def add_boxes(self, int source, const double[:, ::1] boxes not None, const double[::1] evidence not None):
        if boxes.shape[1] != 4 or boxes.shape[0] != evidence.shape[0] or not 0 <= source < self.source_count:
            raise ValueError("expected (n, 4) boxes and n numbers, from a source that exists")
        for i in range(boxes.shape[0]):
            self.add(source, &boxes[i, 0], evidence[i])

    cdef int sort(self) except -1 nogil:
        """Best first. Only those added since the last time are sorted, and then merged in from the end."""
        cdef Py_ssize_t old = self.sorted_count, new = self.count - old
        if not new:
            return 0
        cdef Candidate *added = <Candidate *>PyMem_RawMalloc(new * sizeof(Candidate))
        if added == NULL:
            raise MemoryError()
        memcpy(added, self.items + old, new * sizeof(Candidate))
        qsort(added, new, sizeof(Candidate), best_first)
        while new:
            if old and self.items[old - 1].score < added[new - 1].score:
                self.items[old + new - 1], old = self.items[old - 1], old - 1
            else:
                self.items[old + new - 1], new = added[new - 1], new - 1
        PyMem_RawFree(added)
        self.sorted_count = self.count
        return 0

    def clusters(self, double overlap, Py_ssize_t max_candidates):
        """Each cluster's box, and each source's strongest evidence in it followed by CLUSTER_FEATURES."""
        cdef Py_ssize_t i, j, found = 0, count = max(min(self.count, max_candidates), 0)
        cdef int side, sources = self.source_count
        cdef double[:, ::1] boxes = np.zeros((count, 4))
        cdef double[:, ::1] features = np.zeros((count, sources + CLUSTER_FEATURES))
        cdef double[:, ::1] leaders = np.zeros((count, 5))  # a box, and the sum of its cluster's votes
        cdef const Candidate *item
        cdef double vote
        with nogil:
            self.sort()
            for i in range(count):
                item, j = &self.items[i], 0
                while j < found and not overlaps(&leaders[j, 0], item.box, overlap, True):
                    j += 1
                if j == found:
                    found += 1
                    features[j, sources] = item.score
                    for side in range(4):
                        leaders[j, side] = item.box[side]
                vote = item.score * item.score * item.score
                leaders[j, 4] += vote
                for side in range(4):
                    boxes[j, side] += item.box[side] * vote
                features[j, item.source] = max(features[j, item.source], item.score)
                features[j, sources + 1] += item.score
            for j in range(found):
                features[j, sources + 1] = sqrt(features[j, sources + 1])
                for side in range(4):
                    boxes[j, side] /= leaders[j, 4]
        return boxes.base[:found], features.base[:found]
