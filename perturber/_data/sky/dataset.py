"""One body's places on the sky, as a data set."""

import astropy.units as u
import erfa
import numpy as np

from ..._base.errors import InputError, InsufficientDataError
from ..._base.times import to_date
from ..._core import astrometry, equinoctial, kepler
from ..._core import parameters as par
from ..._core.frames import from_icrf
from ..._core.system import Planet
from ..._core.types import Array
from ..._core.vectors import angle_between, dot, norm, unit
from ..._ephemeris.de440 import earth_states
from ..._ephemeris.fine_forces import least_pull, warn_of_missing_planets
from ..._ephemeris.trajectories import Trajectories
from ..._model.dynamics import Dynamics, centre_of, system_about
from ..._model.objective import Objective
from ..._model.population import WIDEST_RATIO, Population
from ..._model.prior import SystemPrior
from ..._model.whitening import Whitening
from ..._search.scan import Tracking
from ..._search.search_noise import rough_errors
from .first_orbit import orbit_from_directions
from .noise import MODEL_ERROR, SkyNoise
from .positions import Places
from .sites import site_states

_FEWEST_VALUES, _FEWEST_WHOLE_ROWS = 20, 5
_WORST_FIRST_ORBIT = np.radians(1.0)
_SAME_BODY = np.radians(0.2)
# The prior is about as wide as the eccentricities of the planets known since antiquity.
_ECCENTRICITY, _MOST_ECCENTRIC = 0.1, 0.9
# Of the target's mean motion. A planet moves it over years; faster patterns are the observers' own.
_FASTEST_PATTERN = 8
_LEEWAY, _MOST_LEEWAY, _SMALL_CHANGE = 10.0, 2e-4, 1e-7  # times the noise; and in each element


def build_model(places: Places, known: Trajectories, target_gm: float, sought: int) -> Objective:
    """The observed body among the `known` ones, which may lack it and `sought` more planets."""
    sightings = Astrometry(places, known)
    warn_of_missing_planets(known, 1 + sought)
    system = sightings.system
    row = system.row_of(np.array([target_gm]), sightings.state[None])
    motion = par.motions(row)[0]
    return Objective(
        (sightings,),
        Dynamics(system, sightings.days, row, known),
        SystemPrior(
            system,
            row,
            Population.broad(_ECCENTRICITY),
            _MOST_ECCENTRIC,
            (motion / WIDEST_RATIO, motion * WIDEST_RATIO),
        ),
    )


