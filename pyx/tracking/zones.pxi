# Points and polygons, for tracking.pyx. Reference: distances_outside in _shapes.py.

def distances_outside(const double[:, ::1] corners not None, const double[:, ::1] points not None):
    """How far each of (n, 2) points is from a polygon: 0 for one inside."""
    if corners.shape[1] != 2 or points.shape[1] != 2:
        raise ValueError("corners and points must have the shape (n, 2)")
    cdef double[::1] distances = np.empty(points.shape[0])
    cdef double x, y, dx, dy, along, least
    cdef Py_ssize_t n, i, end
    cdef bint is_inside
    with nogil:
        for n in range(points.shape[0]):
            least, is_inside = INFINITY, False
            for i in range(corners.shape[0]):
                end = (i + 1) % corners.shape[0]
                dx, dy = corners[end, 0] - corners[i, 0], corners[end, 1] - corners[i, 1]
                x, y = points[n, 0] - corners[i, 0], points[n, 1] - corners[i, 1]
                is_inside ^= (y < 0) != (points[n, 1] < corners[end, 1]) and (dx * y > dy * x) == (dy > 0)
                along = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
                least = min(least, hypot(x - along * dx, y - along * dy))
            distances[n] = 0 if is_inside or least < 1e-9 else least
    return distances.base
