# Nearest neighbours, and Hungarian matching on a sparse graph, for tracking.pyx. Reference: _assignment.py.

cdef enum:
    NEIGHBOURS = 24


cdef struct Place:
    double x, y
    Py_ssize_t index


cdef int leftmost_first(const void *first, const void *second) noexcept nogil:
    cdef const Place *a = <const Place *>first
    cdef const Place *b = <const Place *>second
    if a.x != b.x:
        return -1 if a.x < b.x else 1
    return (a.index > b.index) - (a.index < b.index)


cdef int nearest(const Place *places, Py_ssize_t count, double x, double y, Py_ssize_t *found) noexcept nogil:
    """The indices of up to NEIGHBOURS places, which are sorted by x. It sweeps outwards from the point."""
    cdef double distances[NEIGHBOURS]
    cdef double distance
    cdef Py_ssize_t left, right = 0, end = count, at
    cdef int i, kept = 0
    while right < end:
        at = (right + end) // 2
        right, end = (at + 1, end) if places[at].x < x else (right, at)
    left = right - 1
    while left >= 0 or right < count:
        if right == count or (left >= 0 and x - places[left].x < places[right].x - x):
            at, left = left, left - 1
        else:
            at, right = right, right + 1
        distance = (places[at].x - x) * (places[at].x - x)
        if kept == NEIGHBOURS and distance >= distances[kept - 1]:
            break
        distance += (places[at].y - y) * (places[at].y - y)
        if kept == NEIGHBOURS and distance >= distances[kept - 1]:
            continue
        kept = min(kept + 1, NEIGHBOURS)
        i = kept - 1
        while i and distances[i - 1] > distance:
            distances[i], found[i] = distances[i - 1], found[i - 1]
            i -= 1
        distances[i], found[i] = distance, places[at].index
    return kept


cdef struct Row:
    Py_ssize_t columns[NEIGHBOURS]
    double gains[NEIGHBOURS]
    int count
    Py_ssize_t column  # that it is matched with, or -1
    double potential


cdef struct Column:
    Py_ssize_t row, came_from
    double potential, distance
    bint is_settled


cdef void match_rows(Row *rows, Py_ssize_t row_count, Column *columns, Py_ssize_t column_count,
                     Py_ssize_t *reached) noexcept nogil:
    """The matching with the highest total gain. `reached` is scratch for each column."""
    cdef Py_ssize_t i
    for i in range(column_count):
        columns[i] = Column(-1, -1, 0, INFINITY, False)
    for i in range(row_count):
        rows[i].column, rows[i].potential = -1, 0
        augment(rows, columns, i, reached)


cdef void augment(Row *rows, Column *columns, Py_ssize_t first, Py_ssize_t *reached) noexcept nogil:
    """Dijkstra's shortest path from a new row: to a free column, or to a row that gives its own up."""
    cdef Py_ssize_t i, row = first, column = -1, count = 0, dropped = first
    cdef double length = 0, distance, cost_of_dropping = INFINITY
    cdef Column *each
    while row >= 0:
        if length - rows[row].potential < cost_of_dropping:
            cost_of_dropping, dropped = length - rows[row].potential, row
        for i in range(rows[row].count):
            each = &columns[rows[row].columns[i]]
            distance = length - rows[row].gains[i] - rows[row].potential - each.potential
            if distance < each.distance and not each.is_settled:
                if each.distance == INFINITY:
                    reached[count], count = rows[row].columns[i], count + 1
                each.distance, each.came_from = distance, row
        column, length = -1, cost_of_dropping
        for i in range(count):
            if columns[reached[i]].distance < length and not columns[reached[i]].is_settled:
                column, length = reached[i], columns[reached[i]].distance
        if column < 0:
            break
        columns[column].is_settled, row = True, columns[column].row

    rows[first].potential += length
    for i in range(count):
        each = &columns[reached[i]]
        if each.is_settled and each.row >= 0:
            rows[each.row].potential += length - each.distance
            each.potential -= length - each.distance
        each.distance, each.is_settled = INFINITY, False
    if column < 0:
        column, rows[dropped].column = rows[dropped].column, -1
    while column >= 0:
        row = columns[column].row = columns[column].came_from
        column, rows[row].column = rows[row].column, column
