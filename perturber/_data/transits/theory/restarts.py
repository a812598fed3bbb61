"""Further starts at the leading periods: afresh if the signal is strong, and with tilts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...._base.workers import Workers
from ...._core import parameters as par
from ...._core.least_squares import sum_of_squares
from ...._core.types import Array
from ...._model.objective import Objective
from ...._model.whitening import JointWhitening
from ...._search.merge import distinct
from ...._search.proposals import Context
from ...._search.refine import gradually, improve, in_contention
from ...._search.scan import is_strong
from ..timing import Timings
from .starts import is_unusual
from .variations import redrawn

_MOST_VARIED, _MOST_TILTED = 5, 4  # leaders
_VARIED_ORBITS = 15_000  # starts times the orbits that each spans, which is what they cost
_FEWEST_VARIED, _MOST_STARTS = 12, 150  # for each period
_CORRELATED = 2.0  # a factor on variances, above which encounters may be at work
_SHARPEST = 3.0  # the most by which errors shrink at once
_TILTS = np.tan(np.radians([10, 17]) / 2)[:, None] * np.exp(1j * np.pi * np.arange(4) / 4)


def about_leaders(
    rough: Objective, fine: Objective, timings: Timings, rows: Array, context: Context
) -> Iterator[Array]:
    """At one period a strong signal has many modes, and the first found is seldom the best."""
    noise, workers = fine.noise, context.workers
    assert noise is not None
    is_poor = noise.exceeds_stated or _correlation(noise) > _CORRELATED
    is_doubted = is_poor or is_unusual(fine, rows[0])
    if is_loud := is_strong(rough, noise):
        heads = rows[distinct(fine, rows, _MOST_VARIED)]
        orbits = rough.dynamics.span * rough.dynamics.motions.max() / (2 * np.pi)
        count = int(np.clip(_VARIED_ORBITS / orbits / len(heads), _FEWEST_VARIED, _MOST_STARTS))
        costs = fine.costs(heads)
        heads = heads[is_doubted | in_contention(costs, costs.min())]
        found = _annealed(rough, noise, redrawn(rough, timings, heads, count, context.rng), workers)
        yield found
        rows = improve(_sharpened(rough, noise), np.vstack([found, heads]), 3, workers)[0]
    starts, coarse = (
        _tilted(rough, rows[distinct(fine, rows, _MOST_TILTED)]),
        replace(fine, fineness=0),
    )
    starts = _annealed(rough, noise, starts, workers) if is_loud and is_doubted else starts
    starts = improve(coarse, starts, 10, workers, goal=fine.costs(rows[:1]).min(initial=np.inf))[0]
    yield starts[distinct(fine, starts, 2 * _MOST_TILTED, variants=2)]


def _tilted(objective: Objective, rows: Array) -> Array:
    """One body at a time, and the tilted rows laid flat. No fit passes from either to the other."""
    unseen, tilts = np.array(objective.system.unseen(rows)), np.tile(_TILTS.ravel(), len(rows))
    starts, each = np.repeat(rows, _TILTS.size, axis=0), np.arange(len(tilts))
    bodies = unseen[(each + each // 4) % len(unseen)]
    par.bodies(starts)[each, bodies, par.TILT] = np.column_stack([tilts.real, tilts.imag])
    flat = rows[par.is_tilted(rows).any(axis=1)]
    par.bodies(flat)[..., par.TILT] = 0.0
    return np.vstack([starts, flat])


def _annealed(rough: Objective, noise: JointWhitening, starts: Array, workers: Workers) -> Array:
    """The best of these starts at each period, refined under ever smaller errors."""
    rows = improve(rough, starts, 10, workers)[0]
    if _correlation(noise) > _CORRELATED:
        rows = np.vstack([rows, gradually(rough, starts, workers)[0]])
    for stage, iterations in ((replace(rough, noise=noise), 12), (_sharpened(rough, noise), 25)):
        if len(rows):
            # Until the errors are small, the priors would outvote the data.
            rows = rows[np.argsort(sum_of_squares(stage.whitened_residuals(rows)))]
            most = max(len(rows) // 3, _FEWEST_VARIED)
            rows = rows[distinct(stage, rows, most, variants=max(most // 4, 6), merging=False)]
            rows = improve(stage, rows, iterations, workers)[0]
    return rows


def _sharpened(rough: Objective, noise: JointWhitening) -> Objective:
    """With errors nearer to the stated ones, as a better fit would leave them."""
    parts = (
        each.with_sigma(each.sigma / min(each.scale or 1.0, _SHARPEST)) for each in noise.parts
    )
    return replace(rough, noise=JointWhitening(tuple(parts)))


def _correlation(noise: JointWhitening) -> float:
    return max(part.correlation for part in noise.parts)
