"""Searching and sampling again, until the answer no longer changes.

A sampling error says nothing of a mode that was never found, and little of a valley that was never
followed. Two things do: independent attempts that reach the same orbits and probabilities, and a
fit that does not have to inflate the stated errors.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from .._core.types import Array
from .._model.objective import Objective
from .._search.modes import Modes, with_starts
from .._search.proposals import Context
from .._search.repeats import inflation, searched_again
from .._search.restarts import overrun
from .candidates import Group, nearest_group, shares_of
from .effort import Effort
from .levels import Level, is_faint, probabilities, weigh
from .proposal import Sampled
from .smc import Particles
from .verdict import SURE, close_rival

_LARGEST_ERROR = 0.04  # in any probability
_TOLERATED = 2.0  # a factor by which a search may overrun its work
_GROWTH = 1.25  # of a search's work, after one that leaves a doubt
_FEWEST_INDEPENDENT = 10  # draws, for any probability to be trusted
_OUTDATED = 0.7  # in ln evidence: a sample this far below a later one has missed a part
_NEW = 0.1  # a probability with which newly found candidates send the search on
_FOUND_NEW = "the last search still found new probable orbits"


def converge(modes: Modes, fewer: list[Level], effort: Effort, context: Context) -> Level:
    """The level of these modes, and of all that further searches add to them."""
    if effort.is_quick:
        level = weigh(modes, fewer, effort, context, is_last=True)
        level.unconverged = "effort='quick' searches only once"
        return level
    searches, samples, is_complete = _Searches(effort, context), list[Sampled](), False
    for turn in range(effort.samples):
        objective, known, reason = modes.objective, modes.rows, ""
        if not is_complete:
            modes, known, reason = searches.until_confirmed(modes)
        samples = samples if modes.objective is objective else []
        level, samples = _weighed_again(modes, samples, fewer, effort, context)
        if is_faint(level.modes):
            reason = ""
            break
        modes = _with_best_draw(level, fewer, context)
        if modes is not level.modes:
            samples, is_complete = [], False
            reason = "the sampler found a better orbit than any search did"
            searches.allow_one()
            continue
        if reason:
            break  # no search is left
        is_new = _novelty(level, known, fewer) > _NEW
        reason = _FOUND_NEW if is_new else _sampling_doubt(level, samples, fewer)
        if not reason or (is_new and searches.is_spent):
            break
        is_complete = (turn > 0 or searches.is_spent) and not is_new
    is_negligible = probabilities([*fewer, level])[-1] < 1 - SURE and not inflation(level.modes)
    level.unconverged = "" if is_negligible else reason
    return level


@dataclass(eq=False)
class _Searches:
    """Those that follow the first, as far as the `effort` allows."""

    effort: Effort
    context: Context
    made: float = 0.0
    growth: float = 1.0  # on the work of each

    @property
    def is_spent(self) -> bool:
        return self.made >= self.effort.searches

    def allow_one(self) -> None:
        self.made = min(self.made, self.effort.searches - 1)

    def until_confirmed(self, modes: Modes) -> tuple[Modes, Array, str]:
        """The modes, the rows from before the last search, and any doubt that is left."""
        before, doubt = modes, ""
        while not (self.is_spent or is_faint(modes)):
            work = self.growth * self.effort.search_work
            before, modes = modes, searched_again(modes, work, self.context)
            self.made += self._cost(modes)
            if not (doubt := _search_doubt(modes, before)):
                break
            self.growth *= _GROWTH
        return modes, before.rows, doubt

    def _cost(self, modes: Modes) -> float:
        """How many of the allowed searches one counts for. Among many planets it is slow."""
        if not len(modes.rows):
            return 1.0
        factor = overrun(modes.objective, modes.rows[0], self.effort.search_work) / _TOLERATED
        return float(np.clip(factor, 1, self.effort.searches / 2))


def _weighed_again(
    modes: Modes, samples: list[Sampled], fewer: list[Level], effort: Effort, context: Context
) -> tuple[Level, list[Sampled]]:
    """The level from one more sample and those of the earlier `samples` that still count."""
    earlier = samples[-1] if samples else None
    level = weigh(modes, fewer, effort, context, is_last=True, earlier=earlier)
    # Draws from a coarser integration are not pooled.
    samples = _current([*samples, level.sampled] if level.modes is modes else [level.sampled])
    return replace(level, sampled=_pooled(samples)), samples


def _with_best_draw(level: Level, fewer: list[Level], context: Context) -> Modes:
    """The level's own modes, unless the sampler has followed a valley to a far better fit."""
    modes = level.modes
    if len(modes.rows) and probabilities([*fewer, level])[-1] > 0.5:
        drawn, searched = modes.objective.costs(np.array([level.best, modes.rows[0]]))
        if drawn < searched:
            found = with_starts(modes, level.best[None], context.workers)
            return found if found.has_outdone(modes) else modes
    return modes


