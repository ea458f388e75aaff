# Scored boxes, for boxes.pyx, fusion.pyx and tracking.pyx.

cdef struct Candidate:
    double box[4]
    double score, prior
    Py_ssize_t rank  # breaks ties
    int source


cdef inline double area(const double *box) noexcept nogil:
    return (box[2] - box[0]) * (box[3] - box[1])


cdef inline double shared_area(const double *a, const double *b) noexcept nogil:
    cdef double width = min(a[2], b[2]) - max(a[0], b[0])
    cdef double height = min(a[3], b[3]) - max(a[1], b[1])
    return width * height if width > 0 and height > 0 else 0


cdef inline bint overlaps(const double *a, const double *b, double max_overlap, bint by_union) noexcept nogil:
    if (a[2] <= b[0]) | (b[2] <= a[0]) | (a[3] <= b[1]) | (b[3] <= a[1]):  # in one branch
        return False
    cdef double shared = shared_area(a, b)
    if shared == 0:
        return False
    return shared > max_overlap * (area(a) + area(b) - shared if by_union else min(area(a), area(b)))


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(value, high) if value > low else low


cdef int best_first(const void *first, const void *second) noexcept nogil:
    cdef const Candidate *a = <const Candidate *>first
    cdef const Candidate *b = <const Candidate *>second
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return (a.rank > b.rank) - (a.rank < b.rank)
