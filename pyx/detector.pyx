# cython: boundscheck=False, wraparound=False
"""The detector's kernels. Every size is checked here, so the C code behind it can trust its arguments."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

include "detector/features/view_row.pxi"


cdef extern from "detector/svm/scan.h" nogil:
    enum: BINS, BLOCK_BINS, HOG_OK, STAGE_COUNT

    ctypedef struct RowKernels:
        void (*grey)(const uint8_t *, int, int, uint8_t *) noexcept nogil
        void (*halve)(const uint8_t *, const uint8_t *, int, uint8_t *) noexcept nogil

    ctypedef struct Grey:
        const uint8_t *pixels
        ptrdiff_t stride
        int width, height

    ctypedef struct Axis:
        int start, span, size, border

    ctypedef struct Encoder:
        int k, gain_floor_bits
        const uint16_t *inverse_norm

    ctypedef struct Window:
        int rows, columns
        const int8_t *weights

    ctypedef struct Band:
        Grey image
        Axis columns, rows
        int window_columns, first_row, row_count
        int16_t *scores

    const RowKernels *hog_kernels(int isa)
    int hog_scan(const RowKernels *, Encoder, Window, const Band *, int, double *)
    int hog_describe(const RowKernels *, Encoder, Grey, Axis, Axis, int, int, uint16_t *, uint8_t *,
                     uint16_t *)


cdef extern from "detector/features/colour_features.h" nogil:
    ctypedef struct Chroma:
        const uint8_t *u
        const uint8_t *v
        ptrdiff_t u_stride, v_stride
        int x_shift, y_shift, full_range

    ctypedef struct SourceImage:
        const uint8_t *pixels
        ptrdiff_t stride
        int width, height, channels
        Chroma chroma

    ctypedef struct Crop:
        int octave
        Grey image
        Axis columns, rows

    ctypedef struct Exposure:
        pass


cdef extern from "detector/thread_pool.h" nogil:
    ctypedef struct ThreadPoolState:
        pass

    int thread_pool_run(ThreadPoolState *, int (*)(const void *, int) noexcept nogil, const void *, int)
    void thread_pool_work(ThreadPoolState *)
    void thread_pool_shutdown(ThreadPoolState *)


cdef enum:
    LONGEST_SIDE = 1 << 24  # keeps every pixel position within an int
    MAX_OCTAVES = 25
    BAND_FIELDS = 9
    STRIP_ROWS = 32  # converted and halved while they are in cache
    MAX_LAYERS = 16
    MAX_PULSES = 126  # pulse numbers are compared as signed bytes


cdef int require(bint condition, str message) except -1:
    if not condition:
        raise ValueError(message)
    return 0


cdef int finish(int status) except -1:
    if status != HOG_OK:
        raise MemoryError("no memory for the detector's row buffers")
    return 0


cdef const RowKernels *kernels_for(int isa) except NULL:
    cdef const RowKernels *kernels = hog_kernels(isa)
    require(kernels != NULL, "this CPU cannot run that instruction set")
    return kernels


cdef inline bint within(int64_t value, int64_t minimum, int64_t maximum) noexcept:
    return minimum <= value <= maximum


cdef Axis checked_axis(int64_t start, int64_t span, int64_t size, int64_t border, bint across) except *:
    require(within(start, -LONGEST_SIDE, LONGEST_SIDE) and within(span, 1, LONGEST_SIDE)
            and within(size, 1, LONGEST_SIDE) and within(border, -LONGEST_SIDE, LONGEST_SIDE),
            "a view is out of range")
    require(not across or span <= 2 * size, "a view may shrink its columns to a half at most")
    return Axis(<int>start, <int>span, <int>size, <int>border)


cdef class Octaves:
    """An image of 1, 3 or 4 channels, in grey, and halved again and again. `arrays` holds them.

    Its rows may be padded. `chroma` makes one channel luma: it is U, V, their shifts down and across,
    and whether the range is full."""

    cdef Grey images[MAX_OCTAVES]
    cdef SourceImage source
    cdef tuple planes
    cdef readonly tuple arrays

    def __cinit__(self, int isa, ThreadPool pool, const uint8_t[:, :, :] image not None, int count,
                  chroma=None):
        cdef Py_ssize_t height = image.shape[0], width = image.shape[1], channels = image.shape[2]
        require(channels in (1, 3, 4) and max(height, width) <= LONGEST_SIDE, "expected grey or BGR(A)")
        require(within(count, 1, MAX_OCTAVES) and min(height, width) >> (count - 1) > 0,
                "the image is too small for so many octaves")
        require((width == 1 or image.strides[1] == channels) and (channels == 1 or image.strides[2] == 1),
                "the pixels of a row must be contiguous")
        self.planes = (image.base, chroma)
        self.source.pixels, self.source.stride = &image[0, 0, 0], image.strides[0]
        self.source.width, self.source.height, self.source.channels = <int>width, <int>height, <int>channels
        if chroma is not None:
            self.set_chroma(chroma[0], chroma[1], chroma[2], chroma[3], chroma[4])
        cdef OctaveJobs jobs = OctaveJobs(kernels_for(isa), &self.source, &self.images[0], count,
                                          max(<int>STRIP_ROWS, 1 << (count - 1)))
        cdef const uint8_t[:, :] grey
        cdef int n
        self.arrays = tuple([
            np.empty((height >> n, width >> n), np.uint8) if n or channels > 1 else np.asarray(image)[..., 0]
            for n in range(count)
        ])
        for n in range(count):
            grey = self.arrays[n]
            self.images[n] = Grey(&grey[0, 0], grey.strides[0], grey.shape[1], grey.shape[0])
        pool = pool or ThreadPool()
        with nogil:
            thread_pool_run(&pool.state, fill_strip, &jobs, (height + jobs.strip_rows - 1) // jobs.strip_rows)

    cdef int set_chroma(self, const uint8_t[:, :] u, const uint8_t[:, :] v, int y_shift, int x_shift,
                        bint full_range) except -1:
        require(u is not None and v is not None and self.source.channels == 1 and within(y_shift, 0, 2)
                and within(x_shift, 0, 2), "expected luma, and two planes of chroma")
        require(min(u.shape[0], v.shape[0]) > (self.source.height - 1) >> y_shift
                and min(u.shape[1], v.shape[1]) > (self.source.width - 1) >> x_shift
                and (u.strides[1] == 1 or u.shape[1] == 1) and (v.strides[1] == 1 or v.shape[1] == 1),
                "the chroma is too small, or its rows are not contiguous")
        self.planes += (u.base, v.base)
        self.source.chroma = Chroma(&u[0, 0], &v[0, 0], u.strides[0], v.strides[0], x_shift, y_shift,
                                    full_range)
        return 0

    cdef Grey at(self, int64_t octave) except *:
        require(within(octave, 0, len(self.arrays) - 1), "there is no such octave")
        return self.images[octave]


cdef Crop checked_view(Octaves octaves, view) except *:
    """`view` is an octave, then start, span, size and border, across and down."""
    octave, x, y = view
    return Crop(octave, octaves.at(octave), checked_axis(x[0], x[1], x[2], x[3], across=True),
                checked_axis(y[0], y[1], y[2], y[3], across=False))


cdef class ThreadPool:
    """Threads that call `work` share the work of any kernel that is given this pool, until `shutdown`."""

    cdef ThreadPoolState state

    def work(self):
        with nogil:
            thread_pool_work(&self.state)

    def shutdown(self):
        thread_pool_shutdown(&self.state)


cdef class BlockEncoder:
    """K, the gain floor and the 1/norm table, checked once."""

    cdef Encoder encoder
    cdef const uint16_t[::1] table

    def __cinit__(self, int k, int gain_floor_bits, const uint16_t[::1] inverse_norm not None):
        require(within(k, 1, MAX_PULSES) and within(gain_floor_bits, 0, 15),
                "k or gain_floor_bits is out of range")
        require(inverse_norm.shape[0] == k * k + 1, "the table needs k * k + 1 entries")
        self.table = inverse_norm
        self.encoder = Encoder(k, gain_floor_bits, &inverse_norm[0])


cdef struct OctaveJobs:
    const RowKernels *kernels
    const SourceImage *source
    const Grey *octaves
    int count, strip_rows


cdef inline uint8_t *row_of(const Grey *image, ptrdiff_t y) noexcept nogil:
    return <uint8_t *>image.pixels + y * image.stride


cdef int fill_strip(const void *context, int job) noexcept nogil:
    cdef const OctaveJobs *jobs = <const OctaveJobs *>context
    cdef const Grey *image
    cdef ptrdiff_t y
    cdef int n
    for n in range(jobs.source.channels == 1, jobs.count):
        image = &jobs.octaves[n]
        for y in range(job * jobs.strip_rows >> n, min((job + 1) * jobs.strip_rows >> n, image.height)):
            if n == 0:
                jobs.kernels.grey(jobs.source.pixels + y * jobs.source.stride, jobs.source.channels,
                                  image.width, row_of(image, y))
            else:
                jobs.kernels.halve(row_of(image - 1, 2 * y), row_of(image - 1, 2 * y + 1), image.width,
                                   row_of(image, y))
    return HOG_OK


cdef struct BandRow:  # Band in pvqcv/detection/search/_fast_frame.py
    int64_t octave, level_width, level_height, left_border, top_border
    int64_t window_columns, first_row, row_count, score_offset


cdef Band checked_band(Octaves octaves, const BandRow *row, int16_t[::1] scores) except *:
    cdef Band band
    band.image = octaves.at(row.octave)
    band.columns = checked_axis(0, band.image.width, row.level_width, row.left_border, across=True)
    band.rows = checked_axis(0, band.image.height, row.level_height, row.top_border, across=False)
    require(within(row.window_columns, 1, LONGEST_SIDE) and within(row.first_row, 0, LONGEST_SIDE)
            and within(row.row_count, 1, LONGEST_SIDE)
            and within(row.score_offset, 0, scores.shape[0] - row.window_columns * row.row_count),
            "a band lies outside the scores")
    band.window_columns = <int>row.window_columns
    band.first_row, band.row_count = <int>row.first_row, <int>row.row_count
    band.scores = &scores[row.score_offset]
    return band


cdef struct ScanJobs:
    const RowKernels *kernels
    Encoder encoder
    Window window
    const Band *bands
    int bands_per_job
    double *seconds


cdef int scan_bands(const void *context, int job) noexcept nogil:
    cdef const ScanJobs *jobs = <const ScanJobs *>context
    return hog_scan(jobs.kernels, jobs.encoder, jobs.window, jobs.bands + job, jobs.bands_per_job,
                    jobs.seconds)


def scan(int isa, ThreadPool pool, BlockEncoder encoder not None,
         const int8_t[:, :, ::1] weights not None, Octaves octaves not None,
         const int64_t[:, ::1] bands not None, int16_t[::1] scores not None, double[::1] seconds=None):
    """Score bands of windows, with a pool or alone. Each row of `bands` is a BandRow.
    `seconds` gathers each stage's time."""
    cdef const RowKernels *kernels = kernels_for(isa)
    require(within(weights.shape[0], 1, 64) and within(weights.shape[1], 1, 64)
            and weights.shape[2] == BLOCK_BINS, "the weights have the wrong shape")
    require(bands.shape[1] == BAND_FIELDS and within(bands.shape[0], 1, LONGEST_SIDE),
            "expected (n, 9) bands")
    require(seconds is None or seconds.shape[0] == STAGE_COUNT, "expected one time per stage")
    cdef Window window = Window(<int>weights.shape[0], <int>weights.shape[1], &weights[0, 0, 0])
    cdef double *times = NULL if seconds is None else &seconds[0]
    cdef ScanJobs jobs
    cdef int i, status, count = <int>bands.shape[0]
    cdef Band *checked = <Band *>PyMem_Malloc(count * sizeof(Band))
    if checked == NULL:
        raise MemoryError()
    try:
        for i in range(count):
            checked[i] = checked_band(octaves, <const BandRow *>&bands[i, 0], scores)
        jobs = ScanJobs(kernels, encoder.encoder, window, checked, count if pool is None else 1, times)
        with nogil:
            if pool is None:
                status = scan_bands(&jobs, 0)
            else:
                status = thread_pool_run(&pool.state, scan_bands, &jobs, count)
    finally:
        PyMem_Free(checked)
    finish(status)


def describe(int isa, BlockEncoder encoder not None, Octaves octaves not None, int octave, across, down,
             int rows, int columns):
    """Cells, pulses and scales of a view. `across` and `down` are start, span, size and border."""
    cdef const RowKernels *kernels = kernels_for(isa)
    cdef Crop view = checked_view(octaves, (octave, across, down))
    require(within(rows, 2, LONGEST_SIDE) and within(columns, 2, LONGEST_SIDE), "a block needs 2x2 cells")
    cdef uint16_t[:, :, ::1] cells = np.empty((rows, columns, BINS), np.uint16)
    cdef uint8_t[:, :, ::1] pulses = np.empty((rows - 1, columns - 1, BLOCK_BINS), np.uint8)
    cdef uint16_t[:, ::1] scales = np.empty((rows - 1, columns - 1), np.uint16)
    cdef int status
    with nogil:
        status = hog_describe(kernels, encoder.encoder, view.image, view.columns, view.rows, rows, columns,
                              &cells[0, 0, 0], &pulses[0, 0, 0], &scales[0, 0])
    finish(status)
    return cells.base, pulses.base, scales.base


include "detector/svm/crop_network.pxi"
include "detector/dense/dense.pxi"
