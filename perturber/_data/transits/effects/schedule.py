"""When one planet's transits are due, which is all that the effects need of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._core.types import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    elapsed: Array  # from the middle of the data
    motion: float
    whose: str  # " of b" among several planets, and otherwise empty

    @property
    def period(self) -> float:
        return 2 * np.pi / self.motion

    def curved(self, signals: Array) -> Array:
        """Signals (N, k) less their straight lines, which belong to the planet's own ephemeris."""
        return signals - self._lines @ (self._lines.T @ signals)

    def wave(self, frequency: float) -> Array:
        """A cosine and a sine of this angular frequency, `curved`."""
        angles = frequency * self.elapsed
        return self.curved(np.column_stack([np.cos(angles), np.sin(angles)]))

    @cached_property
    def _lines(self) -> Array:
        return np.linalg.qr(np.vander(self.elapsed, 2))[0]
