"""Each instrument's offset and jitter, and a slope that they may share."""

import astropy.units as u
import numpy as np

from ..._core.constants import YEAR_DAYS
from ..._core.types import Array
from ..._model.diagnostics import robust_size, strongest_wave
from ..._model.noise import Effect, HeavyTailedNoise, NoiseParameter
from ..._model.whitening import OUTLIER, Whitening

# In m/s. The jitter plus its knee is log-uniform (Gregory 2005, ApJ 631, 1198).
_WIDEST_OFFSET, _KNEE, _MOST_JITTER = 1e5, 1.0, 1e4
_SLOPES, _SLOPE_ODDS = np.array([1.0, 10.0, 100.0, 1000.0]), 0.3  # m/s a year, equally likely sizes

_MOST_WAVES, _ROWS_PER_WAVE = 2, 15  # that are taken out before the search's error is judged
_SEARCH_SHARE = 0.4  # of what a few waves leave, as the search's error
_SIGNAL_SHARE = 0.03  # of the whole signal, added to that in quadrature


class VelocityNoise(HeavyTailedNoise):
    def __init__(
        self, days: Array, stated: Array, names: tuple[str, ...], members: Array, zeros: Array
    ) -> None:
        """`members` is (N, instruments), and each one's `zeros` are already taken out."""
        self._days, self._stated, self._members = days, stated, members
        self._names, self._zeros = names, zeros
        self._years = ((days - days.mean()) / YEAR_DAYS)[:, None]
        jitters = [
            NoiseParameter(f"{name}_jitter".lstrip("_"), u.m / u.s, _jitter, np.linspace(0, 1, 17))
            for name in names
        ]
        slope = Effect("slope", _SLOPE_ODDS, [self._years * each for each in _SLOPES], _slope)
        super().__init__(jitters, _WIDEST_OFFSET * members, [slope])

    def errors(self, values: Array) -> Array:
        return np.hypot(self._stated, values[:, : len(self._names)] @ self._members.T)

    def enlargement(self, values: Array) -> Array:
        """Every star has some jitter, which casts no doubt on the stated errors."""
        return np.full(values.shape[:-1], np.nan)

    def notes(self, values: Array, residuals: Array) -> list[str]:
        sizes = self.whitening(values, residuals).sizes(residuals)[0][: len(self._names)]
        each = zip(self._names, self._zeros + _WIDEST_OFFSET * sizes, values, strict=False)
        parts = [
            f"{name} offset {zero:.1f}, jitter {size:.1f}".strip() for name, zero, size in each
        ]
        return [f"Velocities, in m/s: {'; '.join(parts)}."]

    def for_search(self, residuals: Array, highest: float) -> Whitening:
        """While a planet is still to be found. A mere slope is no planet, and is always allowed."""
        noise = Whitening(self._stated, _WIDEST_OFFSET * np.hstack([self._members, self._years]))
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


def _slope(variant: int, sizes: Array, errors: Array) -> str:
    size, error = _SLOPES[variant] * np.r_[sizes, errors]
    return (
        f"The velocities have a slope, of {size:.3g} +- {error:.2g} m/s a year. A companion too "
        "distant to show its period could cause it, or a drifting instrument."
    )