class Astrometry(Tracking):
    """Right ascensions and declinations, either of which may be missing."""

    name = "sky positions"
    components = ("ra", "dec")
    units = u.rad, u.arcsec
    most_misfit = 0.15

    def __init__(self, positions: Places, known: Trajectories) -> None:
        rows = np.isfinite(positions.radec).any(axis=1)
        self.days, radec = positions.days[rows], positions.radec[rows]
        self.observed = np.isfinite(radec)
        self._stated = positions.errors
        if self._stated is not None:
            self._stated = np.where(positions.unstated, np.nan, self._stated)[rows]
        whole = self.observed.all(axis=1)
        _check(self.days, self.observed, known)
        self._to_frame = from_icrf(known.frame)
        earth = earth_states(self.days) + site_states(positions.sites[rows], self.days)
        to_date_axes = np.tile(np.eye(3), (len(self.days), 1, 1))
        if positions.frame == "apparent":
            to_date_axes = astrometry.to_equator_of_date(self.days)
        directions = erfa.trxp(to_date_axes[whole], erfa.s2c(*radec[whole].T))
        _check_not_known(self.days[whole], directions, earth[whole, :3], known)
        epoch, gm = self.days[len(self.days) // 2], known.central_gm
        state, miss = orbit_from_directions(
            gm, self.days[whole] - epoch, directions, earth[whole, :3]
        )
        if miss > _WORST_FIRST_ORBIT:
            raise InputError(
                f"No orbit about the Sun follows these positions: the best misses by "
                f"{np.degrees(miss):.1f} degrees. Check their frame, units and dates."
            )
        path = kepler.propagate(gm, state, self.days - epoch)
        sight = astrometry.line_of_sight(gm, path, earth[:, :3])
        shift = np.zeros_like(sight)
        if positions.frame == "apparent":
            sight[whole] = norm(sight[whole])[:, None] * directions
            shift = astrometry.aberrated(sight, earth) - unit(sight)
        self._linearize_about(radec, to_date_axes, shift)
        distance = float(1 / kepler.inverse_axis(gm, state))
        inner = known.gms * (known.distances < distance)
        self.state, shares = equinoctial.rotate(state, self._to_frame), inner / (gm + inner.sum())
        self.system = system_about(known, Planet("target", "the target"), shares, epoch, self.state)
        self.least_pull = least_pull(known, distance)
        observer = "each observatory named" if positions.sites.any() else "the Earth's centre"
        self.notes = (
            f"Assumed: the known bodies as in {known.source}, and an observer at {observer}.",
        )
        self._centre = np.hstack(list(centre_of(known, shares, self.days, 1)))
        self._earth = earth[:, :3] @ self._to_frame.T
        self.fastest_pattern = _FASTEST_PATTERN * float(kepler.mean_motion(gm, distance))
        self.noise = SkyNoise(self.days, self.observed, self._stated, self._leeway(self.state))
        self.values = np.nan_to_num(
            np.hstack([radec, 0 * radec if self._stated is None else self._stated])
        )

    def _leeway(self, state: Array) -> Array:
        """The signals (data, 6) of changes in the body's orbit so small that they are linear.

        Integrating over them thickens the posterior, and keeps its volume.
        """
        system, elapsed = self.system, self.days - self.system.epoch
        row = system.row_of(np.zeros(1), state[None])
        rows = np.tile(row, (par.MASS + 1, 1))
        steps = np.r_[1 / max(np.ptp(elapsed) * par.motions(row)[0], 1.0), np.ones(par.MASS - 1)]
        par.bodies(rows)[1:, 0, par.ELEMENTS] += np.diag(_SMALL_CHANGE * steps)
        paths = kepler.propagate(system.interior_gm, system.fitted(rows)[2], elapsed)
        residuals = self.residuals(paths.transpose(1, 2, 0)[:, None], rows)
        # Differences between neighbours show the noise, whatever the orbit leaves.
        table = self.by_time(residuals[:, 0])
        noise = np.median([np.median(np.abs(np.diff(own[np.isfinite(own)]))) for own in table.T])
        if self._stated is not None and np.isfinite(self._stated).any():
            noise = min(noise, np.nanmedian(self._stated))
        size = min(_LEEWAY * noise, _MOST_LEEWAY)
        return (residuals[:, 1:] - residuals[:, :1]) * size / _SMALL_CHANGE

    def _linearize_about(self, radec: Array, to_date_axes: Array, shift: Array) -> None:
        """Write each departure as offset - axis . direction, for the astrometric direction.

        `shift` is aberration and light bending, which hardly change as a fit moves the body.
        """
        ra, dec = np.nan_to_num(radec).T
        east, north = astrometry.east_and_north(ra, dec)
        # Without a right ascension, a declination is still a height above the equator.
        lone = ~self.observed[:, 0]
        north[lone] = np.outer(1 / np.cos(dec[lone]), [0, 0, 1])
        axes = np.stack([erfa.trxp(to_date_axes, east), erfa.trxp(to_date_axes, north)], axis=1)
        heights = np.column_stack([np.zeros_like(dec), lone * np.tan(dec)])
        self._offsets = heights - dot(axes, shift[:, None])
        self._axes = axes @ self._to_frame.T

    def residuals(self, states: Array, rows: Array) -> Array:
        from ..._core.compiled.astrometry import along_axes

        gm, own = self.system.central_gm, np.ascontiguousarray(states[:, self.body])
        along = along_axes(gm, own, self._centre, self._earth, self._axes)
        return (self._offsets[:, :, None] - along)[self.observed]

    def search_noise(self, residuals: Array, jacobian: Array) -> Whitening:
        return rough_errors(self.by_time(residuals), self._stated, MODEL_ERROR)


def _check_not_known(days: Array, directions: Array, earth: Array, known: Trajectories) -> None:
    sights = known.vectors(days)[:, 0] @ from_icrf(known.frame) - earth
    for name, sight in zip(known.names, sights, strict=True):
        if np.median(angle_between(sight, directions)) < _SAME_BODY:
            raise InputError(
                f"These are observations of {name}, which must not be among the known bodies. "
                f"Use known.without({name!r})."
            )


def _check(days: Array, observed: Array, known: Trajectories) -> None:
    if known.central_body != "sun":
        raise InputError(
            "Sky positions need known bodies about the Sun: see Ephemeris.solar_system."
        )
    whole_rows = len(np.unique(days[observed.all(axis=1)]))
    if observed.sum() < _FEWEST_VALUES or whole_rows < _FEWEST_WHOLE_ROWS:
        raise InsufficientDataError(
            f"{observed.sum()} coordinates are too few to fit. Give at least "
            f"{_FEWEST_VALUES}, with both coordinates on {_FEWEST_WHOLE_ROWS} dates or more."
        )
    # A day's grace: an ephemeris given the dates of the first and last night starts at midnight.
    if days[0] < known.span[0] - 1 or days[-1] > known.span[1] + 1:
        raise InputError(
            f"The observations run from {to_date(days[0])} to {to_date(days[-1])}, but the known "
            f"bodies only from {to_date(known.span[0])} to {to_date(known.span[1])}. "
            "Build them over a span that covers the observations."
        )
