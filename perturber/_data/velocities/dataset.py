"""A star's reflex motion along the line of sight, as a data set."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from ..._core.constants import AU_KM, DAY_S
from ..._core.system import System
from ..._core.types import Array
from ..._model.dataset import CENTRAL_BODY, Widths
from ..._model.diagnostics import strongest_wave
from ..._model.objective import Objective
from ..._model.whitening import Whitening
from ..._search.proposals import Context, Scan, Searchable
from .noise import VelocityNoise
from .record import Velocities
from .starts import planets_weighed, with_one_more

_M_PER_S = 1000 * AU_KM / DAY_S  # in an au a day
_BY_CHANCE = 1.0  # the expected number of such sinusoids in noise alone


class Reflex(Searchable):
    """Residuals are in m/s. The observer is far along +z."""

    name = "radial velocities"
    components = ("velocity",)
    units = u.m / u.s, u.m / u.s
    candidate_widths, unique_widths = Widths(period=0.01), Widths(period=0.03)
    fastest_pattern = 2 * np.pi / 1.2  # nightly sampling mirrors anything faster
    most_misfit = 0.3  # stars have patterns of their own
    body = CENTRAL_BODY
    feels_every_body = has_mimics = True

    def __init__(self, velocities: Velocities, system: System) -> None:
        self.days, values, errors, instruments, self.clock, given = velocities
        names = tuple(map(str, dict.fromkeys(instruments)))
        members = instruments[:, None] == np.array(names)
        zeros = np.array([np.median(values[rows]) for rows in members.T])
        self.observed, self.nuisances = np.full((len(values), 1), True), len(names)
        self._system, self.values = system, values - members @ zeros
        self.signal = float(np.sqrt(max(np.sum((self.values / errors) ** 2 - 1), 0)))
        self.noise: VelocityNoise = VelocityNoise(self.days, errors, names, members, zeros, given)

    def residuals(self, states: Array, rows: Array) -> Array:
        # The star recedes as its planets approach.
        receding = np.einsum("nbr,rb->nr", states[:, :, 5], self._system.mass_shares(rows))
        return self.values[:, None] - _M_PER_S * receding

    def search_noise(self, residuals: Array, jacobian: Array) -> Whitening:
        return self.noise.for_search(residuals, self.fastest_pattern)

    def is_quiet(self, objective: Objective, context: Context) -> bool:
        """Whether the best sinusoid explains no more of the scatter than chance often would."""
        noise = objective.noise_of(self)
        left = objective.plain_residuals(objective.base)[objective.share_of(self)]
        wave = strongest_wave(self.days, left, noise.adopted**-2, self.fastest_pattern)[1]
        remaining = np.sum(((left - wave) / noise.adopted) ** 2) / np.sum(
            (left / noise.adopted) ** 2
        )
        trials = self.fastest_pattern * np.ptp(self.days) / np.pi
        return bool(trials * remaining ** ((self.size - self.nuisances - 2) / 2) > _BY_CHANCE)

    def guesses(self, objective: Objective, context: Context) -> Array:
        return planets_weighed(objective, self)

    def propose(
        self, objective: Objective, leaders: list[Array], context: Context
    ) -> Iterator[Scan]:
        return with_one_more(objective, self, _M_PER_S, context)
