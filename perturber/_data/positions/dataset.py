"""One body's positions in space, as a data set."""

from collections.abc import Iterator
from contextlib import suppress

import astropy.units as u
import numpy as np

from ..._base.errors import InputError, InsufficientDataError, NoDetectionError
from ..._core import kepler
from ..._core import parameters as par
from ..._core.orbit_fit import fit_kepler
from ..._core.system import Planet
from ..._core.types import Array
from ..._core.vectors import rms
from ..._ephemeris.fine_forces import least_pull, small_bodies, warn_of_missing_planets
from ..._ephemeris.trajectories import Trajectories
from ..._model.central_mass import StatedMass
from ..._model.dynamics import Dynamics, centre_of, system_about, tides
from ..._model.objective import Objective
from ..._model.population import WIDEST_RATIO, Population
from ..._model.prior import SystemPrior
from ..._model.whitening import Whitening
from ..._search.proposals import Context, Scan
from ..._search.scan import Tracking, scan_outwards
from .geometric import geometric_start
from .noise import DriftNoise
from .samples import condense, samples
from .wobble import satellite_warning, wobble_starts

_INTERPOLATION_ERROR = 1e-4  # of a known body's tide
_ECCENTRICITY, _MOST_ECCENTRIC = 0.5, 0.92  # the prior's scale, and its bound
_CHEAP_SCAN_ORBITS = 4  # of the target: up to here, a scan costs too little to skip


def build_model(bodies: Trajectories, target: str, sought: int) -> Objective:
    """The target among the other `bodies`, which may lack `sought` planets."""
    warn_of_missing_planets(bodies, sought)
    positions = Positions(bodies, target)
    system = positions.system
    row = system.row_of(np.array([bodies.bodies[target].gm]), positions.state[None])
    motion = par.motions(row)[0]
    motions = motion / WIDEST_RATIO, motion * WIDEST_RATIO
    return Objective(
        (positions,),
        Dynamics(system, positions.days, row, bodies.others(target)),
        SystemPrior(
            system,
            row,
            Population.broad(_ECCENTRICITY),
            _MOST_ECCENTRIC,
            motions,
            central_mass=StatedMass(),
        ),
    )


class Positions(Tracking):
    """Positions only: velocities add little to them, and a planet centre's are misleading."""

    name = "positions"
    components = ("x", "y", "z")
    units = u.au, u.km
    most_misfit = 0.02
    fineness = 3

    def __init__(self, bodies: Trajectories, target: str) -> None:
        index, known = bodies.names.index(target), bodies.others(target)
        shares = np.delete(bodies.inner_weights(target), index)
        distance, gm = float(bodies.distances[index]), bodies.enclosed_gm(target)
        self._orbits = np.ptp(bodies.span) * float(kepler.mean_motion(gm, distance)) / (2 * np.pi)
        days, vectors, errors = samples(bodies, target, self._orbits)
        vectors = vectors - centre_of(known, shares, days, len(vectors) - 1)
        epoch = days[len(days) // 2]
        state = fit_kepler(gm, days - epoch, *vectors)
        if state is None:
            raise InputError(
                f"{target} is on no bound orbit about the central body. Check the units, the "
                "central mass, and that positions are relative to that body."
            )
        wobble = vectors[0] - kepler.propagate(gm, state, days - epoch)[:, :3]
        weights = np.ones(len(days)) if errors is None else errors
        self.days, wobble, weights = condense(days, wobble, weights, self._orbits)
        reference = kepler.propagate(gm, state, self.days - epoch)
        self.observed = np.full(wobble.shape, True)
        self.state, self.clock = state, bodies.clock
        self.system = system_about(bodies, Planet(target, target), shares, epoch, state)
        strongest_tide = tides(known, distance).max(initial=0.0) * gm / distance**2
        self.least_pull = least_pull(bodies, distance) + _INTERPOLATION_ERROR * strongest_tide
        self._bodies, self._target = bodies, target
        self.values = reference[:, :3] + wobble
        self.noise: DriftNoise = DriftNoise(
            gm, self.days, reference, weights, errors is not None, small_bodies(bodies, distance)
        )

    @property
    def span(self) -> tuple[float, float]:
        return self._bodies.span

    def residuals(self, states: Array, rows: Array) -> Array:
        return (self.values[:, :, None] - states[:, self.body, :3]).reshape(self.size, -1)

    def search_noise(self, residuals: Array, jacobian: Array) -> Whitening:
        return self.noise.estimate(residuals, jacobian)

    def fitted_noise(
        self, residuals: Array, jacobian: Array, unknowns: float, start: Array
    ) -> Whitening:
        return self.noise.estimate(residuals, jacobian)

    def propose(
        self, objective: Objective, leaders: list[Array], context: Context
    ) -> Iterator[Scan]:
        """What the geometry and a quick wobble suggest, and then scans."""
        guesses = np.empty((0, len(objective.base) + par.PER_BODY))
        if not objective.system.unseen(objective.base):
            with suppress(InsufficientDataError, NoDetectionError):
                guesses = geometric_start(self._bodies, self._target, objective.system)[None]
        if len(guesses) and self._orbits > _CHEAP_SCAN_ORBITS:
            yield Scan(guesses)
        left = self.by_time(objective.plain_residuals(objective.base)[objective.share_of(self)])
        quick = wobble_starts(objective.system, objective.base, self.body, self.days, left)
        yield from scan_outwards(
            objective, self.body, leaders, context, np.vstack([guesses, quick])
        )

    def misfit(self, noise: Whitening, before: Whitening, signal: Array) -> float:
        """A ratio of forces, since a slow one moves the target out of all proportion."""
        return self.shows_signal(noise) * noise.pattern / (before.pattern or rms(signal))

    def shows_signal(self, noise: Whitening) -> bool:
        return bool(np.sqrt(3) * noise.pattern / self.noise.usual_step**2 > self.least_pull)

    def objection(self, objective: Objective, row: Array) -> str | None:
        return satellite_warning(
            objective.system, row, self.body, objective.dynamics.span, self.clock
        )
