"""Each instrument's offset and jitter, and the effects that all of them share."""

import astropy.units as u
import numpy as np

from ..._core.constants import YEAR_DAYS
from ..._core.types import Array
from ..._model.diagnostics import robust_size, strongest_wave
from ..._model.given_noise import GivenNoise
from ..._model.heavy_tails import HeavyTailedNoise
from ..._model.noise import NoiseParameter, following
from ..._model.whitening import OUTLIER, Whitening
from .effects import velocity_effects

# In m/s. The jitter plus its knee is log-uniform (Gregory 2005, ApJ 631, 1198).
_WIDEST_OFFSET, _KNEE, _MOST_JITTER = 1e5, 1.0, 1e4
_JITTER_BINS = 16

_MOST_WAVES, _ROWS_PER_WAVE = 2, 15  # that are taken out before the search's error is judged
_SEARCH_SHARE = 0.4  # of what a few waves leave, as the search's error
_SIGNAL_SHARE = 0.03  # of the whole signal, added to that in quadrature


class VelocityNoise(HeavyTailedNoise):
    def __init__(
        self,
        days: Array,
        stated: Array,
        names: tuple[str, ...],
        members: Array,
        zeros: Array,
        given: GivenNoise,
    ) -> None:
        """`members` is (N, instruments), and each one's `zeros` are already taken out."""
        self._days, self._stated, self._members = days, stated, members
        self._names, self._zeros, self._given = names, zeros, given
        self._years = ((days - days.mean()) / YEAR_DAYS)[:, None]
        labels, unit = [f"{name}_jitter".lstrip("_") for name in names], u.m / u.s
        if given.jitter is None:
            bins = np.linspace(0, 1, _JITTER_BINS + 1)
            jitters = [NoiseParameter(label, unit, _jitter, bins) for label in labels]
        elif given.jitter.is_fixed:
            jitters = []
        else:
            jitters = [following(label, unit, given.jitter, _JITTER_BINS) for label in labels]
        effects = velocity_effects(self._years, given.rotation)
        super().__init__(jitters, days, _WIDEST_OFFSET * members, effects, given)

    def errors(self, values: Array) -> Array:
        return np.hypot(self._stated, self._jitters(values) @ self._members.T)

    def _jitters(self, values: Array) -> Array:
        if (jitter := self._given.jitter) and jitter.is_fixed:
            return np.full((*values.shape[:-1], len(self._names)), np.exp(jitter.median))
        return values[..., : len(self._names)]

    def enlargement(self, values: Array) -> Array:
        """Every star has some jitter, which casts no doubt on the stated errors."""
        return np.full(values.shape[:-1], np.nan)

    def notes(self, values: Array, residuals: Array) -> list[str]:
        sizes = self.whitening(values, residuals).sizes(residuals)[0][: len(self._names)]
        zeros = self._zeros + _WIDEST_OFFSET * sizes
        each = zip(self._names, zeros, self._jitters(values), strict=True)
        parts = [
            f"{name} offset {zero:.1f}, jitter {size:.1f}".strip() for name, zero, size in each
        ]
        return [f"Velocities, in m/s: {'; '.join(parts)}."]

    def for_search(self, residuals: Array, highest: float) -> Whitening:
        """While a planet is still to be found. A mere slope is no planet, and is always allowed."""
        known = [] if self._given.covariance is None else [self._given.covariance]
        terms = [_WIDEST_OFFSET * self._members, _WIDEST_OFFSET * self._years, *known]
        noise = Whitening(self._stated, np.hstack(terms))
        left = noise.levelled(residuals)
        signal = robust_size(left)
        noise = noise.with_sigma(np.hypot(self._stated, _SEARCH_SHARE * signal))
        for _ in range(min(_MOST_WAVES, len(left) // _ROWS_PER_WAVE)):
            wave = strongest_wave(self._days, left, noise.sigma**-2, highest)[1]
            left = noise.levelled(left - wave)
        extra = np.hypot(_SEARCH_SHARE * robust_size(left), _SIGNAL_SHARE * signal)
        gross = np.abs(noise.levelled(residuals)) / (2 * OUTLIER * np.hypot(signal, self._stated))
        return noise.with_sigma(np.hypot(self._stated, extra) * np.maximum(1, gross) ** 2)


def _jitter(shares: Array) -> Array:
    return _KNEE * np.expm1(shares * np.log1p(_MOST_JITTER / _KNEE))
