"""Orbital elements of rows of parameters, and their scatter."""

import astropy.units as u
import numpy as np
from astropy.time import Time

from .._base.clock import Clock
from .._base.quantities import to_mass
from .._core import kepler
from .._core import parameters as par
from .._core.system import System
from .._core.types import Array
from .._core.vectors import wrap
from .._inference.result import Fit

_MOST_ECCENTRIC = 0.95  # of a draw, which must stay an ellipse
_DRAWS = 512  # from which an uncertainty is taken
# Each quantity counts as measured if this parameter was fitted, and otherwise as assumed.
_RESTS_ON = {
    "mass": par.MASS,
    "period": par.MOTION,
    "semi_major_axis": par.MOTION,
    "eccentricity": par.K,
    "inclination": par.Q,
    "ascending_node": par.Q,
    "argument_of_periapsis": par.K,
    "periapsis_time": par.K,
}


def prefixes(system: System, row: Array) -> dict[int, str]:
    """What each body's columns start with in a table, in the order in which they stand."""
    unseen, planets = system.unseen(row), system.planets
    names = {body: f"{system.name(body)}_" if body > unseen.start else "" for body in unseen}
    if len(planets) == 1 and not planets[0].transits:
        return names | {0: "target_"}
    return names | {body: f"{planet.name}_" for body, planet in enumerate(planets)}


def describe(system: System, rows: Array, body: int) -> dict[str, u.Quantity]:
    """Mass and elements of each row; the periapsis passage is in days, nearest the first row's."""
    gm, states = system.osculating(rows, body)
    with np.errstate(invalid="ignore"):
        elements = kepler.elements_from_state(gm, states)
        motion = kepler.mean_motion(gm, elements.semi_major_axis)
    anomaly = elements.mean_anomaly[0] + wrap(elements.mean_anomaly - elements.mean_anomaly[0])
    return {
        "mass": to_mass(par.gms(rows)[:, body]),
        "period": 2 * np.pi / motion * u.day,
        "semi_major_axis": elements.semi_major_axis * u.au,
        "eccentricity": elements.eccentricity * u.one,
        "inclination": np.degrees(elements.inclination) * u.deg,
        "ascending_node": np.degrees(elements.ascending_node) * u.deg,
        "argument_of_periapsis": np.degrees(elements.argument_of_periapsis) * u.deg,
        "periapsis_time": (system.epoch - anomaly / motion) * u.day,
        "mean_anomaly": np.degrees(elements.mean_anomaly) % 360 * u.deg,
    }


def on_clock(clock: Clock, name: str, column: u.Quantity) -> Time | u.Quantity:
    """A column from `describe` as a table holds it, with passages in the form of the data's."""
    return clock.times(column.value) if name.endswith("periapsis_time") else column


def bound_columns(system: System, fit: Fit, rows: Array) -> dict[str, u.Quantity]:
    """Every body's columns, for those of the `rows` about a fit in which all are bound."""
    rows = np.vstack([fit.row, rows])
    columns = {
        prefix + name: column[1:]
        for body, prefix in prefixes(system, fit.row).items()
        for name, column in describe(system, rows, body).items()
    }
    periods = [column.value for name, column in columns.items() if name.endswith("period")]
    bound = np.isfinite(periods).all(axis=0)
    return {name: column[bound] for name, column in columns.items()}


def scatter(system: System, fit: Fit, body: int) -> dict[str, u.Quantity]:
    """The 1-sigma value of each quantity that was fitted."""
    sigma = par.bodies(fit.sigma)[body]
    if not sigma.any():
        return {}
    values = describe(system, np.vstack([fit.row, draws_of(fit, _DRAWS)]), body)
    sigmas = {}
    for name in (name for name, parameter in _RESTS_ON.items() if sigma[parameter]):
        column = values[name]
        offsets = (column[1:] - column[0]).value
        if column.unit == u.deg:
            offsets = np.degrees(wrap(np.radians(offsets)))
        sigmas[name] = np.sqrt(np.nanmean(offsets**2)) * column.unit
    if "mass" in sigmas:
        # A mass is fitted as its logarithm, whose far tail would swamp a mean square.
        sigmas["mass"] = values["mass"][0] * par.bodies(fit.scatter)[body, par.MASS]
    return sigmas


def displaced(fit: Fit, normals: Array) -> Array:
    """Rows at these standard normal offsets, with eccentricities kept below one."""
    rows = fit.row + normals @ fit.spread
    shrink = np.maximum(1, par.eccentricities(rows) / _MOST_ECCENTRIC)
    par.bodies(rows)[..., par.APSE] /= shrink[..., None]
    return rows


def draws_of(fit: Fit, count: int) -> Array:
    """The posterior's own; or about `count` with exactly its Gaussian's mean and covariance."""
    if fit.draws is not None:
        return fit.draws
    half = max(count // 2, 2 * len(fit.spread))
    # RandomState's stream is frozen across NumPy versions, so a saved solution reads back alike.
    normals = np.random.RandomState(0).standard_normal((half, len(fit.spread)))
    normals = np.linalg.solve(np.linalg.cholesky(normals.T @ normals / half), normals.T).T
    return displaced(fit, np.vstack([normals, -normals]))
