# The tracker's state, for tracking.pyx. Reference: _tracks.py. The rules are the references' constants.

cdef enum:
    NO_ID = -1


cdef struct CarryingRules:
    double inset, min_moving, full_moving, min_agreeing, agreeing_speed, settled_seconds, covered_share
    double covering_logit, trusted_logit, carry_seconds, twin_overlap


cdef struct AssociationRules:
    double hidden_travel[2]
    double evidence_range[2]
    double prior_log_odds, lost_penalty, unconfirmed_penalty, confidence_weight, sure_logit, clear_logit
    double appearance_weight, neutral_cosine, max_appearance_penalty, appearance_memory, weak_likeness
    double confirmed, neutral_logit, evidence_interval, overlap, overlap_share, walk_heights, walk_seconds
    double handover_seconds, handover_heights, handover_cosine, grace, moving_grace, edge, max_age
    double min_logit, lift, lenience, birth_logit, birth_overlap, min_iou, looseness, walk_evidence
    double trusted_walk, shape_rate, sureness_rate, camera_rate, rest_heights, rest_seconds, rest_patience
    double rest_logit


cdef class Rules:
    """The constants of the references, each a dictionary by their names in lower case."""

    cdef MotionRules motion
    cdef CarryingRules carrying
    cdef AssociationRules association

    def __cinit__(self, dict motion, dict carrying, dict association):
        self.motion, self.carrying, self.association = motion, carrying, association


cdef struct Track:
    Motion motion
    double shape[2]
    double box[4]
    double moved[2]
    double origin[2]
    double appearance[DIMENSIONS]
    int64_t samples
    double evidence, walked, sureness, score, seconds_seen, last_seen, last_moved, rest_since
    int64_t is_shown, key, id


cdef struct Box:
    const double *corners
    const double *descriptor  # NULL without an image
    double measured[3]
    double score, logit, motion, lifted, weakness, evidence
    bint is_cut, is_apart


cdef struct State:
    double time, last_search, sureness
    int64_t last_key, last_id


cdef struct Step:
    const MotionRules *motion
    const CarryingRules *carrying
    const AssociationRules *rules
    Track *tracks
    Box *boxes
    Row *rows
    Column *columns
    Place *places
    Py_ssize_t *reached
    Py_ssize_t track_count, box_count
    Field flow
    State state
    double now, max_age
    bint is_searched


cdef void place_box(Track *track) noexcept nogil:
    cdef double size = exp(track.motion.position[2])
    cdef int i
    for i in range(2):
        track.box[i] = track.motion.position[i] - size * track.shape[i] / 2
        track.box[2 + i] = track.motion.position[i] + size * track.shape[i] / 2
