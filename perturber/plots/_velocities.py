"""The star's radial velocity, measured and fitted."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes

from .._base.errors import InputError
from .._base.immutable import record_of
from .._core import parameters as par
from .._model.dataset import CENTRAL_BODY
from .._results.prediction import star_velocities
from .._results.solution import Solution
from ._axes import BLUE, add_legend, axes_or_new, draw_measured, require
from ._scales import on_time_axis

_POINTS_PER_ORBIT, _MOST_POINTS = 30, 20_000
_MARGIN = 0.03  # of the span, at each end


def radial_velocities(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """The star's velocities in m/s, with the best candidate's curve.

    Each instrument's offset has been taken out, and so has any slope or activity that the fit
    needs. The error bars include jitter.

    Parameters
    ----------
    solution : Solution
        One from `PerturberInverse.from_transits` with ``velocities``.
    ax : matplotlib.axes.Axes, optional
    """
    require(solution, Solution)
    result = record_of(solution)
    measured = next((each for each in result.residuals if each.body == CENTRAL_BODY), None)
    if measured is None:
        raise InputError("This solution holds no velocities. Pass velocities= to from_transits.")
    ax, row, span = axes_or_new(ax), result.fits[0].row, np.ptp(measured.days)
    count = min(_POINTS_PER_ORBIT * (1 + span * par.motions(row).max() / (2 * np.pi)), _MOST_POINTS)
    days = measured.days[0] + span * np.linspace(-_MARGIN, 1 + _MARGIN, int(count))
    curve, fitted = (
        (star_velocities(result.system, row, each) * u.au / u.day).to_value(u.m / u.s)
        for each in (days, measured.days)
    )
    ax.plot(on_time_axis(ax, days, result.clock), curve, color=BLUE, lw=0.6, label="best candidate")
    times = on_time_axis(ax, measured.days, result.clock)
    label = "observed, less any slope or activity"
    draw_measured(ax, times, fitted + measured.after[:, 0], measured.error[:, 0], label)
    ax.set_ylabel("radial velocity (m/s)")
    ax.margins(x=0)
    add_legend(ax)
    return ax
