# The Kalman filter of one track, for tracking.pyx. Reference: _kalman.py, whose constants these are.

cdef struct MotionRules:
    double box_noise[3]
    double start_speed[3]
    double speed_drift[3]
    double position_drift[3]
    double reach[2]
    double speed_memory, weak_variance, cut_variance, degrees_of_freedom
    double max_error, max_retreat, walking_speed, flow_drift, flow_error, speed_smoothing, flow_speed_noise


cdef struct Motion:  # of x, y and the logarithm of the size
    double position[3]
    double speed[3]
    double position_variance[3]
    double covariance[3]
    double speed_variance[3]
    double last_seen_at[3]


cdef inline double squared(double x) noexcept nogil:
    return x * x


cdef void start_motion(Motion *m, const MotionRules *rules, const double *measured) noexcept nogil:
    cdef int i
    for i in range(3):
        m.position[i] = m.last_seen_at[i] = measured[i]
        m.position_variance[i] = squared(rules.box_noise[i])
        m.speed_variance[i] = squared(rules.start_speed[i])


cdef void predict(Motion *m, const MotionRules *rules, double seconds) noexcept nogil:
    cdef double decay = exp(-seconds / rules.speed_memory), height = exp(m.position[2]), drift
    cdef double travel = rules.speed_memory * (1 - decay)
    cdef int i
    for i in range(3):
        drift = squared(rules.speed_drift[i]) * seconds
        m.position[i] += travel * m.speed[i] * (height if i < 2 else 1)
        m.speed[i] *= decay
        m.position_variance[i] += travel * (2 * m.covariance[i] + travel * m.speed_variance[i])
        m.position_variance[i] += drift * squared(seconds) / 3 + squared(rules.position_drift[i]) * seconds
        m.covariance[i] = decay * (m.covariance[i] + travel * m.speed_variance[i]) + drift * seconds / 2
        m.speed_variance[i] = squared(decay) * m.speed_variance[i] + drift


cdef void carry(Motion *m, const MotionRules *rules, const double *shift, const double *sway,
                double seconds) noexcept nogil:
    cdef double size = exp(m.position[2]), rate = 1 - exp(-seconds / rules.speed_smoothing)
    cdef double drift = squared(rules.flow_drift) * seconds
    cdef int i
    drift += squared(rules.flow_error) * hypot(shift[0], shift[1]) / size
    for i in range(2):
        m.position[i] += shift[i] + sway[i]
        m.speed[i] += rate * (shift[i] / size / seconds - m.speed[i])
        m.position_variance[i] += drift
        m.covariance[i] = 0
        m.speed_variance[i] += rate * (squared(rules.flow_speed_noise) - m.speed_variance[i])
    m.position_variance[2] += squared(rules.position_drift[2]) * seconds


cdef void blend(Motion *m, const Motion *other, double share) noexcept nogil:
    cdef int i
    for i in range(3):
        m.position[i] += share * (other.position[i] - m.position[i])
        m.speed[i] += share * (other.speed[i] - m.speed[i])
        m.position_variance[i] += share * (other.position_variance[i] - m.position_variance[i])
        m.covariance[i] += share * (other.covariance[i] - m.covariance[i])
        m.speed_variance[i] += share * (other.speed_variance[i] - m.speed_variance[i])


cdef double log_likelihood(const Motion *m, const MotionRules *rules, double height, const double *measured,
                           bint is_cut, double looseness) noexcept nogil:
    cdef double variances[3]
    cdef double offsets[3]
    cdef double error, total = 0, progress = 0, speed = sqrt(squared(m.speed[0]) + squared(m.speed[1]))
    cdef int i
    for i in range(3):
        variances[i] = m.position_variance[i] + squared(rules.box_noise[i]) * looseness
        offsets[i] = (measured[i] - m.position[i]) / (height if i < 2 else 1)
    for i in range(2):
        if fabs(offsets[i]) > min(max(rules.max_error * sqrt(variances[i]), rules.reach[0]), rules.reach[1]):
            return -INFINITY
        progress += (measured[i] - m.last_seen_at[i]) / height * m.speed[i]
    if speed > rules.walking_speed and progress < -rules.max_retreat * speed:
        return -INFINITY
    for i in range(3):
        error = squared(offsets[i]) / variances[i] / (rules.cut_variance if is_cut and i else 1)
        total += (rules.degrees_of_freedom + 1) * log1p(error / rules.degrees_of_freedom)
        total += log(variances[i] / squared(rules.box_noise[i]) / looseness)
    return -0.5 * total


cdef void correct(Motion *m, const MotionRules *rules, const double *measured,
                  double weakness) noexcept nogil:
    cdef double variance, position_gain, speed_gain, error, height = exp(m.position[2])
    cdef int i
    for i in range(3):
        variance = squared(rules.box_noise[i]) * (1 + (rules.weak_variance - 1) * weakness)
        variance += m.position_variance[i]
        position_gain, speed_gain = m.position_variance[i] / variance, m.covariance[i] / variance
        error = measured[i] - m.position[i]
        m.speed[i] += speed_gain * error / (height if i < 2 else 1)
        m.position[i] += position_gain * error
        m.last_seen_at[i] = m.position[i]
        m.speed_variance[i] -= speed_gain * m.covariance[i]
        m.covariance[i] *= 1 - position_gain
        m.position_variance[i] *= 1 - position_gain


cdef inline double heights_between(const Motion *m, const double *a, const double *b) noexcept nogil:
    return hypot(a[0] - b[0], a[1] - b[1]) / exp(m.position[2])
