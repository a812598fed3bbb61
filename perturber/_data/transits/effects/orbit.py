"""Slow changes of a planet's own orbit: a changing period, and precession."""

from functools import partial

import numpy as np

from ...._core.constants import AU_KM, DAY_S, YEAR_DAYS
from ...._core.kepler import semi_major_axis
from ...._model.effect import Effect, Measured
from .schedule import Schedule

# Shares of the period, each year. The last is a line-of-sight acceleration of 300 m/s a year.
_CHANGES = np.array([1e-8, 1e-7, 1e-6])
# The fastest precession is that of a planet's own tidal bulge (Ragozzine and Wolf 2009, ApJ 698,
# 1778): 15 k2 (M/m) (R/a)^5 of the mean motion, here for a Jupiter of twice the size.
_BULGE, _RADIUS = 15 * 0.5 * 1000, 143_000 / AU_KM
_RATES, _ECCENTRICITIES = np.geomspace(0.01, 1, 16), (0.001, 0.01)
_FASTEST = 0.01  # of the mean motion, however near the star
# Before the data, against noise alone. Each is rarer than a planet, whose odds are 1 to 9.
_CHANGING_ODDS, _PRECESSING_ODDS = 0.05, 0.02


def changing_period(schedule: Schedule) -> Effect:
    parabola = schedule.curved((schedule.elapsed**2 / (2 * YEAR_DAYS))[:, None])
    return Effect(
        f"changing period{schedule.whose}",
        _CHANGING_ODDS,
        [parabola * change for change in _CHANGES],
        partial(_changing, schedule),
    )


def precession(schedule: Schedule, star_gm: float) -> Effect:
    motion, axis = schedule.motion, semi_major_axis(star_gm, schedule.motion)
    rates = _RATES * motion * np.minimum(_BULGE * (_RADIUS / axis) ** 5, _FASTEST)
    shapes = [(rate, size) for rate in rates for size in _ECCENTRICITIES]
    return Effect(
        f"precession{schedule.whose}",
        _PRECESSING_ODDS,
        [2 * eccentricity / motion * schedule.wave(rate) for rate, eccentricity in shapes],
        partial(_precessing, schedule.whose, shapes),
    )


def _changing(schedule: Schedule, measured: Measured) -> str:
    unit = 1000 * DAY_S * schedule.period * _CHANGES[measured.variant]
    rate, error = unit * np.r_[measured.sizes, measured.errors]
    return (
        f"The period{schedule.whose} changes by {rate:+.1f} +- {error:.1f} ms/yr. Tides can do "
        "that, and so can a distant companion that accelerates the star along the line of sight, "
        "which velocities would show as a slope."
    )


def _precessing(whose: str, shapes: list[tuple[float, float]], measured: Measured) -> str:
    rate, eccentricity = shapes[measured.variant]
    return (
        f"The orbit{whose} has an eccentricity near "
        f"{eccentricity * np.hypot(*measured.sizes):.1g}, and its apse turns once in about "
        f"{2 * np.pi / rate / YEAR_DAYS:.2g} years. Occultations would shift the opposite way."
    )
