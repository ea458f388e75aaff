"""A Kalman filter for all tracks at once.

It follows a box's centre and the logarithm of its height. The three are independent, so each has a 2x2
covariance, and a step is a few array operations however many tracks there are. Noise is in box heights
and seconds, so that one setting serves every resolution and frame rate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats

# Standard deviations, for x, y and log height.
_BOX_NOISE = np.array([0.05, 0.05, 0.08])
_START_SPEED = np.array([0.7, 0.3, 0.0])
_SPEED_DRIFT = np.array([0.4, 0.1, 0.0])  # over one second
_POSITION_DRIFT = np.array([0.05, 0.05, 0.08])
_SPEED_MEMORY = 3.0  # seconds, after which somebody unseen has probably stopped or turned
_WEAK_VARIANCE = 5  # times a strong box's
_DEGREES_OF_FREEDOM = 5  # of Student's t, as a partly hidden person's box is often far off

_POSITION, _SPEED, _POSITION_VARIANCE, _COVARIANCE, _SPEED_VARIANCE = range(5)


def measure(boxes: Floats) -> Floats:
    """The (n, 3) quantities that the filter follows."""
    heights = np.maximum(boxes[:, 3] - boxes[:, 1], 1)
    return np.column_stack([(boxes[:, :2] + boxes[:, 2:]) / 2, np.log(heights)])


def start(measured: Floats) -> Floats:
    """The (n, 5, 3) states of new tracks."""
    states = np.zeros((len(measured), 5, 3))
    states[:, _POSITION] = measured
    states[:, _POSITION_VARIANCE] = _BOX_NOISE**2
    states[:, _SPEED_VARIANCE] = _START_SPEED**2
    return states


def predict(states: Floats, seconds: float) -> None:
    """Move the states on, in place."""
    position, speed, position_variance, covariance, speed_variance = states.transpose(1, 0, 2)
    decay = math.exp(-seconds / _SPEED_MEMORY)
    travel = _SPEED_MEMORY * (1 - decay)
    drift = _SPEED_DRIFT**2 * seconds
    position += travel * speed * _units(states)
    speed *= decay
    position_variance += travel * (2 * covariance + travel * speed_variance)
    position_variance += drift * seconds**2 / 3 + _POSITION_DRIFT**2 * seconds
    covariance[:] = decay * (covariance + travel * speed_variance) + drift * seconds / 2
    speed_variance[:] = decay**2 * speed_variance + drift


def log_likelihoods(states: Floats, measured: Floats) -> Floats:
    """(tracks, boxes): 0 for a box just where a track with no uncertainty is expected, and else less."""
    variance = states[:, _POSITION_VARIANCE] + _BOX_NOISE**2
    errors = (measured - states[:, None, _POSITION]) / (_units(states) * np.sqrt(variance))[:, None]
    surprise = (_DEGREES_OF_FREEDOM + 1) * np.log1p(errors**2 / _DEGREES_OF_FREEDOM)
    return -0.5 * (surprise.sum(axis=2) + np.log(variance / _BOX_NOISE**2).sum(axis=1)[:, None])


def correct(states: Floats, rows: NDArray[np.intp], measured: Floats, weak: NDArray[np.bool_]) -> None:
    """Pull the states in `rows` towards their boxes, in place."""
    matched = states[rows]
    position, speed, position_variance, covariance, speed_variance = matched.transpose(1, 0, 2)
    variance = position_variance + _BOX_NOISE**2 * np.where(weak, _WEAK_VARIANCE, 1)[:, None]
    position_gain, speed_gain = position_variance / variance, covariance / variance
    error = measured - position
    speed += speed_gain * error / _units(matched)
    position += position_gain * error
    speed_variance -= speed_gain * covariance
    covariance *= 1 - position_gain
    position_variance *= 1 - position_gain
    states[rows] = matched


def out_of_view(states: Floats, height: int, width: int) -> NDArray[np.bool_]:
    centres = states[:, _POSITION, :2]
    return np.asarray(((centres < 0) | (centres > (width, height))).any(axis=1))


def _units(states: Floats) -> Floats:
    """One box height, in the terms of each quantity."""
    return np.exp(states[:, _POSITION, 2:] * (1, 1, 0))
