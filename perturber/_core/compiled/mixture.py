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
    freedom: float,
    farthest: float,
    uniform: Array,
) -> tuple[Array, Array, Array]:
    """Of Student's t distributions, each cut at the squared Mahalanobis distance `farthest`.

    `factors` are lower Cholesky factors; a zero on the diagonal holds that coordinate fixed. If
    some component `is_held` at zero, a point that is exactly there can come from no other.
    Returns the logarithm, a component drawn by its share of each density with `uniform`, and the
    squared distance from that component.
    """
    count, size = points.shape
    logs, labels, squares = np.full(count, -np.inf), np.zeros(count, np.int64), np.zeros(count)
    firsts, reaches = means[:, 0].copy(), factors[:, 0, 0] * np.sqrt(farthest)
    normal, near = np.empty(size), np.empty(len(means), np.int64)
    terms, distances = np.empty(len(means)), np.empty(len(means))
    for i in range(count):
        found, top = 0, -np.inf
        for k in range(len(means)):
            if not (is_angle[0] or abs(points[i, 0] - firsts[k]) <= reaches[k]):
                continue
            square, free = 0.0, 0
            for a in range(size):
                offset = points[i, a] - means[k, a]
                if is_angle[a]:
                    offset -= 2 * np.pi * np.rint(offset / (2 * np.pi))
                if factors[k, a, a] == 0:
                    normal[a] = 0.0 if offset == 0 else np.inf
                elif is_held[a] and points[i, a] == 0:
                    normal[a] = np.inf
                else:
                    for b in range(a):
                        offset -= factors[k, a, b] * normal[b]
                    normal[a], free = offset / factors[k, a, a], free + 1
                square += normal[a] ** 2
                if not square < farthest:
                    break
            if square < farthest:
                near[found], distances[found] = k, square
                terms[found] = log_heights[k] - (freedom + free) / 2 * np.log(1 + square / freedom)
                top, found = max(top, terms[found]), found + 1
        total = 0.0
        for j in range(found):
            total += np.exp(terms[j] - top)
            terms[j] = total
        if total > 0:
            j = min(np.searchsorted(terms[:found], uniform[i] * total), found - 1)
            logs[i], labels[i], squares[i] = top + np.log(total), near[j], distances[j]
    return logs, labels, squares
