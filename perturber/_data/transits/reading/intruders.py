"""Noticing that a period was cut into parts only to make room for times that do not belong.

An occultation halves the period that fits every time, and a stray or another planet's transits
divide it further. The planet's own transits then all fall on every so-manyth orbit.
"""

import numpy as np
from scipy.stats import hypergeom

from ...._base.errors import warn
from ...._core.types import Array
from ...._core.vectors import rms

# Chances under which so few transits between the others are not believed; the first two hold only
# if those are at most one in four.
_SUSPECT, _UNLIKELY, _INCREDIBLE = 0.05, 0.01, 1e-4
_CAMPAIGN = 3  # periods; a longer gap says nothing of how many transits were missed by chance
_MOST_PARTS = 5000
_LONGEST_HABIT = 7  # orbits; observers may favour every so-manyth, but over no longer a cycle
_FOREIGN = 5.0  # times the scatter of the planet's own transits about their line
_FEWEST_OWN = 5
_ODD_DAYS = range(1, 10, 2)  # no one follows a longer period night after night


def most_strays(count: int) -> float:
    """More than this are no accident, but another planet or another count."""
    return max(1.0, 0.1 * count)


def with_longest_period(days: Array, errors: Array, epochs: Array, source: str) -> Array:
    """The epochs, renumbered by the period of the planet's own transits if there are intruders."""
    count, verdicts = len(epochs), []
    for factor in _factors(epochs):
        own = epochs % factor == np.bincount(epochs % factor).argmax()
        few = count - int(own.sum())
        orbits = max(int(np.minimum(np.diff(epochs) / factor, _CAMPAIGN).sum()) + 1, count - few)
        chance = factor * hypergeom.cdf(few, factor * orbits, (factor - 1) * orbits, count)
        is_foreign = chance < _UNLIKELY and _fit_worse(days, errors, epochs, own)
        is_foreign |= chance < _INCREDIBLE and factor > _LONGEST_HABIT and 2 * few <= count
        if is_foreign or (2 * few < count if factor == 2 else few <= most_strays(count)):
            verdicts.append((chance, factor, few, is_foreign, own))
    if not verdicts:
        return epochs
    chance, factor, few, is_foreign, own = min(verdicts, key=lambda verdict: verdict[:2])
    is_unlikely = chance < _INCREDIBLE or (chance < _UNLIKELY and 4 * few <= count)
    if is_foreign or (is_unlikely and not (few > 1 and _keep_time_of_day(days, epochs / factor))):
        return (epochs - epochs[own][0] + (factor - 1) // 2) // factor
    if is_unlikely or (chance < _SUSPECT and 4 * few <= count and factor == 2):
        warn(
            f"{source}: all but {few} of the {count} times fit a period {factor} times that found, "
            "so those may be occultations or strays. Give the period to settle it."
        )
    return epochs


def _factors(epochs: Array) -> set[int]:
    """What divides the commonest numbers of orbits between near neighbours."""
    gaps = np.concatenate([epochs[step:] - epochs[:-step] for step in (1, 2, 3)])
    sizes, counts = np.unique(gaps, return_counts=True)
    common = sizes[np.argsort(-counts, kind="stable")[:12]].tolist()
    return {k for gap in common for k in range(2, min(gap, _MOST_PARTS) + 1) if not gap % k}


def _fit_worse(days: Array, errors: Array, epochs: Array, own: Array) -> bool:
    """Whether the other times miss the line of the `own` by far more than those and the errors."""
    if own.sum() < _FEWEST_OWN or own.all():
        return False
    misses = days - np.polyval(np.polyfit(epochs[own], days[own], 1), epochs)
    return bool(
        np.median(np.abs(misses[~own]) / np.hypot(rms(misses[own]), errors[~own])) > _FOREIGN
    )


def _keep_time_of_day(days: Array, orbits: Array) -> bool:
    """Whether these transits would all fall by night for one observer, and the rest by day."""
    period = np.ptp(days) / np.ptp(orbits)
    return bool(abs(period - round(period)) * np.ptp(orbits) < 0.5 and round(period) in _ODD_DAYS)
