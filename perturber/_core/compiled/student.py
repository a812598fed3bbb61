"""Student's t with rare blunders, as the likelihoods share it. Infinite freedom is a Gaussian."""

import math

import numpy as np

from ..types import Array
from . import compiled, inlined

MOST_ITERATIONS, CONVERGED = 30, 0.2  # of reweighted least squares; the latter in chi-squared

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
    if nu == np.inf:
        weights[:] = 1.0
        return
    for i in range(len(squares)):
        weights[i] = (nu + 1) / (nu + squares[i])
    log_height = _log_height(nu)
    for i in range(len(squares)):
        if squares[i] > _NEAREST_BLUNDER**2:
            share = 1 / (1 + np.exp(-_log_odds_of_blunder(squares[i], nu, log_height)))
            weights[i] += share * (2 / squares[i] - weights[i])


@inlined
def overstatement(nu: float) -> float:
    """The factor by which those weights exceed the mean curvature of the likelihood."""
    return 1 + 2 / (nu + 1)


@compiled
def student_deviance(squares: Array, nu: float, work: Array) -> float:
    """Minus twice the log density of residuals with these `squares`, in sigmas."""
    if nu == np.inf:
        return float(squares.sum() + len(squares) * np.log(2 * np.pi))
    log_height = _log_height(nu)
    deviance = -2 * len(squares) * log_height
    for i in range(len(squares)):
        work[i] = 1 + squares[i] / nu
        if squares[i] > _NEAREST_BLUNDER**2:
            deviance -= 2 * np.logaddexp(0, _log_odds_of_blunder(squares[i], nu, log_height))
    return deviance + (nu + 1) * log_product(work)


@inlined
def log_product(factors: Array) -> float:
    total = 0.0
    for first in range(0, len(factors), _FACTORS_AT_ONCE):
        product = 1.0
        for i in range(first, min(first + _FACTORS_AT_ONCE, len(factors))):
            product *= factors[i]
        total += np.log(product)
    return total


@compiled
def cholesky_solve(normal: Array, sizes: Array) -> None:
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
