"""The density of a mixture of thousands of narrow components, most of which are far off."""

import numpy as np

from ..types import Array
from . import compiled

_AT_ONCE = 128  # points, whose offsets then stay in the processor's cache
_FAR = 1e100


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
    The `points` (coordinates, n) must ascend in their first coordinate.
    Returns the logarithm, a component drawn by its share of each density with `uniform`, and the
    squared distance from that component.
    """
    size, count = points.shape
    totals, labels, squares = np.zeros(count), np.zeros(count, np.int64), np.zeros(count)
    offsets, normal = np.zeros((size, _AT_ONCE)), np.empty((size, _AT_ONCE))
    inverse, distances = np.zeros((size, size)), np.empty(_AT_ONCE)
    highest = log_heights.max()
    for k in range(len(means)):
        mean, factor, height = means[k], factors[k], np.exp(log_heights[k] - highest)
        reach = np.inf if is_angle[0] else factor[0, 0] * np.sqrt(farthest)
        start = np.searchsorted(points[0], mean[0] - reach)
        stop, power = np.searchsorted(points[0], mean[0] + reach), freedom
        for a in range(size * (stop > start)):
            power += factor[a, a] > 0
            inverse[a, a] = 1 / factor[a, a] if factor[a, a] > 0 else _FAR
            for b in range(a):
                total = 0.0
                for c in range(b, a):
                    total += factor[a, c] * inverse[c, b]
                inverse[a, b] = -total * inverse[a, a]
        for first in range(start, stop, _AT_ONCE):
            width = min(_AT_ONCE, stop - first)
            for a in range(size):
                own, into = points[a, first:], offsets[a]
                for i in range(width):
                    into[i] = own[i] - mean[a]
                if is_angle[a]:
                    for i in range(width):
                        into[i] -= 2 * np.pi * np.rint(into[i] * (0.5 / np.pi))
                if is_held[a] and factor[a, a] > 0:
                    for i in range(width):
                        into[i] = _FAR if own[i] == 0 else into[i]
            np.dot(inverse, offsets, normal)
            distances[:] = 0.0
            for a in range(size):
                for i in range(width):
                    distances[i] += normal[a, i] ** 2
            for i in range(first, first + width):
                square = distances[i - first]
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
