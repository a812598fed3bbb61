"""What moves transits with no planet: a changing period, precession, and a wrong clock."""

from functools import partial

import numpy as np

from ..._core.constants import AU_KM, DAY_S, LIGHT_SPEED, YEAR_DAYS
from ..._core.kepler import semi_major_axis
from ..._core.system import System
from ..._core.types import Array
from ..._model.noise import Effect
from .timing import Timings

# Shares of the period, each year. The last is a line-of-sight acceleration of 300 m/s a year.
_CHANGES = np.array([1e-8, 1e-7, 1e-6])
# The fastest precession is that of a planet's own tidal bulge (Ragozzine and Wolf 2009, ApJ 698,
# 1778): 15 k2 (M/m) (R/a)^5 of the mean motion, here for a Jupiter of twice the size.
_BULGE, _RADIUS = 15 * 0.5 * 1000, 143_000 / AU_KM
_RATES, _ECCENTRICITIES = np.geomspace(0.01, 1, 16), (0.001, 0.01)
_FASTEST = 0.01  # of the mean motion, however near the star
# In days. The light time from the Sun to the Earth is 499 s, and less off the ecliptic.
_YEARLY = np.array([40.0, 250.0]) / DAY_S
# Before the data, against noise alone. Each is rarer than a planet, whose odds are 1 to 9.
_CHANGING_ODDS, _PRECESSING_ODDS, _YEARLY_ODDS = 0.05, 0.02, 0.01


def timing_effects(system: System, timings: Timings, body: int) -> list[Effect]:
    """Of one planet. Each is taken less its straight line, which is the planet's own ephemeris."""
    motion, elapsed = timings.motions[body], timings.elapsed[timings.shares[body]]
    elapsed = elapsed - elapsed.mean()
    line = np.linalg.qr(np.vander(elapsed, 2))[0]

    def curved(signals: Array) -> Array:
        return signals - line @ (line.T @ signals)

    whose = f" of {system.label(body)}" if len(timings.motions) > 1 else ""
    parabola = curved((elapsed**2 / (2 * YEAR_DAYS))[:, None])
    axis = semi_major_axis(system.central_gm, motion)
    rates = _RATES * motion * min(_BULGE * (_RADIUS / axis) ** 5, _FASTEST)
    shapes = [(rate, size) for rate in rates for size in _ECCENTRICITIES]
    waves = [curved(2 * e / motion * _wave(rate * elapsed)) for rate, e in shapes]
    year = curved(_wave(2 * np.pi * elapsed / YEAR_DAYS))
    return [
        Effect(
            f"changing period{whose}",
            _CHANGING_ODDS,
            [parabola * change for change in _CHANGES],
            partial(_changing, whose, 2 * np.pi / motion),
        ),
        Effect(f"precession{whose}", _PRECESSING_ODDS, waves, partial(_precessing, whose, shapes)),
        Effect(
            "yearly wave",
            _YEARLY_ODDS,
            [year * size for size in _YEARLY],
            _yearly,
            list(1 / LIGHT_SPEED / _YEARLY),
        ),
    ]


def _wave(angles: Array) -> Array:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _changing(whose: str, period: float, variant: int, sizes: Array, errors: Array) -> str:
    rate, error = 1000 * DAY_S * period * _CHANGES[variant] * np.r_[sizes, errors]
    return (
        f"The period{whose} changes by {rate:+.1f} +- {error:.1f} ms/yr. Tides can do that, and so "
        "can a distant companion that accelerates the star along the line of sight, which "
        "velocities would show as a slope."
    )


def _precessing(
    whose: str, shapes: list[tuple[float, float]], variant: int, sizes: Array, _: Array
) -> str:
    rate, eccentricity = shapes[variant]
    return (
        f"The orbit{whose} has an eccentricity near {eccentricity * np.hypot(*sizes):.1g}, and its "
        f"apse turns once in about {2 * np.pi / rate / YEAR_DAYS:.2g} years. Occultations would "
        "shift the opposite way."
    )


def _yearly(variant: int, sizes: Array, _: Array) -> str:
    return (
        f"The times swing by {_YEARLY[variant] * np.hypot(*sizes) * DAY_S:.0f} s with the year, as "
        "they do if they were not corrected to the barycentre. If they are JD_UTC, read them with "
        "that time_system= and the star's coord=."
    )
