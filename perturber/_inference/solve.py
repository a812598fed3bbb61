"""A whole solve: for each number of unseen bodies in turn, find the modes and weigh them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from .._base.errors import InsufficientDataError
from .._core import parameters as par
from .._core.types import Array
from .._model.objective import Objective
from .._search.explore import with_one_fewer
from .._search.modes import USUAL_MODES, Modes, modes_with_one_more, observed_modes, with_starts
from .._search.polish import polish, with_stated_centre
from .._search.proposals import Context
from .._search.refine import DECISIVE
from .alternatives import weigh_alternatives
from .candidates import Group, group_draws
from .conclusion import no_detection, result_of
from .effort import Effort
from .evidence import sample
from .fits import reported_fits
from .proposal import Sampled
from .result import Alternative, Evidence, Result
from .verdict import judge, judge_alone, rivals

MOST_PERTURBERS = 4  # when the data are to say how many there are

# For one planet more, before the data. Holczer et al. (2016, ApJS 225, 9) found significant timing
# variations in 260 of 2,599 Kepler planets.
_LOG_ODDS = float(np.log(1 / 9))
_MOST_CANDIDATES = 30
# Shares of the usual work: with fewer bodies than were asked for, and with no mode to sample.
_PASSING_SHARE, _QUIET_SHARE = 0.15, 0.3
_IN_DOUBT, _PRECISE = 1e-3, 0.15  # a probability that deserves this error in its ln evidence


@dataclass(frozen=True, eq=False)
class _Level:
    """All that is known of one number of unseen bodies."""

    modes: Modes
    sampled: Sampled
    rng: np.random.Generator

    @cached_property
    def groups(self) -> list[Group]:
        return group_draws(self.modes.objective, self.modes.rows, self.sampled.particles, self.rng)

    @property
    def best(self) -> Array:
        return self.groups[0].row


def solve(objective: Objective, perturbers: int | None, effort: Effort, context: Context) -> Result:
    """Find this many unseen bodies or, for None, as many as the data demand."""
    seen, workers = len(objective.system.planets), context.workers
    fewest = int(seen == 1) if perturbers is None else perturbers
    require_data(objective, fewest)
    most = MOST_PERTURBERS if perturbers is None else perturbers
    workers.begin("fitting what is observed", 0.9 if perturbers == 0 else 0.1)
    levels = [_weighed(observed_modes(objective, context), [], effort, context, is_last=not most)]
    for count in range(1, most + 1):
        if objective.size <= objective.unknowns(seen + count):
            break
        is_last = perturbers is None or count == most
        workers.begin(f"seeking perturber {count}", 0.4 if is_last else 0.2, rounds=8)
        _add_level(levels, effort, context, is_last=is_last)
        if not len(levels[-1].modes.rows):
            break
        if perturbers is None and (not _is_found(levels) or _objection(levels[-1])):
            break  # further bodies would only patch up a mimic
    workers.begin("ranking the candidates", 0.9)
    found = len(levels) - 1 - (len(levels) > 1 and not _is_found(levels))
    if found < fewest:
        alternatives = _alternatives(levels, len(levels) - 1)
        is_faint = _probabilities(levels)[-1] > 0.5 and len(levels) > fewest
        raise no_detection(objective, fewest, alternatives, _evidence(levels), is_faint=is_faint)
    return _conclude(levels, found, context, sought=perturbers is None)


def require_data(objective: Objective, perturbers: int) -> None:
    count = len(objective.system.planets) + perturbers
    if objective.size <= (unknowns := objective.unknowns(count)):
        raise InsufficientDataError(
            f"{objective.size} value(s) of {objective.data_name} cannot fix the {unknowns} "
            f"unknowns of {count} orbit(s). Give at least {unknowns + 1}"
            f"{', or ask for fewer perturbers' if perturbers > 1 else ''}."
        )


def _add_level(levels: list[_Level], effort: Effort, context: Context, *, is_last: bool) -> None:
    fewer = levels[-1]
    start = fewer.modes._replace(rows=np.vstack([fewer.best, fewer.modes.rows]))
    modes = modes_with_one_more(start, context, brief=not is_last, tries=effort.searches)
    if len(modes.rows) and par.count(modes.rows) + len(modes.objective.datasets) > 3:
        # The search for one body more may have put the others right.
        simpler, known = fewer.modes.objective, fewer.modes.rows
        rows, costs = with_one_fewer(simpler, modes.rows[0], 6)
        if costs.min(initial=np.inf) < simpler.costs(known[:1])[0] - DECISIVE:
            mended = with_starts(fewer.modes, rows, context.workers)
            levels[-1] = _weighed(mended, levels[:-1], effort, context, is_last=False)
    context.workers.begin("weighing the candidates", 0.5, rounds=30)
    levels.append(_weighed(modes, levels, effort, context, is_last=is_last))
    if is_last and _probabilities(levels)[-2] > _IN_DOUBT and levels[-2].sampled.error > _PRECISE:
        levels[-2] = _weighed(levels[-2].modes, levels[:-2], effort, context, is_last=True)


def _weighed(
    modes: Modes, fewer: list[_Level], effort: Effort, context: Context, *, is_last: bool
) -> _Level:
    objective, rows = modes.objective, modes.rows
    if fewer and len(rows) and objective.typical_pulls(rows[0]).min() < 1:
        is_last = False  # a body within the model's own error will not be reported
    share = (1.0 if is_last else _PASSING_SHARE) if len(rows) else _QUIET_SHARE
    share *= max(dataset.sampling_share for dataset in objective.datasets)
    rows = np.vstack([rows, with_stated_centre(objective, rows)])
    sampled = sample(
        objective,
        rows,
        effort.goal(par.count(rows), share, is_rough=not is_last),
        context,
        fewer=fewer[-1].sampled if fewer else None,
        base=fewer[-1].best if fewer else None,
        log_odds=_LOG_ODDS,
    )
    return _Level(modes, sampled, context.rng)


def _probabilities(levels: list[_Level]) -> Array:
    logs = [each.sampled.particles.log_evidence + k * _LOG_ODDS for k, each in enumerate(levels)]
    return softmax(np.maximum(logs, -1e300))


def _evidence(levels: list[_Level]) -> tuple[Evidence, ...]:
    samples = [each.sampled for each in levels]
    return tuple(
        Evidence(count, each.particles.log_evidence, each.error, float(probability))
        for count, (each, probability) in enumerate(
            zip(samples, _probabilities(levels), strict=True)
        )
    )


def _is_found(levels: list[_Level]) -> bool:
    """Whether the last body is more probable than not, and pulls harder than the model errs."""
    last, without = levels[-1], levels[-2].modes.objective.noise
    # A strong pattern that nothing explains is a poor fit, and not an absence.
    is_pattern = len(levels) == 2 and without is not None and without.hides_signal
    if not (_probabilities(levels)[-1] > 0.5 or is_pattern) or not last.groups:
        return False
    return bool(last.modes.objective.typical_pulls(last.best).min() >= 1)


def _objection(level: _Level) -> bool:
    objective = level.modes.objective
    return any(each.objection(objective, level.best) for each in objective.datasets)


def _alternatives(levels: list[_Level], count: int) -> tuple[Alternative, ...]:
    """From the first `count` levels. If a body is within the model's error, it counts as none."""
    probabilities = _probabilities(levels)[:count]
    if count < len(levels) and not _is_found(levels) and probabilities.sum() < 0.5:
        probabilities = _probabilities(levels[:count])
    likeliest = levels[int(np.argmax(_probabilities(levels[:count])))]
    samples = [each.sampled.particles for each in levels[:count]]
    return weigh_alternatives(likeliest.modes.objective, likeliest.best, samples, probabilities)


