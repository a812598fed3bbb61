"""From the theory's peaks to rows of parameters, in which the added body is the last."""

import numpy as np

from ...._core import parameters as par
from ...._core.types import Array
from ...._model.objective import Objective
from ..timing import Timings
from . import scan as peak
from .mean_elements import to_mean

_LINEAR_APSE = 0.25  # the theory, which is linear in it, says nothing of a larger one


def mean_rows(objective: Objective, timings: Timings, peaks: Array) -> Array:
    added = np.zeros((len(peaks), par.PER_BODY))
    added[:, par.MOTION] = np.log(peaks[:, peak.MOTION])
    added[:, par.LONGITUDE], added[:, par.SENSE] = peaks[:, peak.LONGITUDE], 1.0
    added[:, par.TILT] = peaks[:, peak.TILT]
    added[:, par.MASS] = np.log(peaks[:, peak.MASS] * objective.system.central_gm)
    rows = par.with_body(to_mean(objective, objective.base[None])[0], added)
    set_apses(rows, timings, np.clip(peaks[:, -4:], -_LINEAR_APSE, _LINEAR_APSE))
    return rows


def set_apses(rows: Array, timings: Timings, apses: Array) -> None:
    """Give the added body's observed neighbour, and then itself, these eccentricity vectors.

    Where other bodies have already fixed the first, only the difference is kept, which is what
    the pair's own signal mostly depends on.
    """
    bodies = par.bodies(rows)
    neighbour = timings.nearest(par.motions(rows)[:, -1])
    present = bodies[np.arange(len(rows)), neighbour, par.APSE]
    shift = apses[:, :2] - present if par.count(rows) == 2 else np.zeros_like(present)
    bodies[..., par.APSE] += shift[:, None]
    bodies[:, -1, par.APSE] = apses[:, 2:] + (present + shift - apses[:, :2])


def best_peaks(peaks: Array, count: int) -> Array:
    return peaks[np.argsort(-peaks[:, peak.GAIN])[:count]]
