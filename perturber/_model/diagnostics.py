"""Checks of a fit's residuals for what its noise model does not describe."""

import numpy as np

from .._core.types import Array
from .whitening import OUTLIER

FEWEST_FOR_WAVE = 12  # values, for a scatter or a wave to be measured

_PATTERN_FALSE_ALARM = 1e-4
_FIRST_LAG, _LATER_LAGS = 2.5, 1.0  # sigmas at which a correlation begins to count, and goes on
_MOST_FREQUENCIES = 30_000


def robust_size(values: Array) -> float:
    """The root mean square, without the values beyond `OUTLIER` times it."""
    size = 1.4826 * float(np.median(np.abs(values)))
    for _ in range(3):
        size = float(np.sqrt(np.mean(values[np.abs(values) <= OUTLIER * size] ** 2)))
    return size


def correlation_factor(residuals: Array) -> float:
    """By how much correlation in time, down `residuals` (N, columns), raises a variance."""
    values = np.clip(np.nan_to_num(residuals), -OUTLIER, OUTLIER)
    count, power = np.isfinite(residuals).sum(), max(np.sum(values**2), 1e-300)
    total = 0.0
    for lag in range(1, len(values) // 4):
        correlation = np.sum(values[lag:] * values[:-lag]) / power
        if correlation < (_FIRST_LAG if lag == 1 else _LATER_LAGS) / np.sqrt(count):
            break
        total += correlation
    # A pattern far under the noise that is allowed for can bias nothing.
    return 1 + 2 * total * min(2 * power / count, 1)


def strongest_wave(
    days: Array, values: Array, weights: Array, highest: float
) -> tuple[float, Array]:
    """Angular frequency, up to `highest`, and values of the sinusoid that best fits `values`."""
    spacing, elapsed = 1 / max(np.ptp(days), 1e-9), days - days[0]
    count = int(np.clip(highest / spacing, 2, _MOST_FREQUENCIES))
    # Each frequency is a coarse one plus a fine one, so its sums are a product of two small tables.
    side = int(np.sqrt(count)) + 1
    coarse, fine = (
        np.exp(1j * np.outer(np.arange(side) * k * spacing, elapsed)) for k in (side, 1)
    )
    overlap = ((coarse * (weights * values)) @ fine.T).ravel()[1:count]
    doubled = ((coarse**2 * weights) @ fine.T**2).ravel()[1:count]
    total = (1 + 2e-9) * weights.sum()
    amplitudes = 2 * (total * overlap - doubled * overlap.conj()) / (total**2 - abs(doubled) ** 2)
    top = np.argmax((amplitudes * overlap.conj()).real)
    frequency = float(spacing * (top + 1))
    return frequency, (amplitudes[top] * np.exp(-1j * frequency * elapsed)).real


def pattern_size(days: Array, residuals: Array, errors: Array, highest: float) -> float:
    """The root mean square of any significant wave, up to the angular frequency `highest`.

    `residuals` and `errors` are (N, columns), with NaN where nothing was measured.
    """
    present, pattern = np.isfinite(residuals), 0.0
    for column, rows in enumerate(present.T):
        if rows.sum() > FEWEST_FOR_WAVE:
            own, values = errors[rows, column], residuals[rows, column]
            # Heavy tails must not make the scale of the errors look too small.
            own = own * max(robust_size(values / own), 1.0)
            clipped = np.clip(values, -OUTLIER * own, OUTLIER * own)
            wave = strongest_wave(days[rows], clipped, own**-2, highest)[1]
            trials = min(highest * np.ptp(days) / np.pi, 3 * rows.sum())
            if np.sum((wave / own) ** 2) > 2 * np.log(max(trials, 10) / _PATTERN_FALSE_ALARM):
                pattern = np.hypot(pattern, np.sqrt(np.sum(wave**2) / present.sum()))
    return float(pattern)
