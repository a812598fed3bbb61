"""A whole solve: for each number of unseen bodies in turn, find the modes and weigh them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from .._base.errors import InsufficientDataError, warn
from .._model.objective import Objective
from .._search.modes import USUAL_MODES
from .._search.polish import polish
from .._search.proposals import Context
from .alternatives import rank_alternatives
from .conclusion import no_detection, result_of
from .counting import compare_perturber_counts, converge_level, is_found
from .detection import detection_notes, shared_effects
from .effort import Effort
from .fits import reported_fits
from .levels import Level, probabilities
from .prior_conflict import conflict
from .result import Alternative, Evidence, Result
from .starts import Starts
from .verdict import Doubts, judge, judge_alone, not_converged, rivals

_MOST_CANDIDATES = 30


def solve(
    objective: Objective, perturbers: int | None, effort: Effort, starts: Starts, context: Context
) -> Result:
    """Find this many unseen bodies or, for None, as many as the data demand."""
    fewest = objective.prior.fewest_unseen if perturbers is None else perturbers
    require_data(objective, fewest)
    levels = compare_perturber_counts(objective, perturbers, effort, starts, context)
    found = len(levels) - 1 - (len(levels) > 1 and not is_found(levels))
    if found >= fewest and levels[found].unconverged is None:
        converge_level(levels, found, effort, context)
    context.workers.begin("ranking the candidates", 0.9)
    reason = next(filter(None, (each.unconverged for each in levels[found:])), "")
    is_of_next_body = found >= max(fewest, 1) and not levels[found].unconverged
    unconverged = not_converged(
        objective, reason, is_quick=effort.is_quick, is_of_next_body=is_of_next_body
    )
    if contradiction := conflict([each.modes for each in levels], found, effort, context):
        warn(contradiction)
    if found < fewest:
        alternatives = _alternatives(levels, len(levels) - 1)
        is_faint = probabilities(levels)[-1] > 0.5 and len(levels) > fewest
        evidence = _evidence(levels)
        raise no_detection(
            objective, fewest, alternatives, evidence, unconverged, is_faint=is_faint
        )
    doubts = Doubts(unconverged, "The data contradict a prior." if contradiction else "")
    result = _conclude(levels, found, doubts, context, sought=perturbers is None)
    unsaid = (
        each for each in (contradiction, unconverged) if each and each[1:] not in result.reason
    )
    return replace(result, notes=(*unsaid, *result.notes), converged=not unconverged)


def require_data(objective: Objective, perturbers: int) -> None:
    count = len(objective.system.planets) + perturbers
    if objective.size <= (unknowns := objective.unknowns(count)):
        raise InsufficientDataError(
            f"There are too few {objective.data_name} to fit {count} orbit{'s' * (count != 1)}. "
            f"The fit has {unknowns} unknowns, and the number of values is {objective.size}. "
            f"Give at least {unknowns + 1}"
            f"{', or ask for fewer perturbers' if perturbers > 1 else ''}."
        )


def _evidence(levels: list[Level]) -> tuple[Evidence, ...]:
    samples = [each.sampled for each in levels]
    return tuple(
        Evidence(count, each.particles.log_evidence, each.error, float(probability))
        for count, (each, probability) in enumerate(
            zip(samples, probabilities(levels), strict=True)
        )
    )


def _alternatives(
    levels: list[Level], count: int, no_rivals: Collection[str] = ()
) -> tuple[Alternative, ...]:
    """From the first `count` levels. If a body is within the model's error, it counts as none."""
    total, shares = probabilities(levels)[:count].sum(), probabilities(levels[:count])
    if count < len(levels) and not is_found(levels) and total < 0.5:
        total = 1.0
    likeliest = levels[int(np.argmax(shares))]
    samples = [each.sampled.particles for each in levels[:count]]
    found = rank_alternatives(likeliest.modes.objective, likeliest.best, samples, shares, no_rivals)
    return tuple(Alternative(e.name, float(total * e.probability), e.description) for e in found)


def _under_own_noise(level: Level) -> Objective:
    """That of the most probable candidate, unless it has its own. The search may have missed it."""
    objective = level.modes.objective
    if level.groups[0].noise is not None:
        return objective
    if len(level.modes.rows) and not objective.needs_other_effect(level.best):
        return objective
    return polish(replace(objective, noise=objective.fitted_noise(level.best)), level.best)[0]


def _conclude(
    levels: list[Level], count: int, doubts: Doubts, context: Context, *, sought: bool
) -> Result:
    """A body beyond the `count` that were found is no rival to them, and takes no probability."""
    level, kept = levels[count], levels[: count + 1]
    chances = probabilities(kept)
    errors = np.nan_to_num([each.sampled.error for each in kept], posinf=1.0)
    error = chances[-1] * np.linalg.norm((np.eye(count + 1)[-1] - chances) * errors)
    shares = softmax([each.log_evidence for each in level.groups])
    listed = np.clip(1 + rivals(shares), USUAL_MODES if count else 1, _MOST_CANDIDATES)
    objective, fits = reported_fits(
        _under_own_noise(level),
        level.groups[:listed],
        level.sampled.particles,
        (float(chances[-1]), float(error)),
        context.rng,
    )
    after = objective.plain_residuals(fits[0].row)
    if count:
        simpler, before = levels[count - 1].best, objective.plain_residuals(levels[0].best)
        alternatives = _alternatives(kept, count, shared_effects(objective, fits[0].row, simpler))
        # The misfit is set against the weakest body, or a wrong one could hide behind a strong one.
        signal = (objective.plain_residuals(simpler) if count > 1 else before) - after
        assert objective.noise is not None
        misfit = objective.misfit(objective.noise, objective.search_noise(simpler), signal)
        verdict = judge(objective, fits, misfit, alternatives, doubts)
    else:
        alternatives, before = _alternatives(levels, 1), after
        verdict = judge_alone(objective, fits, doubts, sought=sought)
    scan = levels[min(count, 1)].modes.scan
    result = result_of(
        objective, fits, verdict, (before, after), scan, alternatives, _evidence(levels)
    )
    if not count:
        return result
    support = detection_notes(objective, fits[0].row, levels[count - 1].best, alternatives)
    return replace(result, notes=(*support, *result.notes))
