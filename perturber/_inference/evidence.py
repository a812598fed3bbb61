"""The evidence and the draws for one number of unseen bodies.

The modes, the data sets' grids and the fit with one body fewer only shape the proposal. It is
improved for as long as that pays, and the answer comes from draws of the last one alone.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._core import parameters as par
from .._core.types import Array
from .._model.objective import Objective
from .._search.proposals import Context, searchable
from .proposal import ProposalBuilder, Sampled
from .smc import Particles, Proposal, anneal, importance_sample
from .target import Target

# Shares of the work: for the valleys, for the grid, and for one round of new components.
_VALLEY_SHARE, _GRID_SHARE, _ROUND_SHARE = 0.2, 0.12, 0.06
_ADAPTING_SHARE, _LAST_SHARE = 0.55, 0.3  # up to which rounds begin, and what the last is left
_GRID_TRIAL, _GRID_WORTH = 0.2, 1e-3  # its first part, and the evidence that this must hold
_LEAST_SHARE = 0.003  # for a first trial, since a few draws can look better than they are
_UNLIKELY, _UNLIKELY_SHARE = 0.2, 0.3  # a number of bodies that needs no error bars, and its work
_DRAWS_PER_COMPONENT, _FEWEST_DRAWS, _MOST_DRAWS = 6, 64, 200_000
_FEWEST_ADDED, _MOST_ADDED, _MOST_ROUNDS = 32, 400, 24
_SETTLED = 0.2  # a rise in ln evidence from one round to the next
_FEWEST_WORTH = 40  # independent draws: if plain ones cannot give so many, they are annealed
_GAUSSIAN = 0.3  # the share of its draws that a proposal is worth if it has the posterior's shape
_WORTH_GOING_ON = 2.0  # times the work so far, within which more draws are better than adapting
_FEWEST_PARTICLES, _MOST_PARTICLES, _MOVES = 64, 2000, 40


class Goal(NamedTuple):
    """When to stop sampling. The sizes are numbers of independent draws."""

    work: float  # see `Dynamics.work`
    size: float
    size_with_rivals: float  # where two outcomes are equally probable
    size_if_gaussian: float  # where one mode is certain, and its error bars need no draws


def sample(
    objective: Objective,
    modes: Array,
    goal: Goal,
    context: Context,
    *,
    fewer: Sampled | None = None,
    base: Array | None = None,
    log_odds: float = 0.0,
) -> Sampled:
    """The posterior, with as many bodies as the rows of `modes` have. The first is the best.

    `fewer` is the posterior with one body fewer and `base` its best fit, if they are known.
    `log_odds` are the prior odds for the further body, by which the goal's rivals are judged.
    """
    rng, target = context.rng, Target(objective, context.workers)
    builder = ProposalBuilder(target, objective, modes, fewer, rng)
    affordable = goal.work / builder.cost_of_component
    builder.start(_VALLEY_SHARE * goal.work)
    from_grid = int(min(_GRID_SHARE * affordable, goal.size_with_rivals))
    for dataset in searchable(objective) if base is not None else ():
        rows = rng.permutation(dataset.grid_proposal(objective.with_base(base), from_grid, context))
        first, rest = np.split(rows, [max(int(_GRID_TRIAL * len(rows)), _FEWEST_ADDED)])
        if builder.add(first) > _GRID_WORTH:
            builder.add(rest)
    against = -np.inf if fewer is None else fewer.particles.log_evidence - log_odds
    most_added, most_work, before = int(_ROUND_SHARE * affordable), 1.9 * goal.work, np.nan
    earlier = None  # the draws of those proposals under which the evidence had settled
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        proposal = builder.proposal()
        draws = goal.work / proposal.cost(target)
        count = min(_DRAWS_PER_COMPONENT * len(proposal.orbits), _ROUND_SHARE * draws)
        count = max(count, _LEAST_SHARE * draws, _FEWEST_DRAWS)
        particles = importance_sample(target, proposal, int(count), rng)
        if (
            rounds_left == _MOST_ROUNDS - 1
            and expit(max(particles.log_evidence, before) - against) < _UNLIKELY
        ):
            goal = goal._replace(work=goal.work * _UNLIKELY_SHARE)
        is_last = not rounds_left or most_added < 4 or target.work > _ADAPTING_SHARE * goal.work
        is_gaussian = rounds_left == _MOST_ROUNDS and most_added < 4 * _FEWEST_ADDED
        is_gaussian &= particles.effective_size > _GAUSSIAN * particles.first_count
        # While new components still raise the evidence, a part of the posterior is unreached.
        if is_last or is_gaussian or particles.log_evidence < before + _SETTLED:
            missing = partial(_missing, objective, goal, against, is_gaussian=is_gaussian)
            work = goal.work * (1 if is_last else 1 - _LAST_SHARE)
            particles = _extended(target, proposal, particles, earlier, missing, work, rng, is_last)
            earlier = _pooled(earlier, particles)
            # If a few draws still hold all the weight, they have just shown where a gap lies.
            has_gap = is_last and earlier.effective_size < min(_FEWEST_WORTH, goal.size) / 3
            is_likely = expit(earlier.log_evidence - against) > _UNLIKELY
            if has_gap and is_likely and most_added >= 4 and rounds_left and goal.work < most_work:
                goal = goal._replace(work=goal.work + most_work / 4)
            elif is_last or missing(earlier) <= 0:
                break
        before = particles.log_evidence
        builder.adapt(particles, min(max(len(builder), _FEWEST_ADDED), _MOST_ADDED, most_added))
    assert earlier is not None
    # One sample cannot show what its proposal lacks, but the one before gives a hint.
    change = np.nan_to_num(earlier.log_evidence - before, posinf=0.0, neginf=0.0)
    return Sampled(proposal, earlier, float(np.hypot(earlier.error, change / 2)))


def _pooled(earlier: Particles | None, latest: Particles) -> Particles:
    """Both, unless a gap in an earlier proposal, which has since been filled, would spoil them."""
    both = latest if earlier is None else earlier.joined(latest)
    return max(both, latest, key=lambda each: each.effective_size)


def _extended(
    target: Target,
    proposal: Proposal,
    particles: Particles,
    earlier: Particles | None,
    missing: Callable[[Particles], float],
    work: float,
    rng: np.random.Generator,
    is_last: bool,
) -> Particles:
    """With more draws, for as long as they are the cheapest way to the goal."""
    cost = proposal.cost(target)
    while particles.first_count < _MOST_DRAWS:
        pooled, left = _pooled(earlier, particles), (work - target.work) / cost
        wanted = missing(pooled)
        most = np.inf if is_last else min(_WORTH_GOING_ON * target.work / cost, left)
        if left < 1 or not 0 < wanted < most:
            break
        count = int(min(left / _MOVES, _MOST_PARTICLES))
        reachable = pooled.effective_size + left * particles.effective_size / particles.first_count
        is_early = target.work < (1 - _LAST_SHARE / 2) * work
        if is_last and is_early and reachable < _FEWEST_WORTH and count >= _FEWEST_PARTICLES:
            first = particles.joined(importance_sample(target, proposal, int(left / 5), rng))
            return anneal(target, proposal, first, count, work - target.work, rng)
        more = np.clip(min(1.1 * wanted, left), _FEWEST_DRAWS // 2, 2 * particles.first_count)
        particles = particles.joined(importance_sample(target, proposal, int(more), rng))
    return particles


def _missing(
    objective: Objective, goal: Goal, against: float, particles: Particles, *, is_gaussian: bool
) -> float:
    """About how many more draws it would take to reach the goal."""
    weights, worth = particles.weights, particles.effective_size
    present = float(expit(np.nan_to_num(particles.log_evidence - against, nan=-np.inf)))
    motions = par.bodies(particles.points)[:, objective.system.unseen(particles.points), par.MOTION]
    apart = np.abs(motions - motions[weights.argmax()]).max(axis=1, initial=0)
    elsewhere = weights[~(apart < 2 * objective.candidate_widths.period)].sum()
    # The largest variance that any probability can have, over that of an even chance.
    doubt = max(4 * present**2 * min(elsewhere, 0.25), (4 * present * (1 - present)) ** 2 / 4)
    least = goal.size * (_UNLIKELY_SHARE if present < _UNLIKELY else 1)
    least = goal.size_if_gaussian if is_gaussian else least
    return particles.first_count * (max(least, doubt * goal.size_with_rivals) / worth - 1)
