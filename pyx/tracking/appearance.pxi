# Colour histograms of boxes, for tracking.pyx. Reference: _appearance.py.

cdef enum:
    BANDS = 3
    BAND_ROWS = 8
    COLUMNS = 8
    BAND_BINS = 20
    DIMENSIONS = BANDS * BAND_BINS


cdef inline Py_ssize_t nearest_pixel(float place, Py_ssize_t side) noexcept nogil:
    return min(<Py_ssize_t>min(place, 2e9), side - 1) if place > 0 else 0


cdef inline int saturated(int value) noexcept nogil:
    return min(max(value, 0), 255)


def describe(const uint8_t[:, :, :] pixels not None, const uint8_t[:, :] cr, const uint8_t[:, :] cb,
             int shift_down, int shift_across, const double[:, ::1] boxes not None,
             const uint8_t[:, ::1] bins not None, const double[::1] grey_weights not None):
    """The unit vectors of boxes. `pixels` is grey, BGR or BGRA, or with both chroma planes it is luma."""
    cdef bint is_planar = cr is not None and cb is not None, is_grey = True
    cdef Py_ssize_t height = pixels.shape[0], width = pixels.shape[1], channels = pixels.shape[2]
    if not (height and width and channels and boxes.shape[1] == 4 and grey_weights.shape[0] == BAND_BINS
            and bins.shape[0] == 256 and bins.shape[1] == 3):
        raise ValueError("the image is empty, or the boxes or tables have the wrong shape")
    if is_planar and not (cr.shape[0] == cb.shape[0] > 0 and cr.shape[1] == cb.shape[1] > 0
                          and 0 <= shift_down <= 2 and 0 <= shift_across <= 2):
        raise ValueError("the chroma planes do not fit")
    cdef double[:, ::1] shares = np.zeros((boxes.shape[0], DIMENSIONS))
    cdef float xs[COLUMNS]
    cdef int sample[3]
    cdef float down
    cdef double along
    cdef Py_ssize_t n, x, y
    cdef int row, column, i, blue, red
    with nogil:
        for n in range(boxes.shape[0]):
            for column in range(COLUMNS):
                along = 0.25 + 0.5 * (column + 0.5) / <double>COLUMNS
                xs[column] = <float>(boxes[n, 0] * (1 - along) + boxes[n, 2] * along)
            for row in range(BANDS * BAND_ROWS):
                along = 0.1 + 0.8 * (row + 0.5) / <double>(BANDS * BAND_ROWS)
                down = <float>(boxes[n, 1] * (1 - along) + boxes[n, 3] * along)
                for column in range(COLUMNS):
                    x, y = nearest_pixel(xs[column], width), nearest_pixel(down, height)
                    sample[0], sample[1], sample[2] = pixels[y, x, 0], 128, 128
                    if is_planar:
                        x = min(x >> shift_across, cr.shape[1] - 1)
                        y = min(y >> shift_down, cr.shape[0] - 1)
                        sample[1], sample[2] = cr[y, x], cb[y, x]
                    elif channels >= 3:  # BT.601 in Q14, as OpenCV has it
                        blue, red = sample[0], pixels[y, x, 2]
                        sample[0] = (1868 * blue + 9617 * pixels[y, x, 1] + 4899 * red + 8192) >> 14
                        sample[1] = saturated(((red - sample[0]) * 11682 + (128 << 14) + 8192) >> 14)
                        sample[2] = saturated(((blue - sample[0]) * 9241 + (128 << 14) + 8192) >> 14)
                    is_grey &= 127 <= sample[1] <= 129 and 127 <= sample[2] <= 129
                    for i in range(3):
                        shares[n, row // BAND_ROWS * BAND_BINS + min(bins[sample[i], i], BAND_BINS - 1)] += 1
        for n in range(boxes.shape[0]):
            for i in range(DIMENSIONS):
                along = grey_weights[i % BAND_BINS] if is_grey else 1
                shares[n, i] = sqrt(shares[n, i] / <double>(3 * BAND_ROWS * COLUMNS * BANDS) * along)
    return shares.base


cdef inline double dot(const double *a, const double *b) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(DIMENSIONS):
        total += a[i] * b[i]
    return total


cdef inline double norm(const double *vector) noexcept nogil:
    return sqrt(dot(vector, vector) + 1e-30)
