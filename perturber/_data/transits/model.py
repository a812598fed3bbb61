"""The model of a star's transiting planets, with any other data about them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

import numpy as np

from ..._base.errors import InputError, InsufficientDataError
from ..._base.quantities import to_gm
from ..._core import parameters as par
from ..._core import transit
from ..._core.system import LinearEphemeris, Planet, System
from ..._model.dataset import DataSet
from ..._model.diagnostics import robust_size
from ..._model.dynamics import Dynamics
from ..._model.objective import Objective
from .dataset import Timing
from .population import exoplanets
from .prior import MOST_ECCENTRIC, TYPICAL_MASS, TransitPrior
from .record import Transits
from .shear import MeanElementShear
from .theory.grid import WIDEST_RATIO
from .timing import Timings

_LONGEST = 4.0  # spans of the data: the longest period tried, unless the caller gives a range
_SAME_PERIOD = 0.01  # two planets this near in period are one, given twice


def on_one_clock(planets: Mapping[str, Transits]) -> dict[str, Transits]:
    """On that of the first, after checking that these can be one star's planets."""
    (first, reference), *_ = planets.items()
    if len(stars := {each.star for each in planets.values()} - {""}) > 1:
        raise InputError(
            f"These planets belong to {len(stars)} stars, such as {min(stars)} and {max(stars)}. "
            "Give those of one, or choose them with planet=."
        )
    joined = {}
    for name, own in planets.items():
        days = reference.clock.brought(
            own.days, own.clock, reference.days, f"{name!r} and {first!r}"
        )
        joined[name] = own._replace(days=days, clock=reference.clock)
    periods = {
        name: _linear_ephemeris(own, name).period
        for name, own in joined.items()
        if len(planets) > 1
    }
    for one, two in combinations(periods, 2):
        if abs(periods[one] / periods[two] - 1) < _SAME_PERIOD:
            raise InputError(
                f"{one!r} and {two!r} have the same period, {periods[one]:.5g} d. If they are one "
                "planet, give it once; TransitTimes.join makes one table of two."
            )
    return joined


def build_model(
    planets: Mapping[str, Transits],
    star_gm: float,
    given_gms: Sequence[float | None],
    period_range: tuple[float, float] | None,
    others: Sequence[Callable[[System], DataSet]],
    sought: int,
) -> Objective:
    """Planets on one clock, seen edge-on, each with its times and perhaps its mass."""
    lines = [_linear_ephemeris(transits, name) for name, transits in planets.items()]
    periods, zero_days = np.array(lines).T[:2]
    # Other codes want elements from before the first transit.
    epoch = float(min(each.days[0] for each in planets.values()) - periods.min() / 4)
    labels = tuple("the target" if name == "target" else name for name in planets)
    seen = tuple(map(Planet, planets, labels, lines))
    system = System(epoch, transit.FRAME, transit.BASIS, star_gm, seen, labels, light_time=True)
    row = np.zeros(1 + len(planets) * par.PER_BODY)
    bodies = par.bodies(row)
    bodies[:, par.MOTION], bodies[:, par.SENSE] = np.log(2 * np.pi / periods), 1.0
    bodies[:, par.LONGITUDE] = 2 * np.pi * (((epoch - zero_days) / periods + 0.5) % 1 - 0.5)
    gms = [to_gm(TYPICAL_MASS, "mass") if gm is None else gm for gm in given_gms]
    bodies[:, par.MASS] = np.log(np.maximum(gms, np.exp(par.NO_MASS)))
    due = [
        line.zero_day + line.period * each.epochs - epoch
        for line, each in zip(lines, planets.values(), strict=True)
    ]
    further = [make(system) for make in others]
    days = np.concatenate(
        [*(each.days for each in planets.values()), *(each.days for each in further)]
    )
    timings = Timings(2 * np.pi / periods, tuple(map(len, due)), np.concatenate(due), np.ptp(days))
    variations = [
        (each.days - epoch - own) / each.errors
        for each, own in zip(planets.values(), due, strict=True)
    ]
    squares = [
        *(len(each) * (robust_size(each) ** 2 - 1) for each in variations),
        *(each.signal**2 for each in further),
    ]
    signal = float(np.sqrt(np.sum(np.maximum(squares, 0))))
    own = [Timing(system, *each, timings, signal) for each in enumerate(planets.values())]
    shortest, longest = period_range or (
        periods.min() / WIDEST_RATIO,
        max(periods.max() * WIDEST_RATIO, _LONGEST * np.ptp(days)),
    )
    prior = TransitPrior(
        system,
        row,
        exoplanets(),
        MOST_ECCENTRIC,
        (2 * np.pi / longest, 2 * np.pi / shortest),
        given_gms=tuple(given_gms),
        feels_each=bool(others),
    )
    dynamics = Dynamics(system, days, row, exacting=False)
    return Objective((*own, *further), dynamics, prior, MeanElementShear(dynamics))


def _linear_ephemeris(transits: Transits, name: str) -> LinearEphemeris:
    days, epochs = transits.days, transits.epochs
    if len(days) < (3 if name == "target" else 2):
        raise InsufficientDataError(
            f"{len(days)} transit time(s) show no variation. To seek a perturber, give at least 9."
            if name == "target"
            else f"One transit of {name!r} gives no period. Give at least two, or leave it out."
        )
    period, first = np.polyfit(epochs - epochs[0], days - days[0], 1, w=1 / transits.errors)
    return LinearEphemeris(
        float(period), float(first + days[0] - period * epochs[0]), int(epochs[-1])
    )
