"""A Kalman filter, for residuals that wander."""

import numpy as np

from ..types import Array
from . import compiled


@compiled
def filter_gains(transitions: Array, drifts: Array, variances: Array) -> tuple[Array, Array]:
    """Kalman gains (N, 3, states) and innovation sizes (N, 3), taking one coordinate at a time.

    The states come in sixes, a position and a velocity. What is measured is the positions' sum.
    """
    size = transitions.shape[1]
    gains, sizes = np.zeros((len(variances), 3, size)), np.empty((len(variances), 3))
    spread, carried = np.zeros((size, size)), np.empty((size, size))
    for k in range(len(variances)):
        for i in range(size):
            for j in range(size):
                carried[i, j] = 0.0
                for m in range(size):
                    carried[i, j] += transitions[k, i, m] * spread[m, j]
        for i in range(size):
            for j in range(i + 1):
                total = drifts[k, i, j]
                for m in range(size):
                    total += carried[i, m] * transitions[k, j, m]
                spread[i, j] = spread[j, i] = total
        for axis in range(3):
            gain, variance = gains[k, axis], 0.0
            for m in range(axis, size, 6):
                for i in range(size):
                    gain[i] += spread[i, m]
            for m in range(axis, size, 6):
                variance += gain[m]
            variance = max(variance, 0.0) + variances[k]
            sizes[k, axis] = np.sqrt(variance)
            for i in range(size):
                gain[i] /= variance
            for i in range(size):
                for j in range(size):
                    spread[i, j] -= gain[i] * gain[j] * variance
    return gains, sizes


@compiled
def innovations(transitions: Array, gains: Array, sizes: Array, residuals: Array) -> Array:
    """What is new in each of `residuals` (N, 3, lanes), in units of its expected size."""
    count, _, lanes = residuals.shape
    size = transitions.shape[1]
    out, state, ahead = np.empty_like(residuals), np.zeros((size, lanes)), np.empty((size, lanes))
    for k in range(count):
        ahead[:] = 0.0
        for i in range(size):
            for j in range(size):
                factor = transitions[k, i, j]
                if factor:
                    for lane in range(lanes):
                        ahead[i, lane] += factor * state[j, lane]
        state, ahead = ahead, state
        for axis in range(3):
            news, over_size = out[k, axis], 1 / sizes[k, axis]
            for lane in range(lanes):
                news[lane] = residuals[k, axis, lane]
            for i in range(axis, size, 6):
                for lane in range(lanes):
                    news[lane] -= state[i, lane]
            for i in range(size):
                factor = gains[k, axis, i]
                for lane in range(lanes):
                    state[i, lane] += factor * news[lane]
            for lane in range(lanes):
                news[lane] *= over_size
    return out


@compiled
def filter_log_likelihood(
    transitions: Array, drifts: Array, extra: Array, levels: Array, errors: Array, residuals: Array
) -> Array:
    """Of `residuals` (N, 3, lanes), each lane under a noise of its own.

    A lane's drifts are `drifts`, plus its `levels` times `extra`. Its `errors` are (N, lanes).
    """
    count, _, lanes = residuals.shape
    size = transitions.shape[1]
    # The state rides along as one more column of its covariance.
    spread, carried = np.zeros((size, size + 1, lanes)), np.empty((size, size + 1, lanes))
    gain, variance, news = np.empty((size + 1, lanes)), np.empty(lanes), np.empty(lanes)
    deviance, product = np.zeros(lanes), np.empty(lanes)
    for k in range(count):
        carried[:] = 0.0
        for i in range(size):
            for m in range(size):
                factor = transitions[k, i, m]
                if factor:
                    for j in range(size + 1):
                        for lane in range(lanes):
                            carried[i, j, lane] += factor * spread[m, j, lane]
        for i in range(size):
            for j in range(i + 1):
                into = spread[i, j]
                for lane in range(lanes):
                    into[lane] = drifts[k, i, j] + levels[lane] * extra[k, i, j]
                for m in range(size):
                    factor = transitions[k, j, m]
                    if factor:
                        for lane in range(lanes):
                            into[lane] += factor * carried[i, m, lane]
                for lane in range(lanes):
                    spread[j, i, lane] = into[lane]
            for lane in range(lanes):
                spread[i, size, lane] = carried[i, size, lane]
        product[:] = 1.0
        for axis in range(3):
            gain[:], variance[:] = 0.0, 0.0
            for m in range(axis, size, 6):
                for j in range(size + 1):
                    for lane in range(lanes):
                        gain[j, lane] += spread[m, j, lane]
            for m in range(axis, size, 6):
                for lane in range(lanes):
                    variance[lane] += gain[m, lane]
            for lane in range(lanes):
                variance[lane] = max(variance[lane], 0.0) + errors[k, lane] ** 2
                gain[size, lane] -= residuals[k, axis, lane]
                deviance[lane] += gain[size, lane] ** 2 / variance[lane]
                product[lane] *= 2 * np.pi * variance[lane]
            for i in range(size):
                for lane in range(lanes):
                    news[lane] = gain[i, lane] / variance[lane]
                for j in range(size + 1):
                    for lane in range(lanes):
                        spread[i, j, lane] -= news[lane] * gain[j, lane]
        for lane in range(lanes):
            deviance[lane] += np.log(product[lane])
    return -deviance / 2