def _search_doubt(modes: Modes, before: Modes) -> str:
    """Why a better mode may well exist, if so."""
    if scale := inflation(modes):
        return (
            f"its best fit needs errors {scale:.1f} times the stated ones, so it may have missed a "
            "better orbit or a further planet"
        )
    if modes.has_outdone(before):
        return "the last search still found a better orbit than those before it"
    if len(modes.rows) and not (modes.is_confirmed or modes.is_conclusive):
        return "only one of its independent searches reached the best orbit"
    return ""


def _current(samples: list[Sampled]) -> list[Sampled]:
    """Without the earlier ones whose proposals had a gap that has since been filled.

    Such a sample lacks much of the evidence, or has a few heavy draws that would spoil the rest.
    The last two are kept whatever their draws are worth, since each is the other's only check.
    """
    least = samples[-1].particles.log_evidence - _OUTDATED
    samples = [each for each in samples if each.particles.log_evidence >= least]
    choices = (samples[first:] for first in range(max(len(samples) - 1, 1)))
    return max(choices, key=lambda each: _pooled(each).particles.effective_size)


def _pooled(samples: list[Sampled]) -> Sampled:
    if len(samples) == 1:
        return samples[0]
    particles = reduce(Particles.joined, (each.particles for each in samples))
    scatter = _error_of_mean(np.array([each.particles.log_evidence for each in samples]))
    return samples[-1]._replace(particles=particles, error=max(particles.error, float(scatter)))


def _novelty(level: Level, known: Array, fewer: list[Level]) -> float:
    """The probability of the candidates that the last search added to the `known` modes."""
    if (present := probabilities([*fewer, level])[-1]) < _NEW:
        return 0.0
    objective, groups = level.modes.objective, level.groups
    new = np.setdiff1d(
        nearest_group(objective, groups, level.modes.rows), nearest_group(objective, groups, known)
    )
    logs = np.array([groups[index].log_evidence for index in new[new >= 0]])
    return float(present * np.exp(logs - level.sampled.particles.log_evidence).sum())


def _sampling_doubt(level: Level, samples: list[Sampled], fewer: list[Level]) -> str:
    """Why the probabilities cannot be trusted yet, if so."""
    objective, particles = level.modes.objective, level.sampled.particles
    present = probabilities([*fewer, level])[-1]
    if present < (1 - SURE if len(level.modes.rows) else 0.5):
        return ""
    if particles.effective_size < _FEWEST_INDEPENDENT:
        return "the sampler found too few independent draws"
    # A body that is less probable than not has no candidates listed, so only their sum matters.
    labels = [
        nearest_group(objective, level.groups, each.particles.points)
        if present > 0.5
        else np.zeros(len(each.particles.points), dtype=int)
        for each in samples
    ]
    pooled = np.concatenate(labels)
    count = max(pooled.max(), 0) + 1
    shares = present * shares_of(particles, pooled, count)
    if shares[0] > SURE:
        if hides_rival(objective, level.groups, level.sampled):
            return "the sampler may have underrated a rival in a thin valley"
        if not close_rival(objective.costs(np.array([each.row for each in level.groups]))):
            return ""
    if len(samples) == 1:
        return "no two runs of the sampler have agreed on the evidence"
    each_sample = [
        probabilities([*fewer, replace(level, sampled=each)])[-1]
        * shares_of(each.particles, own, count)
        for each, own in zip(samples, labels, strict=True)
    ]
    within = (particles.error_of_mean(pooled == k) for k in np.flatnonzero(shares > _LARGEST_ERROR))
    error = max(_error_of_mean(np.array(each_sample)).max(), present * max(within, default=0.0))
    return f"a probability still has a sampling error of {error:.2f}" * bool(error > _LARGEST_ERROR)


def hides_rival(objective: Objective, groups: list[Group], sampled: Sampled) -> bool:
    """Whether Laplace's method gives a rival what the draws do not.

    Draws can cover so little of a long, thin valley that they underrate it and show no error.
    """
    if (gaussians := sampled.gaussians) is None:
        return False
    is_large = gaussians.log_volumes > sampled.particles.log_evidence + np.log(1 - SURE)
    return bool(np.any(nearest_group(objective, groups, gaussians.means[is_large]) > 0))


@np.errstate(invalid="ignore")
def _error_of_mean(values: Array) -> Array:
    """From the scatter along the first axis."""
    return np.asarray(np.nan_to_num(values.std(axis=0, ddof=1)) / np.sqrt(len(values)))
