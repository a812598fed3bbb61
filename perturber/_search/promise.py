"""Which of many fits are worth keeping, and how finely they must be integrated.

The lowest chi-squared tends to belong to a heavy planet on a finely tuned orbit. An ordinary planet
that fits a little worse often has far more evidence, which Laplace's approximation shows.
"""

from dataclasses import replace

import numpy as np

from .._core import least_squares
from .._core import parameters as par
from .._core.types import Array
from .._model.objective import Objective
from .merge import MODES_IN_CANDIDATE, distinct
from .refine import MARGIN, alike_in_freedom

_COMPARED = 4  # times as many fits as are kept
_BY_COST = 0.4  # the share of those that is kept for its chi-squared alone
_MAY_MATTER, _MOST_CHECKED = 5.0, 12  # a lag in ln evidence, for a fit whose integration is checked
_STEP_MATTERS = 1.0  # in chi-squared, of a change that no refit can absorb


def promising(objective: Objective, rows: Array, most: int) -> Array:
    """Indices, in order, of at most `most` distinct `rows`, which come best first."""
    kept = distinct(objective, rows, _COMPARED * most, variants=MODES_IN_CANDIDATE)
    if len(kept) <= most:
        return kept
    costs = objective.costs(rows[kept])
    near = np.flatnonzero(costs < costs.min() + MARGIN)
    if len(near) <= most:
        return kept[np.sort(np.argsort(costs, kind="stable")[:most])]
    by_evidence = near[np.argsort(-_laplace(objective, rows[kept[near]])[0])]
    # One mode of each candidate comes before a second of any.
    firsts = by_evidence[distinct(objective, rows[kept[by_evidence]], most // 2)]
    order = np.r_[: int(_BY_COST * most), firsts, by_evidence]
    return kept[np.sort(order[np.sort(np.unique(order, return_index=True)[1])][:most])]


def most_probable(objective: Objective, rows: Array) -> Array:
    """The few `rows` that hold most of the evidence, by Laplace's approximation; the best first."""
    logs = _laplace(objective, rows)[0]
    order = np.argsort(-logs)[:_MOST_CHECKED]
    return rows[order[logs[order] >= logs.max() - _MAY_MATTER]]


def rough_evidence(objective: Objective, row: Array) -> float:
    """The ln evidence of a mode by Laplace's approximation, comparable between different noises.

    ``objective.noise`` must be about that which the mode leaves.
    """
    logs, left = _laplace(objective, row[None])
    if not np.isfinite(logs[0]):
        return -np.inf
    return float(logs[0] + np.sum(left**2) / 2 + objective.marginal_log_likelihoods(row).sum())


def needs_shorter_steps(objective: Objective, rows: Array) -> bool:
    """Whether the coarse integration misjudges any of these fits that could be probable."""
    if objective.fineness or not len(rows):
        return False
    fine = replace(objective, fineness=1)
    costs = np.minimum(objective.costs(rows), fine.costs(rows))
    rows = rows[np.argsort(costs)][np.sort(costs) < costs.min() + MARGIN]
    if not len(rows := rows[distinct(objective, rows, _MOST_CHECKED)]):
        return False
    coarse_logs, coarse_left = _laplace(objective, rows)
    fine_logs, fine_left = _laplace(fine, rows)
    logs = np.maximum(coarse_logs, fine_logs)
    changes = least_squares.sum_of_squares(fine_left - coarse_left)
    return bool(np.any(changes[logs > logs.max() - _MAY_MATTER] > _STEP_MATTERS))


def share_misjudged(objective: Objective, rows: Array) -> float:
    """The share of these rows at which the coarse integration's error matters."""
    coarse, fine = (_laplace(replace(objective, fineness=each), rows)[1] for each in (0, 1))
    return float(np.mean(least_squares.sum_of_squares(fine - coarse) > _STEP_MATTERS))


@np.errstate(all="ignore")
def _laplace(objective: Objective, rows: Array) -> tuple[Array, Array]:
    """The ln evidence of each, but for a constant; and its residuals after a linear refit."""
    logs, left, size = np.empty(len(rows)), np.empty((len(rows), objective.size)), objective.size
    for own in alike_in_freedom(rows):
        free = objective.free(rows[own])
        terms, jacobians = map(np.nan_to_num, least_squares.linearize(objective, rows[own], free))
        scales = objective.scales(rows[own])[0][:, free]
        jacobians *= scales[..., None]
        curvatures, axes = least_squares.decompose(jacobians)
        curvatures += 1  # no axis is longer than a large change
        slopes = axes @ jacobians
        steps = (slopes @ terms[..., None])[..., 0] / curvatures
        left[own] = (terms - (steps[:, None] @ slopes)[:, 0])[:, :size]
        volumes = np.log(scales * np.sqrt(2 * np.pi / curvatures)).sum(axis=1)
        # Far from a mode, a linear refit promises more than any real one would give.
        squares = np.maximum(
            np.sum(left[own] ** 2, 1), np.sum(terms[:, :size] ** 2, 1) - MARGIN / 5
        )
        logs[own] = np.where(terms.any(axis=1), volumes - squares / 2, -np.inf)
    senses = par.with_senses(rows)
    logs += objective.prior.log_density(senses) + objective.prior.log_survival(senses)
    return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf), left
