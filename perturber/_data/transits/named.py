"""What the caller knows of a star and its named planets, checked against the transit times."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._core.system import LinearEphemeris
from ..._core.types import Array
from ..._model.distribution import SCORES, Distribution
from ..._model.given import GivenPriors
from ..._model.mass_radius import mass_from_radius
from .record import Transits

_SAME_PERIOD = 0.01  # two planets this near in period are one, given twice
_CONTRADICTED = 0.01  # in ln period: more than any timing variation could explain
_CLEAR = 0.2  # in ln period, of another planet
_LOOSE_PHASE = 1.0  # radians


class Knowledge(NamedTuple):
    star: Distribution  # of its GM
    planets: dict[str, GivenPriors]  # those with transit times first, and in their order
    period_range: tuple[float, float] | None  # of the unseen planets
    unseen_period: Distribution | None = None


def named_planets(
    transits: Mapping[str, Transits], bodies: Mapping[str, GivenPriors]
) -> dict[str, GivenPriors]:
    """The priors of every named planet. A table's radius serves where no mass is given."""
    found = {name: bodies.get(name, GivenPriors()) for name in transits}
    for name, own in transits.items():
        if own.radius and not found[name].sets_mass:
            radius = Distribution.fixed(own.radius, f"{own.radius:.4g} earthRad in the table")
            found[name] = replace(found[name], gm=mass_from_radius(radius))
    for name, given in bodies.items():
        if given.period_ratio:
            raise InputError(f"period_ratio is for unseen planets. Give {name!r} a period instead.")
        if name not in transits and not given.period:
            raise InputError(
                f"bodies names {name!r}, but the transit times are of "
                f"{', '.join(map(repr, transits))}. Correct the name or, to add a known planet "
                "that has no transit times, give it a period."
            )
    # The search for a loose period takes the other planets as given, so such a one comes last.
    added = sorted(
        bodies.keys() - found.keys(), key=lambda name: (period_width(bodies[name]), name)
    )
    return found | {name: bodies[name] for name in added}


def nominal_period(period: Distribution, taken: Iterable[float]) -> float:
    """One that the prior allows: its median, unless that lies on another planet's orbit."""
    options = period.quantile(np.array([0.5, 0.35, 0.65, 0.2, 0.8]))
    apart = np.abs(options[:, None] - np.log(list(taken))).min(axis=1)
    return float(np.exp(options[np.minimum(apart, _CLEAR).argmax()]))


def require_apart(periods: Mapping[str, float], advice: str) -> None:
    for one, two in combinations(periods, 2):
        if abs(periods[one] / periods[two] - 1) < _SAME_PERIOD:
            raise InputError(
                f"{one!r} and {two!r} have the same period, {periods[one]:.5g} d. If they are one "
                f"planet, give it once; {advice}."
            )


def require_agreement(name: str, given: GivenPriors, line: LinearEphemeris | None) -> None:
    """Refuse priors on a planet's orbit that no fit could meet."""
    period = line.period if line else np.exp(given.period.median if given.period else 0.0)
    if line and given.period:
        least, most = given.period.logs[[0, -1]] + [-_CONTRADICTED, _CONTRADICTED]
        if not least < np.log(period) < most:
            raise InputError(
                f"The transit times of {name!r} have a period of {period:.6g} d, which its prior, "
                f"{given.period.text}, rules out. Correct the prior, or leave it out."
            )
    if given.transit_time and time_width(given) > period / 4:
        raise InputError(
            f"The prior on the transit_time of {name!r} spans a whole orbit, and so says nothing "
            "of its phase. Narrow it, or leave it out."
        )


def period_width(given: GivenPriors) -> float:
    """About one sigma of its logarithm."""
    return _width(given.period.at_each_score()) if given.period else np.inf


def time_width(given: GivenPriors) -> float:
    return _width(given.transit_time.days) if given.transit_time else np.inf


def pins(given: GivenPriors, motion: float, span: tuple[float, float]) -> tuple[bool, bool]:
    """Whether the priors fix a planet's count of orbits over the span, and its phase too."""
    drift = motion * period_width(given)
    keeps_count = bool(drift * np.ptp(span) < _LOOSE_PHASE)
    if not (keeps_count and given.transit_time):
        return keeps_count, False
    farthest = np.abs(given.transit_time.median - np.array(span)).max()
    return True, bool(np.hypot(drift * farthest, motion * time_width(given)) < _LOOSE_PHASE)


def _width(quantiles: Array) -> float:
    return float(np.ptp(np.interp([-1, 1], SCORES, quantiles)) / 2)
