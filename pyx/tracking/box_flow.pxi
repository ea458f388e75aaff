# The flow within a box, for tracking.pyx. Reference: motion/_box_flow.py.

cdef struct Field:
    const double *shifts  # NULL without flow
    const uint8_t *moving
    Py_ssize_t rows, columns
    double cell[2]
    double sway[2]
    bint is_repeat
    double *scratch  # two numbers for each cell


cdef struct BoxFlow:
    double moving  # the share of the box's cells
    double shift[2]


cdef double median(double *values, Py_ssize_t count) noexcept nogil:
    """The upper one, by Hoare's selection."""
    cdef Py_ssize_t low = 0, high = count - 1, i, j, middle = count // 2
    cdef double pivot
    while low < high:
        i, j, pivot = low, high, values[middle]
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return values[middle]


cdef inline Py_ssize_t cell_at(double place, double cell, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>min(place / cell, count - 1.0) if place > 0 else 0


cdef BoxFlow box_flow(const Field *f, const double *box, double inset, const double *expected,
                      double tolerance) noexcept nogil:
    cdef double width = box[2] - box[0], height = box[3] - box[1]
    cdef Py_ssize_t left = cell_at(box[0] + inset * width, f.cell[0], f.columns)
    cdef Py_ssize_t right = cell_at(box[2] - inset * width, f.cell[0], f.columns)
    cdef Py_ssize_t top = cell_at(box[1] + inset * height, f.cell[1], f.rows)
    cdef Py_ssize_t bottom = cell_at(box[3] - inset * height, f.cell[1], f.rows)
    cdef Py_ssize_t row, column, i, moving = 0, cells = f.rows * f.columns
    cdef BoxFlow flow = BoxFlow(0, [0, 0])
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            i = row * f.columns + column
            if f.moving[i] and not (expected and squared(f.shifts[2 * i] - expected[0])
                                    + squared(f.shifts[2 * i + 1] - expected[1]) > squared(tolerance)):
                f.scratch[moving], f.scratch[cells + moving] = f.shifts[2 * i], f.shifts[2 * i + 1]
                moving += 1
    if moving:
        flow.moving = moving / <double>((right + 1 - left) * (bottom + 1 - top))
        flow.shift[0], flow.shift[1] = median(f.scratch, moving), median(f.scratch + cells, moving)
    return flow


cdef object read_field(Field *f, flow):
    """Gives what must be kept alive while `f` is in use."""
    f.shifts = NULL
    if flow is None:
        return None
    cdef const double[:, :, ::1] shifts = flow.shifts
    cdef const uint8_t[:, ::1] moving = flow.moving
    f.rows, f.columns, f.cell, f.sway = moving.shape[0], moving.shape[1], flow.cell, flow.sway
    if not (f.rows == shifts.shape[0] > 0 and f.columns == shifts.shape[1] > 0 and shifts.shape[2] == 2
            and f.cell[0] > 0 and f.cell[1] > 0):
        raise ValueError("the flow's arrays do not fit each other")
    cdef double[::1] scratch = np.empty(2 * f.rows * f.columns)
    f.shifts, f.moving, f.scratch, f.is_repeat = &shifts[0, 0, 0], &moving[0, 0], &scratch[0], flow.is_repeat
    return shifts, moving, scratch


def moving_shares(flow not None, const double[:, ::1] boxes not None, double inset):
    """The share of each box's cells that move."""
    cdef Field f
    kept = read_field(&f, flow)  # no-cython-lint
    if boxes.shape[1] != 4:
        raise ValueError("expected (n, 4) boxes")
    cdef double[::1] shares = np.empty(boxes.shape[0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(boxes.shape[0]):
            shares[i] = box_flow(&f, &boxes[i, 0], inset, NULL, 0).moving
    return shares.base


def moving_outside(flow not None, const double[:, ::1] boxes not None):
    """How many cells move that are neither in a box nor beside one."""
    cdef Field f
    kept = read_field(&f, flow)  # no-cython-lint
    if boxes.shape[1] != 4:
        raise ValueError("expected (n, 4) boxes")
    cdef uint8_t[:, ::1] left_over = np.array(flow.moving)
    cdef Py_ssize_t i, row, left, right
    with nogil:
        for i in range(boxes.shape[0]):
            left = cell_at(boxes[i, 0] - f.cell[0], f.cell[0], f.columns)
            right = cell_at(boxes[i, 2] + f.cell[0], f.cell[0], f.columns)
            for row in range(cell_at(boxes[i, 1] - f.cell[1], f.cell[1], f.rows),
                             cell_at(boxes[i, 3] + f.cell[1], f.cell[1], f.rows) + 1):
                memset(&left_over[row, left], 0, max(right + 1 - left, 0))
    return np.count_nonzero(left_over.base)
