# One frame's boxes join the tracks, for tracking.pyx. Reference: _association.py, whose constants these are.

cdef enum:
    NO_ID = -1


cdef struct AssociationRules:
    double hidden_travel[2]
    double evidence_range[2]
    double prior_log_odds, lost_penalty, unconfirmed_penalty, confidence_weight, sure_logit, clear_logit
    double appearance_weight, neutral_cosine, max_appearance_penalty, appearance_memory
    double confirmed, neutral_logit, evidence_interval, overlap, overlap_share, walk_heights, walk_seconds
    double handover_seconds, handover_heights, handover_cosine, grace, edge, max_age


cdef struct Track:
    Motion motion
    double origin[2]
    double appearance[DIMENSIONS]
    int64_t samples
    double evidence, seconds_seen, last_seen
    int64_t id


cdef struct Box:
    const double *corners
    const double *descriptor  # NULL without an image
    double measured[3]
    double logit, evidence
    bint is_strong, is_cut, is_apart


cdef class Rules:
    """The constants of both references, each a dictionary by their names in lower case."""

    cdef MotionRules motion
    cdef AssociationRules association

    def __cinit__(self, dict motion, dict association):
        self.motion, self.association = motion, association


cdef struct Step:
    const MotionRules *motion
    const AssociationRules *rules
    Track *tracks
    Box *boxes
    Row *rows
    Column *columns
    Place *places
    Py_ssize_t *reached
    Py_ssize_t track_count, box_count
    double before, now
    int64_t last_id


def associate(Rules rules not None, uint8_t[::1] memory not None, Py_ssize_t track_count, int64_t last_id,
              const double[:, ::1] boxes not None, const double[::1] logits not None,
              const uint8_t[::1] strong not None, const double[:, ::1] descriptors, int64_t[::1] ids not None,
              *, double before, double now, double max_age, double height, double width, bint has_image):
    """Update the tracks in `memory`, which has room for one more for each box, and fill `ids`.

    Gives the new number of tracks, and the last id.
    """
    cdef Py_ssize_t i, count = boxes.shape[0]
    if not (boxes.shape[1] == 4 and count == logits.shape[0] == strong.shape[0] == ids.shape[0]
            and (descriptors is None or (descriptors.shape[0], descriptors.shape[1]) == (count, DIMENSIONS))):
        raise ValueError("expected (n, 4) boxes, and a row of each other array for each")
    if not (0 <= track_count <= memory.shape[0] // <Py_ssize_t>sizeof(Track) - count
            and memory.shape[0] % sizeof(Track) == 0 and <size_t>&memory[0] % 8 == 0):
        raise ValueError("the memory does not hold so many tracks")
    cdef Step s = Step(
        &rules.motion, &rules.association, <Track *>&memory[0], <Box *>calloc(count + 1, sizeof(Box)),
        <Row *>calloc(track_count + count + 1, sizeof(Row)), <Column *>calloc(count + 1, sizeof(Column)),
        <Place *>calloc(count + 1, sizeof(Place)), <Py_ssize_t *>calloc(count + 1, sizeof(Py_ssize_t)),
        track_count, count, before, now, last_id)
    try:
        if not (s.boxes and s.rows and s.columns and s.places and s.reached):
            raise MemoryError()
        with nogil:
            for i in range(count):
                measure(&s, i, &boxes[i, 0], logits[i], height)
                s.boxes[i].is_strong = strong[i]
                if descriptors is not None:
                    s.boxes[i].descriptor = &descriptors[i, 0]
            drop_old_tracks(&s, max_age, height, width, has_image)
            match_boxes(&s)
            weigh_evidence(&s)
            update_tracks(&s)
            for i in range(count):
                ids[i] = NO_ID
            for i in range(s.track_count):
                if s.rows[i].column >= 0:
                    ids[s.rows[i].column] = confirm(&s, &s.tracks[i])
    finally:
        free(s.boxes)
        free(s.rows)
        free(s.columns)
        free(s.places)
        free(s.reached)
    return s.track_count, s.last_id


cdef void measure(Step *s, Py_ssize_t i, const double *corners, double logit, double height) noexcept nogil:
    cdef Box *box = &s.boxes[i]
    box.corners, box.logit = corners, logit
    box.measured[0], box.measured[1] = (corners[0] + corners[2]) / 2, (corners[1] + corners[3]) / 2
    box.measured[2] = log(max(corners[3] - corners[1], 1.0))
    box.is_cut = corners[1] <= s.rules.edge or corners[3] >= height - s.rules.edge
    s.places[i] = Place(box.measured[0], box.measured[1], i)


cdef void drop_old_tracks(Step *s, double max_age, double height, double width,
                          bint has_image) noexcept nogil:
    """The others are moved on to this frame's time."""
    cdef Py_ssize_t i, kept = 0
    cdef const Track *track
    cdef bint is_tentative
    for i in range(s.track_count):
        track = &s.tracks[i]
        is_tentative = track.id == NO_ID or (has_image and not (
            0 <= track.motion.position[0] <= width and 0 <= track.motion.position[1] <= height))
        if (s.before - track.last_seen > (min(s.rules.grace, max_age) if is_tentative else max_age)
                or s.now - track.last_seen > s.rules.max_age):
            continue
        s.tracks[kept] = s.tracks[i]
        predict(&s.tracks[kept].motion, s.motion, s.now - s.before)
        kept += 1
    s.track_count = kept


