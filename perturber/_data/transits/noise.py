"""The noise of one planet's times: the stated errors, scaled, and perhaps with a jitter.

The error of a shallow transit is itself a noisy estimate. Taken at their word, the few times that
came out too precise would outweigh all the rest, and any wave through them would pass for a signal.
"""

from collections.abc import Sequence

import astropy.units as u
import numpy as np

from ..._core.types import Array
from ..._model.noise import Effect, HeavyTailedNoise, NoiseParameter, error_scale, rarely

_JITTER_SHARE = 0.1  # the prior probability that there is one
_JITTERS = np.array([0.3, 10.0])  # its range, in units of the median error
_SCALE, _JITTER = range(2)


class TimingNoise(HeavyTailedNoise):
    def __init__(self, stated: Array, effects: Sequence[Effect], leeway: Array, whose: str) -> None:
        jitters = rarely(_JITTER_SHARE, *(_JITTERS * np.median(stated)))
        jitter = NoiseParameter(
            "jitter", u.day, jitters, np.r_[0, np.linspace(1 - _JITTER_SHARE, 1, 9)]
        )
        super().__init__([error_scale(), jitter], leeway[:, :0], effects, leeway=leeway)
        self._stated, self._whose = stated, whose

    def errors(self, values: Array) -> Array:
        return np.sqrt((values[:, [_SCALE]] * self._stated) ** 2 + values[:, [_JITTER]] ** 2)

    def enlargement(self, values: Array) -> Array:
        return np.hypot(values[..., _SCALE], values[..., _JITTER] / np.median(self._stated))

    def notes(self, values: Array, residuals: Array) -> list[str]:
        if not values[_JITTER]:
            return []
        return [
            f"The smallest errors of {self._whose} understate the scatter, so "
            f"{u.day.to(u.min, values[_JITTER]):.3g} min is added in quadrature to every one."
        ]
