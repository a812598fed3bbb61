"""The density of a mixture of thousands of narrow components, most of which are far off."""

import numpy as np

from ..types import Array
from . import compiled


@compiled
def mixture_density(
    points: Array,
    means: Array,
    factors: Array,
    log_heights: Array,
    is_angle: Array,
    is_held: Array,
    freedom: int,
    farthest: float,
    uniform: Array,
) -> tuple[Array, Array, Array]:
    """Of Student's t distributions, each cut at the squared Mahalanobis distance `farthest`.

    `factors` are lower Cholesky factors; a zero on the diagonal holds that coordinate fixed. If
    some component `is_held` at zero, a point that is exactly there can come from no other.
    The `points` must ascend in their first coordinate.
    Returns the logarithm, a component drawn by its share of each density with `uniform`, and the
    squared distance from that component.
    """
    count, size = points.shape
    totals, labels, squares = np.zeros(count), np.zeros(count, np.int64), np.zeros(count)
    firsts, normal, over = points[:, 0].copy(), np.empty(size), np.empty(size)
    highest = log_heights.max()
    for k in range(len(means)):
        mean, factor, height = means[k], factors[k], np.exp(log_heights[k] - highest)
        power = freedom
        for a in range(size):
            over[a] = 1 / factor[a, a]
            power += factor[a, a] > 0
        reach = np.inf if is_angle[0] else factor[0, 0] * np.sqrt(farthest)
        start, stop = (
            np.searchsorted(firsts, mean[0] - reach),
            np.searchsorted(firsts, mean[0] + reach),
        )
        for i in range(start, stop):
            square = 0.0
            for a in range(size):
                offset = points[i, a] - mean[a]
                if is_angle[a]:
                    offset -= 2 * np.pi * np.rint(offset * (0.5 / np.pi))
                if factor[a, a] == 0:
                    normal[a] = 0.0 if offset == 0 else np.inf
                elif is_held[a] and points[i, a] == 0:
                    normal[a] = np.inf
                else:
                    for b in range(a):
                        offset -= factor[a, b] * normal[b]
                    normal[a] = offset * over[a]
                square += normal[a] ** 2
                if not square < farthest:
                    break
            if square < farthest:
                term = height * np.sqrt(freedom / (freedom + square)) ** power
                totals[i] += term
                # One uniform number serves every choice, since each leaves it uniform again.
                share = term / totals[i] if term else 0.0
                if uniform[i] < share:
                    labels[i], squares[i], uniform[i] = k, square, uniform[i] / share
                else:
                    uniform[i] = (uniform[i] - share) / (1 - share)
    return highest + np.log(totals), labels, squares
