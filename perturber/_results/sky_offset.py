"""Where a star and its companions stand on the sky, relative to each other."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.times import TimeLike
from .._core import parameters as par
from .._core.types import Array
from .._core.vectors import wrap
from .._inference.result import Fit, Result
from . import elements, prediction, star_data

_DRAWS = 128  # few, since each may be integrated


def offset_table(result: Result, fit: Fit, body: int, time: TimeLike) -> QTable:
    star_data.required_astrometry(result)
    system, days = result.system, result.clock.days(time).ravel()
    best = on_sky(fit.row[None], prediction.states(result, fit.row, body, days)[None])[0]
    rows = np.vstack([fit.row, elements.draws_of(system, fit, _DRAWS)])
    drawn = on_sky(rows, prediction.rough_paths(system, rows, days)[:, body])
    # Long steps serve for the draws, since their error cancels in the differences.
    farther = np.abs(drawn[1:]) - np.abs(drawn[0])
    turned = wrap(np.angle(drawn[1:]) - np.angle(drawn[0]))
    return QTable(
        {
            "time": result.clock.times(days),
            "separation": np.abs(best) * u.mas,
            "separation_error": np.sqrt(np.nanmean(farther**2, axis=0)) * u.mas,
            "position_angle": np.degrees(np.angle(best)) % 360 * u.deg,
            "position_angle_error": np.degrees(np.sqrt(np.nanmean(turned**2, axis=0))) * u.deg,
        }
    )


def on_sky(rows: Array, states: Array) -> Array:
    """North + i east in mas, of `states` (rows, N, 6). Once they are turned, x points south."""
    scale = np.exp(rows[:, par.PARALLAX] + 1j * rows[:, par.POSITION_ANGLE])
    return -scale[:, None] * (states[..., 0] + 1j * states[..., 1])


def star_on_sky(result: Result, days: Array) -> Array:
    """The best candidate's star about the barycentre, as north + i east in mas."""
    row = result.fits[0].row
    return on_sky(row[None], prediction.star_states(result.system, row, days)[None])[0]
