# Moving the tracks on to the next frame, for tracking.pyx. Reference: _carrying.py.

cdef inline double trust(const Step *s, double sureness) noexcept nogil:
    return clip((sureness + s.state.sureness) / 2 / s.carrying.trusted_logit, 0, 1) if s.flow.shifts else 1


cdef inline bint is_seen(const Step *s, const Track *track) noexcept nogil:
    return track.last_seen >= s.state.last_search


cdef inline bint is_carried(const Step *s, const Track *track) noexcept nogil:
    return track.last_moved >= s.state.time and s.now - track.last_seen <= s.carrying.carry_seconds


cdef void move_tracks(Step *s) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.track_count):
        move(s, &s.tracks[i], s.now - s.state.time)
    for i in range(s.track_count):
        place_box(&s.tracks[i])


cdef void move(Step *s, Track *track, double seconds) noexcept nogil:
    cdef Motion carried = track.motion
    cdef double size = exp(carried.position[2])
    cdef BoxFlow flow = BoxFlow(0, [0, 0])
    cdef int i
    track.moved[0] = track.moved[1] = NAN
    predict(&track.motion, s.motion, seconds)
    if not (s.flow.shifts and seconds > 0):
        return
    for i in range(2):
        track.motion.position[i] += s.flow.sway[i]
    if not (is_seen(s, track) or s.now - track.last_seen <= s.carrying.carry_seconds):
        return
    if s.flow.is_repeat:
        if is_carried(s, track):
            track.last_moved = s.now
    elif own_flow(s, track, carried.speed, size * seconds, &flow):
        if flow.moving:
            track.last_moved = s.now
        track.moved[0], track.moved[1] = flow.shift[0], flow.shift[1]
        track.walked += hypot(flow.shift[0], flow.shift[1]) / size
    else:
        return
    carry(&carried, s.motion, flow.shift, s.flow.sway, seconds)
    cdef bint is_new = track.seconds_seen < s.carrying.settled_seconds and not may_be_hidden(s, track)
    if (flow.moving or s.is_searched) and not is_new:
        blend(&track.motion, &carried, 1 - trust(s, track.sureness))
    else:
        track.motion = carried


cdef bint own_flow(const Step *s, const Track *track, const double *speed, double pixels_per_speed,
                   BoxFlow *flow) noexcept nogil:
    """False if the pixels cannot tell how this person moved."""
    cdef const CarryingRules *r = s.carrying
    cdef double[2] expected = [speed[0] * pixels_per_speed, speed[1] * pixels_per_speed]
    if track.seconds_seen >= r.settled_seconds and may_be_hidden(s, track):
        flow[0] = box_flow(&s.flow, track.box, r.inset, expected, r.agreeing_speed * pixels_per_speed)
        return flow.moving >= r.min_agreeing
    flow[0] = box_flow(&s.flow, track.box, r.inset, NULL, 0)
    if flow.moving < r.min_moving:
        flow[0] = box_flow(&s.flow, track.box, 0, NULL, 0)
    if flow.moving < r.min_moving:
        flow[0] = BoxFlow(0, [0, 0])
    return flow.moving or is_seen(s, track)


cdef bint may_be_hidden(const Step *s, const Track *track) noexcept nogil:
    cdef const Track *other
    cdef Py_ssize_t i
    if not is_seen(s, track) and track.sureness >= 0:
        return True
    for i in range(s.track_count):
        other = &s.tracks[i]
        if (other != track and other.id != NO_ID and is_seen(s, other)
                and other.sureness >= s.carrying.covering_logit
                and overlaps(other.box, track.box, s.carrying.covered_share, False)):
            return True
    return False


cdef void release_twins(Step *s) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef const Track *other
    for i in range(s.track_count):
        if not s.tracks[i].last_seen < s.now == s.tracks[i].last_moved:
            continue
        for j in range(s.track_count):
            other = &s.tracks[j]
            if other.last_seen == s.now and other.id != NO_ID and overlaps(
                    s.tracks[i].box, other.box, s.carrying.twin_overlap, False):
                s.tracks[i].last_moved = -INFINITY


cdef void show_tracks(Step *s) noexcept nogil:
    cdef Py_ssize_t i
    cdef Track *track
    for i in range(s.track_count):
        track = &s.tracks[i]
        if not track.is_shown:
            track.moved[0] = track.moved[1] = NAN
        track.is_shown = is_seen(s, track) or is_carried(s, track)


def any_overlap(const double[:, ::1] boxes not None, double share):
    """Whether any two share more than so much of the smaller one."""
    cdef Py_ssize_t i, j
    cdef bint found = False
    if boxes.shape[1] != 4:
        raise ValueError("expected (n, 4) boxes")
    with nogil:
        for i in range(boxes.shape[0]):
            for j in range(i):
                found = found or overlaps(&boxes[i, 0], &boxes[j, 0], share, False)
    return found
