# One frame's boxes join the tracks, for tracking.pyx. Reference: _association.py.

def associate(Rules rules not None, uint8_t[::1] memory not None, Py_ssize_t track_count, State state, flow,
              const double[:, ::1] boxes not None, const double[::1] scores not None,
              const double[::1] logits not None, const double[:, ::1] descriptors, int64_t[::1] ids not None,
              *, bint is_searched, double now, double max_age, double height, double width):
    """Update the tracks in `memory`, which has room for one more for each box, and fill `ids`.

    Gives the new number of tracks, and the new state. Without an image, its sides are infinite.
    """
    cdef Py_ssize_t i, count = boxes.shape[0]
    if not (boxes.shape[1] == 4 and count == logits.shape[0] == scores.shape[0] == ids.shape[0]
            and (descriptors is None or (descriptors.shape[0], descriptors.shape[1]) == (count, DIMENSIONS))):
        raise ValueError("expected (n, 4) boxes, and a row of each other array for each")
    if not (0 <= track_count <= memory.shape[0] // <Py_ssize_t>sizeof(Track) - count
            and memory.shape[0] % sizeof(Track) == 0 and <size_t>&memory[0] % 8 == 0):
        raise ValueError("the memory does not hold so many tracks")
    cdef Field field
    kept = read_field(&field, flow)  # no-cython-lint
    cdef Step s = Step(
        &rules.motion, &rules.carrying, &rules.association, <Track *>&memory[0],
        <Box *>calloc(count + 1, sizeof(Box)), <Row *>calloc(track_count + count + 1, sizeof(Row)),
        <Column *>calloc(count + 1, sizeof(Column)), <Place *>calloc(count + 1, sizeof(Place)),
        <Py_ssize_t *>calloc(count + 1, sizeof(Py_ssize_t)), track_count, count, field, state, now, max_age,
        is_searched)
    try:
        if not (s.boxes and s.rows and s.columns and s.places and s.reached):
            raise MemoryError()
        with nogil:
            drop_old_tracks(&s, height, width)
            move_tracks(&s)
            if is_searched:
                for i in range(count):
                    measure(&s, i, &boxes[i, 0], scores[i], logits[i], height)
                    if descriptors is not None:
                        s.boxes[i].descriptor = &descriptors[i, 0]
                    ids[i] = NO_ID
                match_boxes(&s)
                weigh_evidence(&s)
                update_tracks(&s)
                for i in range(s.track_count):
                    if s.rows[i].column >= 0:
                        ids[s.rows[i].column] = confirm(&s, &s.tracks[i])
                end_search(&s)
            s.state.time = now
            show_tracks(&s)
    finally:
        free(s.boxes)
        free(s.rows)
        free(s.columns)
        free(s.places)
        free(s.reached)
    return s.track_count, s.state


cdef void measure(Step *s, Py_ssize_t i, const double *corners, double score, double logit,
                  double height) noexcept nogil:
    cdef Box *box = &s.boxes[i]
    box.corners, box.score, box.logit = corners, score, logit
    box.measured[0], box.measured[1] = (corners[0] + corners[2]) / 2, (corners[1] + corners[3]) / 2
    box.measured[2] = log(max(corners[2] - corners[0], corners[3] - corners[1], 1.0))
    box.is_cut = corners[1] <= s.rules.edge or corners[3] >= height - s.rules.edge
    if s.flow.shifts:
        box.motion = box_flow(&s.flow, corners, s.carrying.inset, NULL, 0).moving / s.carrying.full_moving
        box.motion = min(box.motion, 1.0)
    box.lifted = logit + s.rules.lift * box.motion * (1 - trust(s, s.state.sureness))
    box.weakness = clip((s.rules.clear_logit + 1 - logit) / 2, 0, 1)
    s.places[i] = Place(box.measured[0], box.measured[1], i)


cdef inline bint is_usable(const Step *s, const Box *box) noexcept nogil:
    cdef double lenience = s.rules.lenience * (1 - trust(s, s.state.sureness))
    return box.score >= 0 or box.lifted + lenience >= s.rules.min_logit