def _conclude(levels: list[_Level], count: int, context: Context, *, sought: bool) -> Result:
    """A body beyond the `count` that were found is no rival to them, and takes no probability."""
    level, kept = levels[count], levels[: count + 1]
    probabilities = _probabilities(kept)
    errors = np.nan_to_num([each.sampled.error for each in kept], posinf=1.0)
    error = probabilities[-1] * np.linalg.norm((np.eye(count + 1)[-1] - probabilities) * errors)
    shares = softmax([each.log_evidence for each in level.groups])
    listed = np.clip(1 + rivals(shares), USUAL_MODES if count else 1, _MOST_CANDIDATES)
    objective, fits = reported_fits(
        level.modes.objective
        if len(level.modes.rows)
        else polish(level.modes.objective, level.best)[0],
        level.groups[:listed],
        level.sampled.particles,
        (float(probabilities[-1]), float(error)),
        context.rng,
    )
    after = objective.plain_residuals(fits[0].row)
    if count:
        alternatives, before = _alternatives(kept, count), objective.plain_residuals(levels[0].best)
        # The misfit is set against the weakest body, or a wrong one could hide behind a strong one.
        simpler = levels[count - 1].best
        signal = (objective.plain_residuals(simpler) if count > 1 else before) - after
        assert objective.noise is not None
        misfit = objective.misfit(objective.noise, objective.search_noise(simpler), signal)
        verdict = judge(objective, fits, misfit, alternatives, level.sampled)
    else:
        alternatives, before = _alternatives(levels, 1), after
        verdict = judge_alone(objective, fits, sought=sought)
    scan = levels[min(count, 1)].modes.scan
    return result_of(
        objective, fits, verdict, (before, after), scan, alternatives, _evidence(levels)
    )
