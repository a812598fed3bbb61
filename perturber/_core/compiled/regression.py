"""The likelihood of residuals with heavy tails, with linear terms integrated out."""

import math

import numpy as np

from ..types import Array
from . import compiled, inlined

_MOST_ITERATIONS, _CONVERGED = 30, 0.2  # the latter in chi-squared
_FACTORS_AT_ONCE = 8  # whose product cannot overflow; one logarithm then serves them all
# One value in a thousand is a blunder, which lies beyond four sigma and has Cauchy's tails. So one
# gross error need not make the tails of all the rest heavy.
_BLUNDERS, _NEAREST_BLUNDER = 1e-3, 4.0


@inlined
def _log_height(nu: float) -> float:
    """Of Student's t at zero, with its share of the whole."""
    height = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - np.log(np.pi * nu) / 2
    return height + np.log1p(-_BLUNDERS)


@inlined
def _log_odds_of_blunder(square: float, nu: float, log_height: float) -> float:
    """For a residual beyond the nearest blunder, whose square in sigmas is given."""
    density = 0.75 * _NEAREST_BLUNDER * (1 - _NEAREST_BLUNDER**2 / square) / square
    return np.log(_BLUNDERS * density) - log_height + (nu + 1) / 2 * np.log1p(square / nu)


@compiled
def student_weights(squares: Array, nu: float, weights: Array) -> None:
    """Fill in the `weights` under which least squares has this likelihood's gradient."""
    for i in range(len(squares)):
        weights[i] = (nu + 1) / (nu + squares[i])
    log_height = _log_height(nu)
    for i in range(len(squares)):
        if squares[i] > _NEAREST_BLUNDER**2:
            share = 1 / (1 + np.exp(-_log_odds_of_blunder(squares[i], nu, log_height)))
            weights[i] += share * (2 / squares[i] - weights[i])


@inlined
def _solve(normal: Array, sizes: Array) -> None:
    """Replace `normal` by its Cholesky factor, and the right-hand side `sizes` by the solution."""
    count = len(sizes)
    for i in range(count):
        for j in range(i + 1):
            total = normal[i, j]
            for k in range(j):
                total -= normal[i, k] * normal[j, k]
            normal[i, j] = np.sqrt(total) if i == j else total / normal[j, j]
        for k in range(i):
            sizes[i] -= normal[i, k] * sizes[k]
        sizes[i] /= normal[i, i]
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            sizes[i] -= normal[k, i] * sizes[k]
        sizes[i] /= normal[i, i]


@inlined
def _log_product(factors: Array) -> float:
    total = 0.0
    for first in range(0, len(factors), _FACTORS_AT_ONCE):
        product = 1.0
        for i in range(first, min(first + _FACTORS_AT_ONCE, len(factors))):
            product *= factors[i]
        total += np.log(product)
    return total


@compiled
def student_log_likelihood(
    residuals: Array,
    errors: Array,
    freedom: Array,
    design: Array,
    groups: Array,
    shared: Array,
    largest: float,
) -> Array:
    """For each lane of `residuals` and `errors` (lanes, N), under Student's t of that `freedom`.

    Each row of `design` (terms, N) is added with a standard normal size. So is an offset for each
    of the `groups` (N,), which is `shared` (lanes,) times the group's error. Their best sizes are
    found by iteratively reweighted least squares, and Laplace's method integrates about them.
    The last two sizes make a vector whose prior is cut at the length `largest`, if that is finite.
    """
    (lanes, count), terms = residuals.shape, len(design)
    out, normal, sizes = np.full(lanes, -np.inf), np.empty((terms, terms)), np.empty(terms)
    precision, weights, left = np.empty(count), np.empty(count), np.empty(count)
    weighted, fitted, squares = np.empty((terms, count)), np.empty(count), np.empty(count)
    most_groups = groups.max() + 1
    stiffness, totals = np.empty(most_groups), np.empty(most_groups)
    offsets, sums = np.empty(most_groups), np.empty((terms, most_groups))
    members = np.bincount(groups)
    for lane in range(lanes):
        values, nu = residuals[lane], freedom[lane]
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
        for _ in range(_MOST_ITERATIONS):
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
            _solve(normal, sizes)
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
            if np.dot(fitted, weights) < _CONVERGED:
                break
        # Weights overstate the curvature of Student's t by this, in each term that is measured.
        deviance, excess = 0.0, np.log((nu + 3) / (nu + 1))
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
        log_height = _log_height(nu)
        for i in range(count):
            fitted[i] = 1 + squares[i] / nu
            if squares[i] > _NEAREST_BLUNDER**2:
                deviance -= 2 * np.logaddexp(0, _log_odds_of_blunder(squares[i], nu, log_height))
        deviance += (nu + 1) * _log_product(fitted) - _log_product(precision)
        if np.isfinite(deviance):
            out[lane] = count * log_height - deviance / 2
    return out
