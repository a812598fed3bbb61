"""What the data allow one to say of the best fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core import parameters as par
from .._core.types import Array
from .._model.dataset import Widths
from .._model.objective import Objective
from .alternatives import fitted_effects
from .encounters import unresolved_encounter
from .result import Alternative, Fit

UNIQUE, AMBIGUOUS, POOR_FIT = "unique", "ambiguous", "poor fit"

_MORE_DATA = "More data are needed to tell the possibilities apart."
SURE = 0.99  # the probability of a unique candidate
_SURE_LEAD = 2 * np.log(SURE / (1 - SURE))  # the same odds, as a difference in chi-squared


class Doubts(NamedTuple):
    """Sentences on what went wrong before the fits were made. Each is empty if nothing did."""

    unconverged: str
    contradiction: str


def rivals(probabilities: Sequence[float] | Array) -> int:
    """How many candidates after the first it takes to hold all but a little of their sum."""
    held = np.cumsum(probabilities)
    return int(np.sum(held < SURE * held[-1]))


def close_rival(costs: Sequence[float] | Array) -> int:
    """The candidate that fits about as well as the first, or better; 0 if there is none.

    The first can still be far more probable, if the other needs a finely tuned orbit. But planets
    in resonance are finely tuned, and where several orbits fit alike, more may have been missed.
    """
    return int(np.argmin(np.r_[costs[0] + _SURE_LEAD, costs[1:]]))


def not_converged(
    objective: Objective, reason: str, *, is_quick: bool, is_of_next_body: bool
) -> str:
    """Sentences that say why, and what to try; none if there is no `reason`."""
    if not reason:
        return ""
    if is_quick:
        return f"The search has not been checked, since {reason}. Use effort='normal'."
    if is_of_next_body:
        reason = f"in the search for one more body than is reported, {reason}"
    advice = objective.datasets[0].search_advice
    return f"The search has not converged: {reason}. Try effort='thorough'. {advice}".rstrip()


def judge(
    objective: Objective,
    fits: list[Fit],
    misfit: tuple[float, float],
    alternatives: Sequence[Alternative],
    doubts: Doubts,
) -> tuple[str, str]:
    """The verdict on fits that hold unseen bodies, and its reason; see `Objective.misfit`."""
    noise, best, (unconverged, contradiction) = objective.noise, fits[0], doubts
    assert noise is not None
    several = len(objective.system.unseen(best.row)) > 1
    for dataset in objective.datasets:
        if objection := dataset.objection(objective, best.row):
            return POOR_FIT, objection
    if misfit[0] > 1:
        signal = "weakest perturber's signal" if several else "signal"
        return POOR_FIT, (
            f"The best fit leaves a pattern in the residuals, {misfit[1]:.0%} as large as the "
            f"{signal}. A further body may be missing, or the input may be wrong."
        )
    if noise.hides_signal:
        return POOR_FIT, (
            f"The residuals of the best fit form a pattern, and are {noise.scale:.1f} times the "
            "stated errors. A further body may be missing, or the right orbit was not found."
        )
    if best.probability < SURE:
        return AMBIGUOUS, unconverged or _shared_probability(best, alternatives)
    if doubt := unconverged or contradiction or _doubt(objective, best) or _rival(objective, fits):
        return AMBIGUOUS, (
            f"The first candidate is over {SURE:.0%} probable, but {doubt[0].lower()}{doubt[1:]}"
        )
    found = "set of orbits" if several else "orbit"
    return UNIQUE, f"One {found} explains the data, and no other that was found comes close."


def judge_alone(
    objective: Objective, fits: list[Fit], doubts: Doubts, *, sought: bool
) -> tuple[str, str]:
    """The verdict on a fit of the observed bodies alone."""
    noise = objective.noise
    assert noise is not None
    was = "was found" if sought else "was sought"
    if objective.shows_signal(noise) or (not sought and _is_red_pattern(objective, fits[0].row)):
        return POOR_FIT, (
            f"The residuals form a pattern. An unseen body may cause it, though none {was}."
        )
    for effect in filter(None, fitted_effects(objective, fits[0].row)):
        return AMBIGUOUS, (
            f"The fit needs the alternative '{effect.name}'. An unseen body may be its cause, "
            f"though none {was}. {doubts.unconverged}"
        ).rstrip()
    if doubts.unconverged:
        return AMBIGUOUS, doubts.unconverged
    if noise.exceeds_stated:
        return AMBIGUOUS, (
            f"The residuals are {noise.scale:.1f} times the stated errors. Either those are too "
            f"small, or a body is missing. No unseen body {was}."
        )
    if doubt := _doubt(objective, fits[0]):
        return AMBIGUOUS, doubt
    if rivals([fit.probability for fit in fits]):
        return AMBIGUOUS, f"Very different masses fit about as well. {_MORE_DATA}"
    if doubts.contradiction:
        return AMBIGUOUS, doubts.contradiction
    return UNIQUE, f"The residuals show no slow pattern. No unseen body {was}."


def _is_red_pattern(objective: Objective, row: Array) -> bool:
    """Red noise can take up a planet's wave, and proves nothing unless a planet was weighed too."""
    residuals = objective.plain_residuals(row)
    return any(
        each.pattern_in(residuals[own], noise.adopted)
        for each, own in objective.data_slices()
        if (noise := objective.noise_of(each)).has_red_noise
    )


def _shared_probability(best: Fit, alternatives: Sequence[Alternative]) -> str:
    # Rounded up, it could reach what a unique candidate needs.
    first = f"The first candidate has a probability of {min(best.probability, SURE - 0.01):.0%}."
    if (none := sum(each.probability for each in alternatives)) < 1 - SURE:
        return f"{first} {_MORE_DATA}"
    other = max(alternatives, key=lambda each: each.probability)
    return f"{first} There may be no such planet ({none:.0%}): see the alternative '{other.name}'."


def _rival(objective: Objective, fits: list[Fit]) -> str | None:
    if close_rival([fit.chi2 for fit in fits]):
        return (
            "Another fits about as well or better. That one is improbable only because its orbit "
            f"would have to be more unusual, or more finely tuned. {_MORE_DATA}"
        )
    if _is_wide(objective, fits[0]):
        return f"It spans a wide range of orbits that fit about as well. {_MORE_DATA}"
    return None


def _doubt(objective: Objective, fit: Fit) -> str | None:
    doubts = (each.doubt(objective, fit.row) for each in objective.datasets)
    return next(filter(None, doubts), None) or unresolved_encounter(objective, fit.row)


def _is_wide(objective: Objective, fit: Fit) -> bool:
    """Whether an unseen body is so uncertain that quite another orbit must fit too.

    Draws are slow to spread along a valley, so the fit's Gaussian must be narrow as well.
    """
    widest = Widths.widest([dataset.unique_widths for dataset in objective.datasets])
    scatter = par.bodies(np.maximum(fit.scatter, fit.sigma))[objective.system.unseen(fit.row)]
    return bool(np.any(scatter[:, [par.MOTION, par.MASS, par.LONGITUDE]] > widest))
