"""Gaussian processes with a semiseparable covariance, in linear time.

Its factor L D L^T is semiseparable too (Foreman-Mackey et al. 2017, AJ 154, 220). A *kernel* holds
a decay rate c, an angular frequency w, a smoothness s of 0 or 1, and variances a_k. At a lag t, the
covariance is

    (1 + s c t) exp(-c t) sum_k a_k cos(k w t).

Its envelope is that of an Ornstein-Uhlenbeck process or, if smooth, of a Matern process of order
3/2 (Delisle et al. 2022, A&A 659, A182).
"""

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

DECAY, FREQUENCY, SMOOTHNESS, VARIANCES = range(4)


@compiled
def generators(elapsed: Array, kernel: Array) -> tuple[Array, Array, Array]:
    """U and V (N, rank), and the fading from each time's predecessor to it (N,).

    The covariance of a time with an earlier one is U . V, times the fading between them.
    """
    count, harmonics, decay = len(elapsed), len(kernel) - VARIANCES - 1, kernel[DECAY]
    waves = 1 + 2 * harmonics
    rank = 2 * waves if kernel[SMOOTHNESS] else waves
    later, earlier, fading = np.empty((count, rank)), np.ones((count, rank)), np.ones(count)
    later[:, 0] = kernel[VARIANCES]
    for n in range(1, count):
        fading[n] = np.exp(decay * (elapsed[n - 1] - elapsed[n]))
    for n in range(count * (rank > 1)):
        angle, age = kernel[FREQUENCY] * elapsed[n], decay * elapsed[n]
        turn_cos, turn_sin, cos, sin = np.cos(angle), np.sin(angle), 1.0, 0.0
        for k in range(1, harmonics + 1):
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
            earlier[n, 2 * k - 1], earlier[n, 2 * k] = cos, sin
            later[n, 2 * k - 1] = kernel[VARIANCES + k] * cos
            later[n, 2 * k] = kernel[VARIANCES + k] * sin
        for i in range(rank - waves):
            later[n, waves + i], earlier[n, waves + i] = -later[n, i], age * earlier[n, i]
            later[n, i] *= 1 + age
    return later, earlier, fading


@compiled
def factor(later: Array, earlier: Array, fading: Array, white: Array) -> tuple[Array, Array]:
    """D (N,), and W (N, rank), which takes V's place in L. `white` are variances to add."""
    count, rank = later.shape
    pivots, gains, known = np.empty(count), np.empty((count, rank)), np.zeros((rank, rank))
    last, news, pivot = np.zeros(rank), np.empty(rank), 0.0
    for n in range(count):
        square = fading[n] ** 2
        for j in range(rank):
            news[j] = earlier[n, j]
        for i in range(rank):
            own, weight = pivot * last[i], later[n, i]
            for j in range(rank):
                entry = square * (known[i, j] + own * last[j])
                known[i, j] = entry
                news[j] -= weight * entry
        unknown = 0.0
        for j in range(rank):
            unknown += news[j] * later[n, j]
        pivots[n] = pivot = white[n] + max(unknown, 0.0)
        inverse = 1 / pivot
        for j in range(rank):
            gains[n, j] = last[j] = news[j] * inverse
    return pivots, gains


@compiled
def solve_lower(later: Array, gains: Array, fading: Array, values: Array) -> None:
    """Replace `values` (N, columns) by L^-1 times them."""
    (count, rank), columns = later.shape, values.shape[1]
    state = np.zeros((columns, rank))
    for n in range(1, count):
        fade = fading[n]
        for k in range(columns):
            before, foretold = values[n - 1, k], 0.0
            for i in range(rank):
                own = fade * (state[k, i] + gains[n - 1, i] * before)
                state[k, i] = own
                foretold += later[n, i] * own
            values[n, k] -= foretold


@compiled
def solve_upper(later: Array, gains: Array, fading: Array, values: Array) -> None:
    """Replace `values` (N,) by L^-T times them."""
    count, rank = later.shape
    state = np.zeros(rank)
    for n in range(count - 2, -1, -1):
        fade, after, total = fading[n + 1], values[n + 1], 0.0
        for i in range(rank):
            state[i] = fade * (state[i] + later[n + 1, i] * after)
            total += gains[n, i] * state[i]
        values[n] -= total


@compiled
def _fit_terms(
    later: Array, earlier: Array, fading: Array, white: Array, columns: Array
) -> tuple[Array, Array, float]:
    """The terms' best sizes; C^-1 times what they leave; and ln det of C with the terms in it.

    `columns` (N, terms + 1) are the terms, and then the residuals.
    """
    count, terms = len(white), columns.shape[1] - 1
    pivots, gains = factor(later, earlier, fading, white)
    solved, normal, sizes = columns.copy(), np.eye(terms), np.zeros(terms)
    solve_lower(later, gains, fading, solved)
    for n in range(count):
        for a in range(terms):
            weighted = solved[n, a] / pivots[n]
            sizes[a] += weighted * solved[n, terms]
            for b in range(a + 1):
                normal[a, b] += weighted * solved[n, b]
    cholesky_solve(normal, sizes)
    pulls = solved[:, terms].copy()
    for n in range(count):
        for a in range(terms):
            pulls[n] -= sizes[a] * solved[n, a]
        pulls[n] /= pivots[n]
    solve_upper(later, gains, fading, pulls)
    return sizes, pulls, log_product(pivots) + 2 * np.log(np.diag(normal)).sum()


@compiled
def process_log_likelihood(
    residuals: Array, errors: Array, freedom: Array, design: Array, elapsed: Array, kernels: Array
) -> Array:
    """As `student_log_likelihood`, with a process added for each lane of `kernels` (lanes, k).

    Laplace's method integrates over the process too, and is exact for Gaussian errors.
    """
    (lanes, count), terms = residuals.shape, len(design)
    out, columns = np.full(lanes, -np.inf), np.empty((count, terms + 1))
    weights, squares, work = np.empty(count), np.empty(count), np.empty(count)
    columns[:, :terms] = design.T
    for lane in range(lanes):
        values, nu, stated = residuals[lane], freedom[lane], errors[lane] ** 2
        if not np.isfinite(values.sum()):
            continue
        later, earlier, fading = generators(elapsed, kernels[lane])
        columns[:, terms], white, left = values, stated.copy(), np.full(count, np.inf)
        for _ in range(MOST_ITERATIONS):
            _, pulls, log_determinant = _fit_terms(later, earlier, fading, white, columns)
            change = 0.0
            for n in range(count):
                now = white[n] * pulls[n]
                change += (now - left[n]) ** 2 / white[n]
                left[n], squares[n] = now, now * now / stated[n]
            student_weights(squares, nu, weights)
            white = stated / weights
            if change < CONVERGED or nu == np.inf:
                break
        # The chi-squared of the terms and the process, under their own priors.
        deviance = np.dot(pulls, values - left)
        if nu < np.inf:
            white *= overstatement(nu)
            log_determinant = _fit_terms(later, earlier, fading, white, columns)[2]
        deviance += log_determinant - log_product(white / stated)
        deviance += student_deviance(squares, nu, work)
        if np.isfinite(deviance):
            out[lane] = -deviance / 2
    return out