cdef inline bint is_resting(const Step *s, const Track *track) noexcept nogil:
    return (track.id != NO_ID and track.samples and track.sureness >= s.rules.rest_logit
            and track.last_seen - track.rest_since >= s.rules.rest_seconds)


cdef void drop_old_tracks(Step *s, double height, double width) noexcept nogil:
    cdef Py_ssize_t i, kept = 0
    cdef const Track *track
    cdef double patience
    for i in range(s.track_count):
        track = &s.tracks[i]
        patience = s.max_age * (s.rules.rest_patience if is_resting(s, track) else 1)
        if track.id == NO_ID:
            patience = s.rules.moving_grace if track.last_moved >= s.state.time else s.rules.grace
            patience = min(patience, s.max_age)
        elif height < INFINITY and not (
                0 <= track.motion.position[0] <= width and 0 <= track.motion.position[1] <= height):
            patience = min(s.rules.grace, s.max_age)
        if s.state.last_search - track.last_seen <= patience and s.now - track.last_seen <= s.rules.max_age:
            s.tracks[kept] = s.tracks[i]
            if is_resting(s, &s.tracks[kept]) and not s.tracks[kept].is_shown:
                s.tracks[kept].motion.speed[0] = s.tracks[kept].motion.speed[1] = 0
            kept += 1
    s.track_count = kept


cdef double log_odds(const Step *s, const Track *track, double height, const Box *box) noexcept nogil:
    cdef const AssociationRules *r = s.rules
    cdef double looseness = 1 + (r.looseness - 1) * (1 - trust(s, track.sureness))
    cdef double total = log_likelihood(&track.motion, s.motion, height, box.measured, box.is_cut, looseness)
    cdef double likeness, missed_for = s.state.last_search - track.last_seen
    cdef double reach = min(r.hidden_travel[0] + track.seconds_seen, r.hidden_travel[1])
    cdef bint is_lost = missed_for > 0 and not is_carried(s, track)
    if total == -INFINITY or not is_usable(s, box):
        return -INFINITY
    if missed_for > s.max_age:
        reach = 2 * r.rest_heights
    if is_lost and ((box.logit < r.min_logit and box.score < 0)
                    or heights_between(&track.motion, box.measured, track.motion.last_seen_at) > reach):
        return -INFINITY
    if (not isnan(track.moved[0]) and box.logit < r.clear_logit
            and not overlaps(track.box, box.corners, r.min_iou, True)):
        return -INFINITY
    total += r.confidence_weight * min(box.lifted, r.sure_logit)
    total += r.prior_log_odds - r.lost_penalty * is_lost - r.unconfirmed_penalty * (track.id == NO_ID)
    if not (box.descriptor and track.samples):
        return total
    likeness = dot(track.appearance, box.descriptor) / norm(track.appearance) - r.neutral_cosine
    likeness *= r.appearance_weight * (1 - (1 - r.weak_likeness) * box.weakness)
    return total + (max(likeness, -r.max_appearance_penalty) if missed_for <= r.grace else likeness)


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
        box.evidence = min(max(box.lifted - r.neutral_logit, r.evidence_range[0]), r.evidence_range[1])
        if box.evidence > 0 and not box.is_apart:
            box.evidence *= r.overlap_share


cdef void update_tracks(Step *s) noexcept nogil:
    cdef double seconds = s.now - s.state.last_search
    cdef Py_ssize_t i
    cdef Track *track
    cdef const Box *box
    for i in range(s.track_count):
        if s.rows[i].column < 0:
            continue
        track, box = &s.tracks[i], &s.boxes[s.rows[i].column]
        correct(&track.motion, s.motion, box.measured, box.weakness)
        track.evidence += box.evidence * min(1.0, seconds / s.rules.evidence_interval)
        track.evidence = max(track.evidence, 0.0)
        if box.is_apart or track.id != NO_ID:
            track.seconds_seen += min(seconds, s.rules.grace)
        remember(s, track, box, False)
    for i in range(s.box_count):
        box = &s.boxes[i]
        if s.columns[i].row < 0 and starts_track(s, box):
            track, s.rows[s.track_count].column = &s.tracks[s.track_count], i
            s.track_count += 1
            s.state.last_key += 1
            memset(track, 0, sizeof(Track))
            start_motion(&track.motion, s.motion, box.measured)
            track.origin[0], track.origin[1] = box.measured[0], box.measured[1]
            track.moved[0] = track.moved[1] = NAN
            track.evidence, track.key, track.id = box.evidence, s.state.last_key, NO_ID
            track.last_moved, track.rest_since = -INFINITY, s.now
            remember(s, track, box, True)
            place_box(track)
    for i in range(s.track_count):
        place_box(&s.tracks[i])


