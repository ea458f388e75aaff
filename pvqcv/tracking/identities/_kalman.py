"""A Kalman filter for all tracks at once.

It follows a box's centre and the logarithm of its size. The three are independent, so each has a 2x2
covariance, and a step is a few array operations however many tracks there are. Noise is in box heights
and seconds, so that one setting serves every resolution and frame rate. The longer side stands for the
height, since a camera may be turned.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

# Standard deviations, for x, y and log height.
_BOX_NOISE = np.array([0.05, 0.05, 0.08])
_START_SPEED = np.array([0.7, 0.3, 0.0])
_SPEED_DRIFT = np.array([0.4, 0.1, 0.0])  # over one second
_POSITION_DRIFT = np.array([0.05, 0.05, 0.08])
_SPEED_MEMORY = 3.0  # seconds, after which somebody unseen has probably stopped or turned
_WEAK_VARIANCE = 5  # times a strong box's
_CUT_VARIANCE = 9  # likewise, for the height of a box that the top or bottom edge cuts
_DEGREES_OF_FREEDOM = 5  # of Student's t, as a partly hidden person's box is often far off
_FLOW_DRIFT, _FLOW_ERROR = 0.05, 0.05  # of a place that flow gives: over one second, and over one height
_SPEED_SMOOTHING, _FLOW_SPEED_NOISE = 0.4, 0.2  # seconds, and what is left of the noise then
# Gates, which no likeness can outvote.
_MAX_ERROR = 3.5  # standard deviations from the expected place
_REACH = 0.6, 1.2  # but at least and at most so many box heights
_MAX_RETREAT, _WALKING_SPEED = 0.7, 0.1  # somebody who walks on unseen does not turn up far behind

_POSITION, _SPEED, _POSITION_VARIANCE, _COVARIANCE, _SPEED_VARIANCE, _LAST_SEEN_AT = range(6)
STATE_SHAPE = 6, 3


def measure(boxes: Floats) -> Floats:
    """The (n, 3) quantities that the filter follows."""
    heights = np.maximum((boxes[:, 2:] - boxes[:, :2]).max(axis=1), 1)
    return np.column_stack([(boxes[:, :2] + boxes[:, 2:]) / 2, np.log(heights)])


def start(measured: Floats) -> Floats:
    """The states of new tracks."""
    states = np.zeros((len(measured), *STATE_SHAPE))
    states[:, _POSITION] = states[:, _LAST_SEEN_AT] = measured
    states[:, _POSITION_VARIANCE] = _BOX_NOISE**2
    states[:, _SPEED_VARIANCE] = _START_SPEED**2
    return states


def predict(states: Floats, seconds: float) -> None:
    """Move the states on, in place."""
    position, speed, position_variance, covariance, speed_variance, _ = states.transpose(1, 0, 2)
    decay = math.exp(-seconds / _SPEED_MEMORY)
    travel = _SPEED_MEMORY * (1 - decay)
    drift = _SPEED_DRIFT**2 * seconds
    position += travel * speed * _units(states)
    speed *= decay
    position_variance += travel * (2 * covariance + travel * speed_variance)
    position_variance += drift * seconds**2 / 3 + _POSITION_DRIFT**2 * seconds
    covariance[:] = decay * (covariance + travel * speed_variance) + drift * seconds / 2
    speed_variance[:] = decay**2 * speed_variance + drift


def carry(state: Floats, shift: Floats, sway: Floats, seconds: float) -> None:
    """Move one state on by what the flow has measured, in place."""
    position, speed, position_variance, covariance, speed_variance, _ = state[:, :2]
    size, rate = math.exp(state[_POSITION, 2]), 1 - math.exp(-seconds / _SPEED_SMOOTHING)
    position += shift + sway
    speed += rate * (shift / size / seconds - speed)
    position_variance += _FLOW_DRIFT**2 * seconds + _FLOW_ERROR**2 * math.hypot(*shift) / size
    covariance[:] = 0
    speed_variance += rate * (_FLOW_SPEED_NOISE**2 - speed_variance)
    state[_POSITION_VARIANCE, 2] += _POSITION_DRIFT[2] ** 2 * seconds


def log_likelihoods(states: Floats, measured: Floats, is_cut: NDArray[np.bool_], looseness: Floats) -> Floats:
    """For (tracks, boxes, 3): 0 just where a track with no uncertainty is expected, and -inf out of reach."""
    noise = _BOX_NOISE**2 * looseness[:, None]
    variance, units = states[:, _POSITION_VARIANCE] + noise, _units(states)[:, None]
    offsets = (measured - states[:, None, _POSITION]) / units
    errors = offsets**2 / variance[:, None]
    errors[is_cut, 1:] /= _CUT_VARIANCE
    surprise = (_DEGREES_OF_FREEDOM + 1) * np.log1p(errors / _DEGREES_OF_FREEDOM)
    likelihoods = -0.5 * (surprise.sum(axis=2) + np.log(variance / noise).sum(axis=1)[:, None])
    reach = (_MAX_ERROR * np.sqrt(variance[:, None, :2])).clip(*_REACH)
    too_far = (np.abs(offsets[..., :2]) > reach).any(axis=2)
    velocity = states[:, None, _SPEED, :2]
    speed = np.sqrt((velocity**2).sum(axis=2))
    progress = (((measured - states[:, None, _LAST_SEEN_AT]) / units)[..., :2] * velocity).sum(axis=2)
    likelihoods[too_far | ((speed > _WALKING_SPEED) & (progress < -_MAX_RETREAT * speed))] = -np.inf
    return likelihoods


def heights_travelled(states: Floats, measured: Floats) -> Floats:
    """For (tracks, boxes, 3): the box heights from where each track was last seen."""
    steps = (measured - states[:, None, _LAST_SEEN_AT])[..., :2] / _units(states)[:, None, :2]
    return np.sqrt((steps**2).sum(axis=2))


def correct(states: Floats, rows: NDArray[np.intp], measured: Floats, weakness: Floats) -> None:
    """Pull the states in `rows` towards their boxes, in place."""
    matched = states[rows]
    position, speed, position_variance, covariance, speed_variance, last_seen_at = matched.transpose(1, 0, 2)
    variance = position_variance + _BOX_NOISE**2 * (1 + (_WEAK_VARIANCE - 1) * weakness)[:, None]
    position_gain, speed_gain = position_variance / variance, covariance / variance
    error = measured - position
    speed += speed_gain * error / _units(matched)
    position += position_gain * error
    last_seen_at[:] = position
    speed_variance -= speed_gain * covariance
    covariance *= 1 - position_gain
    position_variance *= 1 - position_gain
    states[rows] = matched


def halt(states: Floats, which: NDArray[np.bool_]) -> None:
    states[which, _SPEED] = 0


def rescale(states: Floats, factors: Floats) -> None:
    """Into a frame whose width and height have grown by these factors, in place."""
    for row in (_POSITION, _LAST_SEEN_AT):
        states[:, row, :2] *= factors
        states[:, row, 2] += math.log(factors[1])


def centres(states: Floats) -> Floats:
    return states[:, _POSITION, :2]


def sizes(states: Floats) -> Floats:
    return np.exp(states[..., _POSITION, 2])


def velocities(states: Floats) -> Floats:
    """In pixels a second."""
    return states[..., _SPEED, :2] * sizes(states)[..., None]


def heights_from(state: Floats, point: Floats) -> float:
    """How far one track is from a point."""
    x, y, log_height = state[_POSITION].tolist()
    return math.hypot(x - point[0], y - point[1]) / math.exp(log_height)


def out_of_view(states: Floats, height: int, width: int) -> NDArray[np.bool_]:
    return np.asarray(((centres(states) < 0) | (centres(states) > (width, height))).any(axis=1))


def _units(states: Floats) -> Floats:
    """One box height, in the terms of each quantity."""
    return np.exp(states[:, _POSITION, 2:] * (1, 1, 0))
