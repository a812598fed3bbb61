"""The likelihood of residuals with heavy tails, with linear terms integrated out."""

import math

import numpy as np

from ..types import Array
from . import compiled
from .student import (
    CONVERGED,
    MOST_ITERATIONS,
    cholesky_solve,
    log_product,
    overstatement,
    student_deviance,
    student_weights,
)


@compiled
def student_log_likelihood(
    residuals: Array,
    errors: Array,
    freedom: Array,
    designs: Array,
    groups: Array,
    shared: Array,
    largest: float,
) -> Array:
    """For each lane of `residuals` and `errors` (lanes, N), under Student's t of that `freedom`.

    Each term of `designs` (lanes or 1, terms, N) is added with a standard normal size. So is an
    offset for each of the `groups` (N,), which is `shared` (lanes,) times the group's error. Their
    best sizes are found by reweighted least squares, and Laplace's method integrates about them.
    The last two sizes make a vector whose prior is cut at the length `largest`, if that is finite.
    """
    (lanes, count), terms = residuals.shape, designs.shape[1]
    out, normal, sizes = np.full(lanes, -np.inf), np.empty((terms, terms)), np.empty(terms)
    precision, weights, left = np.empty(count), np.empty(count), np.empty(count)
    weighted, fitted, squares = np.empty((terms, count)), np.empty(count), np.empty(count)
    most_groups = groups.max() + 1
    stiffness, totals = np.empty(most_groups), np.empty(most_groups)
    offsets, sums = np.empty(most_groups), np.empty((terms, most_groups))
    members = np.bincount(groups)
    for lane in range(lanes):
        values, nu, design = residuals[lane], freedom[lane], designs[lane % len(designs)]
        if not np.isfinite(values.sum()):
            continue
        for i in range(count):
            precision[i] = weights[i] = 1 / errors[lane, i] ** 2
            left[i] = np.inf
        used = most_groups if shared[lane] > 0 else 0
        if used:
            stiffness[:] = 0.0
            for i in range(count):
                stiffness[groups[i]] += precision[i] / (members[groups[i]] * shared[lane] ** 2)
        for _ in range(MOST_ITERATIONS):
            for a in range(terms):
                for i in range(count):
                    weighted[a, i] = design[a, i] * weights[i]
                sizes[a] = np.dot(weighted[a], values)
            if terms:
                np.dot(weighted, design.T, normal)
            for a in range(terms):
                normal[a, a] += 1
            if used:
                # Each group's offset is eliminated by hand, since no two overlap.
                totals[:], offsets[:], sums[:] = stiffness, 0.0, 0.0
                for i in range(count):
                    totals[groups[i]] += weights[i]
                    offsets[groups[i]] += weights[i] * values[i]
                for a in range(terms):
                    for i in range(count):
                        sums[a, groups[i]] += weighted[a, i]
                if terms:
                    shares = sums / totals
                    sizes -= np.dot(shares, offsets)
                    normal -= np.dot(shares, sums.T)
            cholesky_solve(normal, sizes)
            fitted[:] = 0.0
            for a in range(terms):
                for i in range(count):
                    fitted[i] += sizes[a] * design[a, i]
                for g in range(used):
                    offsets[g] -= sizes[a] * sums[a, g]
            if used:
                offsets /= totals
                for i in range(count):
                    fitted[i] += offsets[groups[i]]
            for i in range(count):
                now = values[i] - fitted[i]
                fitted[i], left[i] = (now - left[i]) ** 2, now
                squares[i] = precision[i] * now * now
            student_weights(squares, nu, weights)
            for i in range(count):
                weights[i] *= precision[i]
            if np.dot(fitted, weights) < CONVERGED or nu == np.inf:
                break
        # The weights' overstatement counts in each term that is measured.
        deviance, excess = 0.0, np.log(overstatement(nu))
        for a in range(terms):
            square = normal[a, a] ** 2
            deviance += sizes[a] ** 2 + np.log(square) - excess * (1 - 1 / square)
        for g in range(used):
            square = totals[g] / stiffness[g]
            deviance += offsets[g] ** 2 * stiffness[g] + np.log(square) - excess * (1 - 1 / square)
        if largest < np.inf:
            error = 1 / normal[-1, -1]
            beyond = (np.sqrt(sizes[-1] ** 2 + sizes[-2] ** 2 + error**2) - largest) / error
            inside = max(math.erfc(beyond / np.sqrt(2)) / 2, 1e-300)
            deviance -= 2 * np.log(inside / -np.expm1(-(largest**2) / 2))
        deviance += student_deviance(squares, nu, fitted) - log_product(precision)
        if np.isfinite(deviance):
            out[lane] = -deviance / 2
    return out