cdef bint starts_track(const Step *s, const Box *box) noexcept nogil:
    cdef const Track *track
    cdef Py_ssize_t i
    if not (box.score >= 0 or (box.is_apart and box.logit >= s.rules.min_logit)):
        return False
    if not s.flow.shifts or box.logit >= s.rules.clear_logit:
        return True
    if box.logit + s.rules.lift * box.motion < s.rules.birth_logit:
        return False
    for i in range(s.track_count):
        track = &s.tracks[i]
        if (is_seen(s, track) or is_carried(s, track)) and overlaps(
                track.box, box.corners, s.rules.birth_overlap, False):
            return False
    return True


cdef void remember(const Step *s, Track *track, const Box *box, bint is_first) noexcept nogil:
    cdef double rate = 1 if is_first else s.rules.shape_rate
    cdef int i
    for i in range(2):
        track.shape[i] += rate * (
            (box.corners[2 + i] - box.corners[i]) / exp(box.measured[2]) - track.shape[i])
    track.sureness += (1 if is_first else s.rules.sureness_rate) * (box.logit - track.sureness)
    track.last_seen, track.score = s.now, box.score
    if track.id != NO_ID and heights_between(
            &track.motion, track.motion.position, track.origin) > s.rules.rest_heights:
        track.origin[0], track.origin[1] = track.motion.position[0], track.motion.position[1]
        track.rest_since = s.now
    if box.descriptor and (box.logit >= s.rules.clear_logit or not track.samples):
        track.samples += 1
        rate = max(1.0 / track.samples, 1 - exp((s.state.last_search - s.now) / s.rules.appearance_memory))
        for i in range(DIMENSIONS):
            track.appearance[i] += rate * (box.descriptor[i] - track.appearance[i])


cdef void end_search(Step *s) noexcept nogil:
    cdef const Track *track
    cdef Py_ssize_t i
    release_twins(s)
    for i in range(s.track_count):
        track = &s.tracks[i]
        if track.id != NO_ID and track.last_seen == track.last_moved == s.now:
            s.state.sureness += s.rules.camera_rate * (track.sureness - s.state.sureness)
    s.state.last_search = s.now


cdef int64_t confirm(Step *s, Track *track) noexcept nogil:
    """The track's id, which it may get now: new, or that of a track just lost at this very place."""
    cdef const AssociationRules *r = s.rules
    cdef const double *position = track.motion.position
    cdef Py_ssize_t i
    cdef Track *other
    cdef double travel = heights_between(&track.motion, position, track.origin), evidence = track.evidence
    if track.seconds_seen >= r.evidence_interval:
        evidence += r.walk_evidence * min(travel, track.walked) * (
            1 - (1 - r.trusted_walk) * trust(s, s.state.sureness))
    if track.id != NO_ID or not (
            evidence >= r.confirmed or (track.seconds_seen >= r.walk_seconds and travel >= r.walk_heights)):
        return track.id
    for i in range(s.track_count):
        other = &s.tracks[i]
        if (other.id != NO_ID and other.last_seen < s.now
                and (s.now - other.last_seen <= r.handover_seconds or is_resting(s, other))
                and heights_between(&other.motion, other.motion.position, position) < r.handover_heights
                and (not (track.samples and other.samples) or dot(track.appearance, other.appearance)
                     >= r.handover_cosine * norm(track.appearance) * norm(other.appearance))):
            track.id, other.id, other.last_seen = other.id, NO_ID, -INFINITY
            track.is_shown = False  # as this is a jump for that id
            return track.id
    s.state.last_id += 1
    track.id = s.state.last_id
    return track.id
