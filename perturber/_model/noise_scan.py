"""The posterior of a data set's noise at fixed residuals, tabulated one parameter at a time."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._core.types import Array
from .noise import NoiseModel

_MOST_SWEEPS, _MOST_SPLITS = 4, 7
_HEAVY_BIN, _STEEP = 0.1, 1.0  # a bin with this share is split if ln L changes by this beside it
_SETTLED = 0.5  # in ln L


class Histogram(NamedTuple):
    """Over the quantiles of one parameter's prior."""

    edges: Array
    logs: Array  # ln L in the middle of each bin

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def shares(self, power: float = 1.0) -> Array:
        return softmax(power * np.maximum(self.logs, -1e300) + np.log(np.diff(self.edges)))


@np.errstate(invalid="ignore")
def scan_noise(
    noise: NoiseModel, residuals: Array, start: Array | None = None, *, backwards: bool = False
) -> tuple[Array, list[Histogram]]:
    """Typical quantiles of the parameters, and each one's posterior with the others held there.

    One parameter can stand in for another, as a scale for a jitter. The first then takes it all, or
    the last if they are scanned `backwards`.
    """
    cube = np.full(len(noise.parameters), 0.5) if start is None or not len(start) else start.copy()
    order = slice(None, None, -1 if backwards else 1)
    for _ in range(_MOST_SWEEPS):
        histograms, gains = list[Histogram](), list[float]()
        for column, each in list(enumerate(noise.parameters))[order]:
            histograms.append(own := _tabulated(noise, residuals, cube, column))
            shares = own.shares()
            median = np.searchsorted(np.cumsum(shares), 0.5)
            chosen = shares.argmax() if each.is_discrete else median
            gains.append(own.logs[chosen] - own.logs[np.searchsorted(own.edges, cube[column]) - 1])
            cube[column] = own.middles[chosen]
        # Each table must have been made with the later parameters near their final values.
        if not np.sum(np.abs(gains[1:])) > _SETTLED:
            break
    return cube, histograms[order]


def _tabulated(noise: NoiseModel, residuals: Array, cube: Array, column: int) -> Histogram:
    def evaluated(shares: Array) -> Array:
        trials = np.tile(cube, (len(shares), 1))
        trials[:, column] = shares
        lanes = np.broadcast_to(residuals[:, None], (len(residuals), len(shares)))
        return noise.log_likelihood(lanes, noise.transform(trials))

    parameter = noise.parameters[column]
    table = Histogram(parameter.bins, np.empty(0))
    table = table._replace(logs=evaluated(table.middles))
    for _ in range(0 if parameter.is_discrete else _MOST_SPLITS):
        is_heavy = table.shares() > _HEAVY_BIN
        is_rough = (np.abs(np.diff(table.logs)) > _STEEP) & (is_heavy[1:] | is_heavy[:-1])
        if not is_rough.any():
            break
        # Thirds, so that the middle of a bin keeps its value.
        split = np.flatnonzero(np.r_[is_rough, False] | np.r_[False, is_rough])
        thirds = np.diff(table.edges)[split, None] / 3
        added = (table.middles[split, None] + thirds * [-1, 1]).ravel()
        logs = np.r_[table.logs, evaluated(added)][np.argsort(np.r_[table.middles, added])]
        edges = np.r_[table.edges, (table.edges[split, None] + thirds * [1, 2]).ravel()]
        table = Histogram(np.sort(edges), logs)
    return table