cdef double log_odds(const Step *s, const Track *track, double height, const Box *box) noexcept nogil:
    cdef const AssociationRules *r = s.rules
    cdef double likeness, total = log_likelihood(&track.motion, s.motion, height, box.measured, box.is_cut)
    cdef bint is_lost = track.last_seen < s.before
    if total == -INFINITY or (
            is_lost and heights_between(&track.motion, box.measured, track.motion.last_seen_at)
            > min(r.hidden_travel[0] + track.seconds_seen, r.hidden_travel[1])):
        return -INFINITY
    total += r.confidence_weight * min(box.logit, r.sure_logit)
    total += r.prior_log_odds - r.lost_penalty * is_lost - r.unconfirmed_penalty * (track.id == NO_ID)
    if not (box.descriptor and track.samples):
        return total
    likeness = dot(track.appearance, box.descriptor) / norm(track.appearance) - r.neutral_cosine
    likeness *= r.appearance_weight
    if s.before - track.last_seen <= r.grace:
        likeness = max(likeness, -r.max_appearance_penalty)
    return total + likeness


cdef void match_boxes(Step *s) noexcept nogil:
    cdef Py_ssize_t near[NEIGHBOURS]
    cdef Py_ssize_t i, j
    cdef const double *position
    cdef double gain, height
    cdef Row *row
    qsort(s.places, s.box_count, sizeof(Place), leftmost_first)
    for i in range(s.track_count):
        row, position = &s.rows[i], s.tracks[i].motion.position
        height = exp(position[2])
        for j in range(nearest(s.places, s.box_count, position[0], position[1], near)):
            gain = log_odds(s, &s.tracks[i], height, &s.boxes[near[j]])
            if gain > 0:
                row.columns[row.count], row.gains[row.count] = near[j], gain
                row.count += 1
    match_rows(s.rows, s.track_count, s.columns, s.box_count, s.reached)


cdef void weigh_evidence(Step *s) noexcept nogil:
    cdef const AssociationRules *r = s.rules
    cdef Py_ssize_t near[NEIGHBOURS]
    cdef Py_ssize_t i, j, row, taken = 0
    cdef Box *box
    for i in range(s.box_count):  # leaves the places of the boxes that somebody with an id has taken
        row = s.columns[s.places[i].index].row
        if row >= 0 and s.tracks[row].id != NO_ID:
            s.places[taken], taken = s.places[i], taken + 1
    for i in range(s.box_count):
        box = &s.boxes[i]
        box.is_apart = True
        for j in range(nearest(s.places, taken, box.measured[0], box.measured[1], near)):
            box.is_apart &= not overlaps(box.corners, s.boxes[near[j]].corners, r.overlap, False)
        box.evidence = min(max(box.logit - r.neutral_logit, r.evidence_range[0]), r.evidence_range[1])
        if box.evidence > 0 and not box.is_apart:
            box.evidence *= r.overlap_share


cdef void update_tracks(Step *s) noexcept nogil:
    cdef double seconds = s.now - s.before
    cdef Py_ssize_t i
    cdef Track *track
    cdef const Box *box
    for i in range(s.track_count):
        if s.rows[i].column < 0:
            continue
        track, box = &s.tracks[i], &s.boxes[s.rows[i].column]
        correct(&track.motion, s.motion, box.measured, box.logit < s.rules.clear_logit)
        track.evidence += box.evidence * min(1.0, seconds / s.rules.evidence_interval)
        track.evidence = max(track.evidence, 0.0)
        if box.is_apart or track.id != NO_ID:
            track.seconds_seen += min(seconds, s.rules.grace)
        remember(s, track, box)
    for i in range(s.box_count):
        box = &s.boxes[i]
        if s.columns[i].row < 0 and (box.is_strong or box.is_apart):
            track, s.rows[s.track_count].column = &s.tracks[s.track_count], i
            s.track_count += 1
            memset(track, 0, sizeof(Track))
            start_motion(&track.motion, s.motion, box.measured)
            track.origin[0], track.origin[1] = box.measured[0], box.measured[1]
            track.evidence, track.id = box.evidence, NO_ID
            remember(s, track, box)


cdef void remember(const Step *s, Track *track, const Box *box) noexcept nogil:
    cdef double rate
    cdef int i
    track.last_seen = s.now
    if box.descriptor and (box.logit >= s.rules.clear_logit or not track.samples):
        track.samples += 1
        rate = max(1.0 / track.samples, 1 - exp((s.before - s.now) / s.rules.appearance_memory))
        for i in range(DIMENSIONS):
            track.appearance[i] += rate * (box.descriptor[i] - track.appearance[i])


cdef int64_t confirm(Step *s, Track *track) noexcept nogil:
    """The track's id, which it may get now: new, or that of a track just lost at this very place."""
    cdef const AssociationRules *r = s.rules
    cdef const double *position = track.motion.position
    cdef Py_ssize_t i
    cdef Track *other
    if track.id != NO_ID or not (track.evidence >= r.confirmed or (
            track.seconds_seen >= r.walk_seconds
            and heights_between(&track.motion, position, track.origin) >= r.walk_heights)):
        return track.id
    for i in range(s.track_count):
        other = &s.tracks[i]
        if (other.id != NO_ID and 0 < s.now - other.last_seen <= r.handover_seconds
                and heights_between(&other.motion, other.motion.position, position) < r.handover_heights
                and (not (track.samples and other.samples) or dot(track.appearance, other.appearance)
                     >= r.handover_cosine * norm(track.appearance) * norm(other.appearance))):
            track.id, other.id, other.last_seen = other.id, NO_ID, -INFINITY
            return track.id
    s.last_id += 1
    track.id = s.last_id
    return track.id
