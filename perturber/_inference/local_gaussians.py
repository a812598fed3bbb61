"""Gaussians that follow the posterior locally, from its derivatives.

A mode is often a thin, curved valley, which no single Gaussian fits. Each of these is as thin as
the valley where it stands, and only as long as the valley is straight.
"""

from functools import partial

import numpy as np

from .._base.workers import Workers
from .._core import least_squares
from .._core import parameters as par
from .._core.types import Array
from .._core.vectors import norm
from .._model.objective import Objective
from .._search.refine import alike_in_freedom

_BEND = 0.7  # sigmas by which the valley may leave a Gaussian's axis, one sigma along it
_WIDEST = 1.0  # in units of a parameter's large change
_MOST_ITERATIONS, _ARRIVED = 5, 9.0  # the latter in chi-squared, of a last step
_ROWS_AT_ONCE = 1500


def local_gaussians(
    objective: Objective, points: Array, workers: Workers
) -> tuple[Array, Array, Array, Array]:
    """Means, with spreads that are cut to the straight part, and uncut; and the passes taken.

    Each point is first moved across its valley to the floor. One that fails is left out.
    """
    size = max(_ROWS_AT_ONCE * 200 // max(objective.size, 200) // points.shape[1], 4)
    points = points[np.argsort(objective.steps(points), kind="stable")]
    batches = [
        batch
        for own in alike_in_freedom(points)
        for batch in np.array_split(points[own], -(-len(own) // size))
    ]
    parts = zip(*workers.map(partial(_fitted, objective), batches), strict=True)
    means, spreads, uncut, passes = map(np.concatenate, parts)
    sound = np.isfinite(means).all(axis=1) & np.isfinite(spreads).all(axis=(1, 2))
    return means[sound], spreads[sound], uncut[sound], passes[sound]


@np.errstate(all="ignore")
def _fitted(objective: Objective, points: Array) -> tuple[Array, Array, Array, Array]:
    free, points = objective.free(points), points.copy()
    most = len(objective.prior.parameters(par.count(points)))
    spreads, uncut = np.zeros((2, len(points), most, points.shape[1]))
    is_sharp = objective.fineness > 1  # such data need accurate derivatives too
    active, passes = np.arange(len(points)), np.zeros(len(points))
    for _ in range(_MOST_ITERATIONS):
        terms, jacobians = least_squares.linearize(
            objective, points[active], free, central=is_sharp
        )
        scales, jacobians = objective.scales(points[active])[0][:, free], np.nan_to_num(jacobians)
        squares, vectors = least_squares.decompose(jacobians * scales[..., None])
        axes = np.zeros((len(active), len(free), points.shape[1]))
        axes[..., free] = vectors * scales[:, None] / np.sqrt(squares + _WIDEST**-2)[..., None]
        slopes = axes[..., free] @ jacobians
        ends = objective.terms(points[active, None] + axes, points[active])
        # An axis that leaves the prior's range says nothing of the bend.
        bends = np.nan_to_num(norm(ends - terms[:, None] - slopes), nan=4 * _BEND)
        # What even the straightest axis shows is rounding error.
        bends = np.maximum(bends - 2 * bends.min(axis=1, keepdims=True), 0)
        shortening = 1 / np.sqrt(np.maximum(bends / _BEND, 1))
        moves = -(slopes @ terms[..., None])[..., 0] * shortening
        uncut[active, : len(free)] = axes
        spreads[active, : len(free)] = axes = axes * shortening[..., None]
        # No step may leave the straight part by much.
        moves = np.where(shortening < 1, moves.clip(-2, 2), moves)
        points[active] += (moves[:, None] @ axes)[:, 0]
        passes[active] += (2 + is_sharp) * len(free) + 1
        is_far = np.sum(moves**2, axis=1) > _ARRIVED + len(free)
        if not len(
            active := active[is_far & np.isfinite(objective.scales(points[active])[0]).all(axis=1)]
        ):
            break
    return points, spreads, uncut, passes
