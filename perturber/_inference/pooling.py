"""Pooling independent runs of the sampler, and judging whether they agree."""

from dataclasses import replace
from functools import reduce

import numpy as np

from .._core.types import Array
from .._model.objective import Objective
from .candidates import Group, nearest_group, shares_of
from .levels import Level, probabilities
from .proposal import Sampled
from .smc import Particles
from .verdict import SURE, close_rival

_LARGEST_ERROR = 0.04  # in any probability
_FEWEST_INDEPENDENT = 10  # draws, for any probability to be trusted
_OUTDATED = 0.7  # in ln evidence: a sample this far below a later one has missed a part


def current(samples: list[Sampled]) -> list[Sampled]:
    """Without the earlier ones whose proposals had a gap that has since been filled.

    Such a sample lacks much of the evidence, or has a few heavy draws that would spoil the rest.
    The last two are kept whatever their draws are worth, since each is the other's only check.
    """
    least = samples[-1].particles.log_evidence - _OUTDATED
    samples = [each for each in samples if each.particles.log_evidence >= least]
    choices = (samples[first:] for first in range(max(len(samples) - 1, 1)))
    return max(choices, key=lambda each: pooled(each).particles.effective_size)


def pooled(samples: list[Sampled]) -> Sampled:
    if len(samples) == 1:
        return samples[0]
    particles = reduce(Particles.joined, (each.particles for each in samples))
    scatter = _error_of_mean(np.array([each.particles.log_evidence for each in samples]))
    return samples[-1]._replace(particles=particles, error=max(particles.error, float(scatter)))


def sampling_doubt(level: Level, samples: list[Sampled], fewer: list[Level]) -> str:
    """Why the probabilities cannot be trusted yet, if so."""
    objective, particles = level.modes.objective, level.sampled.particles
    present = probabilities([*fewer, level])[-1]
    if present < 1 - SURE:
        return ""
    # With no mode to miss a part of, one run's own error can be believed.
    is_precise = present * (1 - present) * level.sampled.error < _LARGEST_ERROR
    if present < 0.5 and is_precise and not len(level.modes.rows):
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
    every = np.concatenate(labels)
    count = max(every.max(), 0) + 1
    shares = present * shares_of(particles, every, count)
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
    within = (particles.error_of_mean(every == k) for k in np.flatnonzero(shares > _LARGEST_ERROR))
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
