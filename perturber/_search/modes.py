"""The modes of the posterior for one number of unseen bodies, under the noise of the best."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.workers import Workers
from .._core import parameters as par
from .._core.least_squares import sum_of_squares
from .._core.types import Array
from .._model.objective import Objective
from .explore import RoughFits, add_body, fit_observed, search_again
from .merge import MODES_IN_CANDIDATE, distinct
from .polish import polish
from .proposals import Context, Scan, leaves_next_to_nothing, searchable
from .refine import DECISIVE, improve, in_contention, linearized_at, merged

_QUICK_MODES, USUAL_MODES, _MOST_MODES = 6, 12, 30
_MOST_SEARCHES = 3
_NEW_LEADER = 10.0  # in chi-squared: a rival this much better leaves another noise
_COARSE_NOISE = 0.02  # of the rough noise: below it, the coarse model's own error would be judged


class Modes(NamedTuple):
    rough: Objective  # in which they were sought
    objective: Objective  # under the noise that the best leaves
    rows: Array  # best first; there may be none
    scan: Scan


def observed_modes(objective: Objective, context: Context) -> Modes:
    """With no unseen body."""
    return _finished(fit_observed(objective, context), context, searches=0)


def modes_with_one_more(fewer: Modes, context: Context, *, brief: bool, tries: int = 1) -> Modes:
    """The first of ``fewer.rows`` is the base. Each of the `tries` has its own random starts."""
    simpler, best = fewer.objective.with_base(fewer.rows[0]), fewer.rows[0]
    if all(each.is_quiet(simpler, context) for each in searchable(simpler)):
        nothing = np.empty((0, len(best) + par.PER_BODY))
        return Modes(fewer.rough, simpler, nothing, Scan(nothing))
    rough = linearized_at(fewer.rough, best) if simpler.system.unseen(best) else fewer.rough
    others = fewer.rows[distinct(rough, fewer.rows, USUAL_MODES)[1:]]
    found = add_body(rough, others, context, brief=brief)
    for _ in range(tries - 1):
        again = add_body(rough, others, context, brief=brief)
        leaders = again.rows[distinct(rough, again.rows, _MOST_MODES, variants=MODES_IN_CANDIDATE)]
        rows, costs = merged(found[1:3], improve(found.objective, leaders, 2, context.workers))
        found = found._replace(rows=rows, costs=costs)
    is_approximate = any(each.scans_theory for each in searchable(rough))
    searches = _MOST_SEARCHES if is_approximate and not (brief or context.is_quick) else 0
    return _finished(found, context, searches=searches)


def with_starts(modes: Modes, starts: Array, workers: Workers) -> Modes:
    """The same modes, and those that these further starts lead to."""
    objective = modes.objective
    rows, costs = modes.rows, objective.costs(modes.rows)
    goal = costs[0] + DECISIVE
    rows, further = merged((rows, costs), improve(objective, starts, 10, workers, goal=goal))
    if further[0] < costs[0] - _NEW_LEADER:
        objective, rows = refine_modes(modes.rough, rows, _MOST_MODES, workers)
        return modes._replace(objective=objective, rows=rows) if len(rows) else modes
    is_kept = in_contention(further, further[0]) | np.isin(further, costs)
    return modes._replace(rows=_distinct_modes(objective, rows[is_kept]))


def refine_modes(
    rough: Objective, rows: Array, most: int, workers: Workers
) -> tuple[Objective, Array]:
    """Refit the `rows`, which come best first, under the noise that the best of them leaves."""
    rows = rows[distinct(rough, rows, 3 * most // 2, variants=MODES_IN_CANDIDATE)]
    rows = _worth_refining(rough, rows)
    objective = replace(rough, noise=rough.fitted_noise(rows[0]))
    assert objective.noise is not None and rough.noise is not None
    if len(rows) > 1 and np.median(objective.noise.sigma / rough.noise.sigma) > _COARSE_NOISE:
        rows, costs = improve(objective, rows, 4, workers)
        best = costs.min(initial=np.inf)
        near = in_contention(costs, best)
        leading = improve(objective, rows[near], 30, workers, goal=best + DECISIVE)[0]
        rows = np.vstack([leading, rows[~near]])
    # A close encounter can flatter an orbit that shorter steps then throw apart.
    rows = rows[np.isfinite(replace(objective, fineness=1).costs(rows))] if len(rows) else rows
    for _ in range(3 * bool(len(rows))):
        objective, best_row = polish(objective, rows[0])
        leader = best_row[None], objective.costs(best_row[None])
        others = _worth_refining(rough, _distinct_modes(rough, np.vstack([best_row, rows[1:]])))[1:]
        rows, costs = merged(leader, _runners_up(objective, leader[1][0], others, workers))
        if costs[0] > leader[1][0] - _NEW_LEADER:
            break
    return objective, _distinct_modes(objective, rows)


def _finished(found: RoughFits, context: Context, *, searches: int) -> Modes:
    """With up to so many further `searches`, for as long as each finds a better fit."""
    rough, workers = found.objective, context.workers
    if not len(found.rows):
        return Modes(rough, rough, found.rows, found.scan)
    most = _QUICK_MODES if context.is_quick else _MOST_MODES
    modes = Modes(rough, *refine_modes(rough, found.rows, most, workers), found.scan)
    modes = _restarted(modes, context)
    for _ in range(searches if len(modes.rows) else 0):
        before, best = modes.objective, modes.rows[0]
        if leaves_next_to_nothing(before, best):
            break
        assert before.noise is not None
        modes = with_starts(modes, search_again(rough, before.noise, best, context), workers)
        if modes.objective is before:
            break
        modes = _restarted(modes, context)
    return modes


def _restarted(modes: Modes, context: Context) -> Modes:
    for dataset in searchable(modes.rough) if len(modes.rows) else ():
        for starts in dataset.propose_again(modes.rough, modes.objective, modes.rows, context):
            modes = with_starts(modes, starts, context.workers)
    return modes


def _runners_up(
    objective: Objective, best: float, rows: Array, workers: Workers
) -> tuple[Array, Array]:
    if not len(rows):
        return rows, np.empty(0)
    # The coarse model is the judge here: a change of step alone can shift a resonance's phase.
    costs = sum_of_squares(replace(objective, fineness=0).whitened_residuals(rows))
    near = in_contention(costs, best)
    room = max(0, USUAL_MODES - near.sum())
    groups = ((rows[near], 15), (rows[~near][:room], 3))
    return merged(*(improve(objective, *each, workers, goal=best + DECISIVE) for each in groups))


def _worth_refining(rough: Objective, rows: Array) -> Array:
    return max((each.worth_refining(rough, rows) for each in searchable(rough)), key=len)


def _distinct_modes(objective: Objective, rows: Array) -> Array:
    kept = distinct(objective, rows, _MOST_MODES, variants=MODES_IN_CANDIDATE)
    return par.with_senses(rows[kept])
