# The features and scores of clusters, for fusion.pyx. Reference: pvqcv/detection/search/_cluster_scores.py.

cdef double ANSWERED_SHARE = 0.8, RIVAL_EVIDENCE = 2.5, RIVAL_RANGE = 3.0, EDGE = 2.0


cdef void add_context(const double[:, ::1] boxes, const double[:, ::1] evidence, double width,
                      double[:, ::1] features) noexcept nogil:
    cdef Py_ssize_t i, rival, at = features.shape[1] - EXTRA_FEATURES - CONTEXT_FEATURES
    cdef double weight, shared
    for rival in range(boxes.shape[0]):
        features[rival, at + 2] = boxes[rival, 0] < EDGE or boxes[rival, 2] > width - EDGE
        weight = min(evidence[rival, evidence.shape[1] - CLUSTER_FEATURES] - RIVAL_EVIDENCE, RIVAL_RANGE)
        if weight > 0:
            for i in range(rival + 1, boxes.shape[0]):
                shared = shared_area(&boxes[i, 0], &boxes[rival, 0]) * weight
                if shared > 0:
                    features[i, at] = max(features[i, at], shared / area(&boxes[i, 0]))
                    features[i, at + 1] = max(features[i, at + 1], shared / area(&boxes[rival, 0]))


def cluster_features(const double[:, ::1] boxes not None, const double[:, ::1] evidence not None, plan, masks,
                     int count):
    """`count` features of each cluster, and its size. `masks` is of the zoom levels that were run."""
    cdef Py_ssize_t i, j, n = boxes.shape[0], svm = len(plan.dense), depth, zooms = len(masks)
    cdef Py_ssize_t own = svm + 1 + CLUSTER_FEATURES
    cdef bint can_zoom = zooms or count != own + EXTRA_FEATURES
    if not (boxes.shape[1] == 4 and evidence.shape[0] == n and svm > 0 and zooms <= len(plan.zoom_levels)
            and evidence.shape[1] >= own + zooms
            and count == own + EXTRA_FEATURES + can_zoom * (ZOOM_FEATURES + CONTEXT_FEATURES)):
        raise ValueError("the clusters do not fit the plan")
    cdef double[:, ::1] features = np.zeros((n, count))
    cdef double[::1] sizes = np.empty(n)
    cdef double zoom = plan.zoom, low, high, size, limit, factor = 1
    cdef double width = plan.width, sure_evidence = plan.sure_evidence, max_hint_size = plan.max_hint_size
    cdef double *said
    cdef TileGrid grid
    with nogil:
        for i in range(n):
            for j in range(svm + 1):
                features[i, j] = evidence[i, j]
            for j in range(CLUSTER_FEATURES):
                features[i, svm + 1 + j] = evidence[i, evidence.shape[1] - CLUSTER_FEATURES + j]
            features[i, count - 1] = 1
            sizes[i] = max(boxes[i, 2] - boxes[i, 0], boxes[i, 3] - boxes[i, 1]) * zoom
            if can_zoom and evidence[i, svm - 1] >= sure_evidence and sizes[i] < max_hint_size:
                features[i, own] = 1
                features[i, own + 1] = features[i, own + 2] = evidence[i, svm - 1]
        if can_zoom:
            add_context(boxes, evidence, width, features)
    for low, high in plan.svm_heights:
        for i in range(n):
            features[i, count - 2] += low <= boxes[i, 3] - boxes[i, 1] < high
    for depth in range(zooms):
        level, scale, _ = plan.zoom_levels[depth]
        mask = masks[depth]
        grid, limit = tile_grid(level, mask), ANSWERED_SHARE * scale.max_size
        with nogil:
            for i in range(n):
                size = max(boxes[i, 2] - boxes[i, 0], boxes[i, 3] - boxes[i, 1]) * zoom
                if evidence[i, svm + 1 + depth] > 0 or (
                        size * 2 * factor < limit and (not grid.mask or is_seen_whole(&grid, &boxes[i, 0]))):
                    said = &features[i, own]
                    said[0], said[1] = 1, evidence[i, svm + 1 + depth]
                    said[2] = evidence[i, svm + depth if depth else svm - 1]
                    sizes[i], features[i, svm - 1] = size * factor, said[2]
        factor *= 2
    return features.base, sizes.base


cdef double interpolated_score(const double *features, double size, const double[::1] knots,
                               const double[:, ::1] table) noexcept nogil:
    cdef Py_ssize_t j, row = 0
    cdef double below = 0, above = 0
    size = clip(size, knots[0], knots[knots.shape[0] - 1])
    while row < knots.shape[0] - 2 and knots[row + 1] <= size:
        row += 1
    for j in range(table.shape[1]):
        below += features[j] * table[row, j]
        above += features[j] * table[row + 1, j]
    return below + (size - knots[row]) / (knots[row + 1] - knots[row]) * (above - below)


def best_clusters(const double[:, ::1] boxes not None, const double[:, ::1] features not None,
                  const double[::1] sizes not None, rule, heights, double threshold):
    """The boxes of these heights that reach the threshold, and their scores, best first."""
    cdef const double[::1] knots = rule.knots
    cdef const double[:, ::1] table = rule.table
    cdef Py_ssize_t i, count = 0, n = boxes.shape[0]
    if not (boxes.shape[1] == 4 and features.shape[0] == sizes.shape[0] == n
            and table.shape[0] == knots.shape[0] > 1 and table.shape[1] == features.shape[1] > 0):
        raise ValueError("the clusters do not fit the weights")
    cdef double low = heights[0], high = heights[1]
    cdef float across, down, score
    cdef float[:, ::1] xyxy
    cdef float[::1] scores
    cdef int side
    cdef Candidate *kept = <Candidate *>PyMem_RawMalloc((n + 1) * sizeof(Candidate))
    if kept == NULL:
        raise MemoryError()
    try:
        with nogil:
            for i in range(n):
                score = <float>interpolated_score(&features[i, 0], sizes[i], knots, table)
                across = <float>boxes[i, 2] - <float>boxes[i, 0]
                down = <float>boxes[i, 3] - <float>boxes[i, 1]
                if score >= threshold and low <= down <= high and across > 0 and down > 0:
                    kept[count].score, kept[count].rank = score, i
                    count += 1
            qsort(kept, count, sizeof(Candidate), best_first)
        xyxy, scores = np.empty((count, 4), np.float32), np.empty(count, np.float32)
        for i in range(count):
            scores[i] = <float>kept[i].score
            for side in range(4):
                xyxy[i, side] = <float>boxes[kept[i].rank, side]
        return xyxy.base, scores.base
    finally:
        PyMem_RawFree(kept)
