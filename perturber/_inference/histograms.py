"""A distribution on the unit cube that is a product of one histogram for each axis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.types import Array

_PRIOR_DRAWS, _MOST_TRUST = 30, 0.85  # what a histogram is worth beside new draws; their most


def trust_in(worth: float) -> float:
    """The share that draws get when a proposal is adapted, if they are worth so many."""
    return worth / (worth + _PRIOR_DRAWS) * _MOST_TRUST


@dataclass(frozen=True, eq=False)
class Histograms:
    edges: tuple[Array, ...]
    shares: tuple[Array, ...]

    @property
    def flat(self) -> Self:
        """With the same bins."""
        return type(self)(self.edges, tuple(np.diff(own) / np.ptp(own) for own in self.edges))

    def joined(self, other: Self, share: float) -> Self:
        """With `other`, which gets this `share` of each histogram."""
        edges = tuple(map(np.union1d, self.edges, other.edges))
        ours, theirs = (Histograms._rebinned(each, edges) for each in (self, other))
        shares = ((1 - share) * one + share * two for one, two in zip(ours, theirs, strict=True))
        return type(self)(edges, tuple(shares))

    def _rebinned(self, edges: tuple[Array, ...]) -> list[Array]:
        return [
            np.diff(np.interp(new, old, np.r_[0, np.cumsum(own)])).clip(1e-300)
            for new, old, own in zip(edges, self.edges, self.shares, strict=True)
        ]

    def adapted(self, cubes: Array, weights: Array, trust: float) -> Self:
        """Moved by this share towards draws whose `weights` sum to one."""
        shares = (
            (1 - trust) * own + trust * np.bincount(_bins(edges, values), weights, len(own))
            for edges, own, values in zip(self.edges, self.shares, cubes.T, strict=True)
        )
        return type(self)(self.edges, tuple(shares))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        cubes = rng.random((count, len(self.edges)))
        for edges, own, values in zip(self.edges, self.shares, cubes.T, strict=True):
            values[:] = np.interp(values, np.r_[0, np.cumsum(own)], edges)
        return cubes

    def log_density(self, cubes: Array) -> Array:
        logs = np.zeros(len(cubes))
        for edges, own, values in zip(self.edges, self.shares, cubes.T, strict=True):
            logs += np.log(own / np.diff(edges))[_bins(edges, values)]
        return logs


def _bins(edges: Array, values: Array) -> Array:
    return np.searchsorted(edges[1:-1], values, side="right")
