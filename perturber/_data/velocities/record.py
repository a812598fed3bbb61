"""A star's velocities in plain numbers."""

from typing import NamedTuple, Self

import numpy as np

from ..._base.clock import Clock
from ..._core.types import Array
from ..._model.given_noise import GivenNoise


class Velocities(NamedTuple):
    """A `RadialVelocities` without units; speeds are in m/s."""

    days: Array
    values: Array
    errors: Array
    instruments: Array  # of str
    clock: Clock
    noise: GivenNoise = GivenNoise()

    def in_order(self) -> Self:
        """Sorted by time, with exact repeats merged."""
        codes = np.unique(self.instruments, return_inverse=True)[1]
        whole = np.column_stack([self.days, codes, self.values, self.errors])
        rows = np.unique(whole, axis=0, return_index=True)[1]
        days, values, errors, instruments = (column[rows] for column in self[:4])
        return type(self)(days, values, errors, instruments, self.clock)

    def on(self, clock: Clock, beside: Array) -> Self:
        days = clock.brought(self.days, self.clock, beside, "the velocities and the transits")
        return self._replace(days=days, clock=clock)
