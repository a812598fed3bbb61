"""Random orbits about a period that is known, for when the theory cannot give the rest."""

import numpy as np

from ...._core import parameters as par
from ...._core.types import Array
from ...._model.objective import Objective
from ..prior import ECCENTRICITY, TransitPrior
from ..timing import Timings
from .mean_elements import to_mean, to_osculating
from .peaks import mean_rows, set_apses
from .series import STRONG_HARMONICS

TYPICAL_RATIO, _GIANT_RATIO = 2.5e-5, 2e-3  # of a planet's mass to its star's
_DRAWN_FOR_EACH = 12  # random orbits tried for each that is refined
_TRIALS_PER_PEAK = 250
_MOST_SHAKES, _FEWEST_SHAKES = 12, 4  # of the first leader, and of the last
_RESIZING = (0.4, 2.5)  # how far a start's signal may be scaled, as a change of mass soon would
_WIDTHS = np.array([0.5, 1, 2.5])  # of `ECCENTRICITY`
_FEWEST_TURNS = 100  # in radians over the span, so that no period moves by much over a per cent
# Sigmas of the random changes, which grow as the theory is trusted less. Masses are in logarithms.
_RESONANT_SLIP, _RESONANT_PHASE, _RESONANT_MASS = 0.25, 0.2, 0.3
_SHAKEN_APSE, _SHAKEN_PHASE, _SHAKEN_MASS = 0.04, 1.0, 0.5
# Eccentricity strengthens a resonance, so a theory of near circles overstates the mass.
_REDRAWN_MASS, _MASS_BIAS = 0.8, -0.3


def shaken(
    objective: Objective, timings: Timings, leaders: Array, rng: np.random.Generator
) -> Array:
    """Starts with the leaders' periods, but other phases, masses and eccentricities.

    Within a resonance, or at a high order, the theory names the period but not the rest.
    """
    mean = to_mean(objective, leaders)
    mean = mean[np.isfinite(mean).all(axis=1)]
    rows = np.repeat(
        mean, np.maximum(_MOST_SHAKES - 2 * np.arange(len(mean)), _FEWEST_SHAKES), axis=0
    )
    added = par.bodies(rows)[:, -1]
    # Turning the perturber by 1/j of a circle leaves the j-th harmonic as it was.
    motions = np.exp(added[:, par.MOTION])
    ratios = motions / timings.motions[timings.nearest(motions)]
    beats = np.outer(ratios, STRONG_HARMONICS)
    harmonic = STRONG_HARMONICS[
        np.argmin(np.abs(beats - np.round(beats)) * STRONG_HARMONICS, axis=1)
    ]
    added[:, par.LONGITUDE] += 2 * np.pi * (np.arange(len(rows)) // 2) / harmonic
    loose = np.flatnonzero((np.arange(len(rows)) % 2 == 1) | (harmonic == 1))
    redrawn = rows[loose]
    set_apses(redrawn, timings, rng.normal(0, _SHAKEN_APSE, (len(loose), 4)))
    rows[loose] = redrawn
    added[loose, par.MASS] += rng.normal(0, _SHAKEN_MASS, len(loose))
    added[loose, par.LONGITUDE] += rng.normal(0, _SHAKEN_PHASE, len(loose)) / harmonic[loose]
    if len(timings.motions) == 1:
        par.bodies(rows)[:, 0, par.MASS] = par.bodies(objective.base)[0, par.MASS]
    return to_osculating(objective, rows)


def resonant(
    objective: Objective, timings: Timings, peaks: Array, rng: np.random.Generator
) -> Array:
    """Many random orbits about the chopping's peaks."""
    rows = mean_rows(objective, timings, np.repeat(peaks, _TRIALS_PER_PEAK, axis=0))
    added = par.bodies(rows)[:, -1]
    turns = np.exp(added[:, par.MOTION]) * objective.dynamics.span
    slip = rng.normal(0, _RESONANT_SLIP, len(rows))
    added[:, par.MOTION] += slip / turns
    added[:, par.LONGITUDE] += rng.normal(0, _RESONANT_PHASE, len(rows)) - slip / 2
    added[:, par.MASS] += rng.normal(0, _RESONANT_MASS, len(rows))
    set_apses(rows, timings, rng.normal(0, ECCENTRICITY, (len(rows), 4)))
    return to_osculating(objective, rows, 2)


def redrawn(
    objective: Objective, timings: Timings, leaders: Array, count: int, rng: np.random.Generator
) -> Array:
    """The leaders' last periods, with all that the theory assumed drawn afresh.

    It takes orbits for nearly circular and a lone observed planet for light. In a resonance of
    high order, or between giants, that fails.
    """
    mean, drawn = to_mean(objective, leaders), _DRAWN_FOR_EACH * count
    rows = np.repeat(mean[np.isfinite(mean).all(axis=1)], drawn, axis=0)
    if not len(rows):
        return rows
    added, widths = par.bodies(rows)[:, -1], rng.choice(_WIDTHS, (len(rows), 1)) * ECCENTRICITY
    turns = np.exp(added[:, par.MOTION]) * objective.dynamics.span
    slips = rng.choice([0.0, 1.0], len(rows)) * rng.normal(size=len(rows))
    added[:, par.MOTION] += slips / np.maximum(turns, _FEWEST_TURNS)
    added[:, par.LONGITUDE], added[:, par.TILT] = rng.uniform(-np.pi, np.pi, len(rows)), 0.0
    is_giant = added[:, par.MASS] > np.log(4 * TYPICAL_RATIO * objective.system.central_gm)
    added[:, par.MASS] += rng.normal(_MASS_BIAS, _REDRAWN_MASS, len(rows))
    set_apses(rows, timings, widths * rng.normal(size=(len(rows), 4)))
    assert isinstance(objective.prior, TransitPrior)
    if par.count(rows) == 2 and not objective.prior.feels_each and 0 in objective.prior.weighed(2):
        is_stirred = is_giant & (widths[:, 0] > ECCENTRICITY / 2)
        heaviest = np.log(np.where(is_stirred, _GIANT_RATIO, TYPICAL_RATIO))
        ratios = np.exp(rng.uniform(np.log(TYPICAL_RATIO), heaviest))
        par.bodies(rows)[:, 0, par.MASS] = np.log(ratios * objective.system.central_gm)
    rows = to_osculating(objective, rows, 2)
    # A start of the right shape is promising, even if its signal is somewhat too large or small.
    residuals, absorbed = objective.unexplained()
    signals = np.nan_to_num(residuals - objective.whitened_residuals(rows))
    signals -= signals @ absorbed @ absorbed.T
    overlap, power = signals @ residuals, np.sum(signals**2, axis=1) + 1e-300
    factors = np.clip(overlap / power, *_RESIZING)
    best = np.argsort((factors * (factors * power - 2 * overlap)).reshape(-1, drawn))[:, :count]
    return rows[(best + drawn * np.arange(len(best))[:, None]).ravel()]
