# cython: boundscheck=False, wraparound=False, cdivision=True
"""The steps between window scores and detections, which in NumPy would cost as much as the kernels.

References: pvqcv/detection/search/_reference_windows.py, _nms.py and _crops.py. The floating-point steps
keep the references' order, and so their bits.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport fabs, frexp, ldexp, rint
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.stdlib cimport qsort

import numpy as np

include "boxes/geometry.pxi"
include "detector/features/view_row.pxi"


cdef enum:
    RUN = 32  # scores that are passed over at once
    GRID_FIELDS = 8


cdef struct WindowGrid:  # as in pvqcv/detection/svm/_window_plan.py
    double columns, rows
    double first_box[4]
    double zoom[2]


cdef inline bint any_reaches(const int16_t *scores, int16_t min_score) noexcept nogil:
    cdef int16_t best = scores[0]
    for i in range(RUN):
        best = max(best, scores[i])
    return best >= min_score


def non_max_suppression(const double[:, ::1] boxes not None, double max_overlap, *, bint by_union):
    """The positions of the boxes, given best first, that no kept box overlaps by more than `max_overlap`."""
    if boxes.shape[1] != 4:
        raise ValueError("expected (n, 4) boxes")
    result = np.empty(boxes.shape[0], np.intp)
    cdef Py_ssize_t[::1] kept = result
    cdef Py_ssize_t i, j, count = 0
    with nogil:
        for i in range(boxes.shape[0]):
            for j in range(count):
                if overlaps(&boxes[kept[j], 0], &boxes[i, 0], max_overlap, by_union):
                    break
            else:
                kept[count] = i
                count += 1
    return result[:count]


cdef class Proposals:
    """The boxes of one frame that are still in the running, with their scores."""

    cdef Candidate *items
    cdef Py_ssize_t count

    def __cinit__(self, const int16_t[::1] scores not None, int16_t min_score,
                  const double[:, ::1] levels not None, double step):
        """Take the windows that score at least `min_score`. Each row of `levels` is a WindowGrid, whose
        windows lie `step` apart."""
        cdef Py_ssize_t i, run, level, columns, end, first = 0, capacity = 0
        cdef const WindowGrid *grid
        cdef double total = 0
        if levels.shape[1] != GRID_FIELDS:
            raise ValueError("expected (n, 8) levels")
        for level in range(levels.shape[0]):
            grid = <const WindowGrid *>&levels[level, 0]
            if not (1 <= grid.columns == rint(grid.columns) and 1 <= grid.rows == rint(grid.rows)):
                raise ValueError("a level needs a whole number of windows")
            total += grid.columns * grid.rows
        if total != scores.shape[0]:
            raise ValueError("the levels do not match the scores")
        with nogil:
            for i in range(scores.shape[0]):
                capacity += scores[i] >= min_score
            self.items = <Candidate *>PyMem_RawMalloc(capacity * sizeof(Candidate))
            if self.items == NULL:
                raise MemoryError()
            for level in range(levels.shape[0]):
                grid = <const WindowGrid *>&levels[level, 0]
                columns = <Py_ssize_t>grid.columns
                end = first + columns * <Py_ssize_t>grid.rows
                for run from first <= run < end by RUN:
                    if run + RUN <= end and not any_reaches(&scores[run], min_score):
                        continue
                    for i in range(run, min(run + RUN, end)):
                        if scores[i] >= min_score and self.count < capacity:
                            self.add(grid, step * ((i - first) % columns),
                                     step * ((i - first) // columns), scores[i])
                first = end

    def __dealloc__(self):
        PyMem_RawFree(self.items)

    cdef void add(self, const WindowGrid *grid, double x, double y, double score) noexcept nogil:
        cdef Candidate *item = &self.items[self.count]
        cdef int side
        for side in range(4):
            item.box[side] = ((y if side % 2 else x) + grid.first_box[side]) * grid.zoom[side % 2]
        item.score, item.prior = score, 0
        self.count += 1

    def nms(self, double max_overlap, *, bint by_union, Py_ssize_t pre_nms_top_k=-1, Py_ssize_t max_kept=-1):
        """Sort by score, and suppress. Optionally look only at the first few, and keep only so many."""
        cdef Py_ssize_t i, j, kept = 0
        with nogil:
            for i in range(self.count):
                self.items[i].rank = i
            qsort(self.items, self.count, sizeof(Candidate), best_first)
            for i in range(self.count):
                if i == pre_nms_top_k or kept == max_kept:
                    break
                for j in range(kept):
                    if overlaps(self.items[j].box, self.items[i].box, max_overlap, by_union):
                        break
                else:
                    self.items[kept] = self.items[i]
                    kept += 1
            self.count = kept

    def set_priors(self, double weight, double min_score):
        for i in range(self.count):
            self.items[i].prior = weight * (self.items[i].score - min_score)
            self.items[i].score = 0

    def add_priors(self):
        for i in range(self.count):
            self.items[i].score += self.items[i].prior

    def rois(self, double above, int height, int width, double object_height, int octave_count):
        """Crops of the leading boxes that score above `above`."""
        cdef Py_ssize_t i, count = 0
        while count < self.count and self.items[count].score > above:
            count += 1
        cdef int64_t[:, ::1] rois = np.zeros((count, VIEW_FIELDS), np.int64)
        cdef double centre, half, start, end, shrink = 1, span
        cdef const double *box
        cdef ViewRow *view
        cdef AxisRow *out
        cdef int axis, octave, size
        for i in range(count):
            box, view = self.items[i].box, <ViewRow *>&rois[i, 0]
            for axis in range(2):
                size = height if axis else width
                centre = (box[axis] + box[axis + 2]) / 2
                half = (box[3] - box[1]) * (size / object_height / 2)
                start, end = centre - half, centre + half
                if not fabs(start) + fabs(end) < 1e12:
                    raise ValueError("a box is out of range")
                if axis == 0:
                    frexp((end - start) / width, &octave)
                    view.octave = octave = max(min(octave - 1, octave_count - 1), 0)
                    shrink = ldexp(1, -octave)
                span = clip(rint((end - start) * shrink), 1, 1 << 20 if axis else 2.0 * width)
                out = &view.down if axis else &view.across
                out.start = <int64_t>rint(((start + end) * shrink - span) / 2)
                out.span, out.size = <int64_t>span, size
        return rois.base

    def regress(self, const int32_t[:, :] outputs not None, double unit, double max_delta, double weight,
                double aspect=0):
        """Move the leading boxes as the network says, after giving them `aspect` if that is set, and move
        their scores `weight` of the way to its own."""
        if outputs.shape[0] > self.count or outputs.shape[1] != 5:
            raise ValueError("expected five outputs for each of the leading boxes")
        cdef double centre, half, height
        cdef double *box
        cdef int axis
        for i in range(outputs.shape[0]):
            box = self.items[i].box
            height = box[3] - box[1]
            if aspect:
                centre, half = (box[0] + box[2]) / 2, aspect * height / 2
                box[0], box[2] = centre - half, centre + half
            for axis in range(2):
                centre = (box[axis] + box[axis + 2]) / 2
                centre += clip(outputs[i, 1 + axis] / unit, -max_delta, max_delta) * height
                half = 1 + clip(outputs[i, 3 + axis] / unit, -max_delta, max_delta)
                half = (box[axis + 2] - box[axis]) * half / 2
                box[axis], box[axis + 2] = centre - half, centre + half
            self.items[i].score += weight * (outputs[i, 0] / unit - self.items[i].score)

    def results(self, double zero, double unit, double threshold, double height, double width):
        """Clipped boxes and calibrated scores, as float32."""
        cdef float[:, ::1] boxes = np.empty((self.count, 4), np.float32)
        cdef float[::1] scores = np.empty(self.count, np.float32)
        cdef Py_ssize_t i, kept = 0
        cdef int side
        for i in range(self.count):
            for side in range(4):
                boxes[kept, side] = <float>clip(self.items[i].box[side], 0, height if side % 2 else width)
            scores[kept] = <float>((self.items[i].score - zero) / unit)
            if boxes[kept, 2] > boxes[kept, 0] and boxes[kept, 3] > boxes[kept, 1]:
                kept += scores[kept] >= threshold
        return boxes.base[:kept], scores.base[:kept]
