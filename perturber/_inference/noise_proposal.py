"""A proposal for the parameters of the noise: a histogram for each, over its prior's quantiles."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from .._core.types import Array
from .._model.noise import NoiseModel
from .._model.noise_scan import Histogram, scan_noise

_FLATTENING = 0.7  # a power of each likelihood, since the orbits and the other parameters vary too
_DEFENSIVE, _EXPLORING = 0.02, 0.3  # the prior's share in the end, and in a first trial
_PRIOR_DRAWS, _MOST_TRUST = 30, 0.85  # what a histogram is worth beside new draws; their most
_DRAWS_PER_CELL, _MOST_VALUES = 2, 100_000  # a trial takes about four cells of each parameter


@dataclass(frozen=True, eq=False)
class NoiseProposal:
    edges: tuple[Array, ...]
    shares: tuple[Array, ...]

    @classmethod
    def at(
        cls, noise: NoiseModel, residuals: Array, start: Array, rng: np.random.Generator
    ) -> tuple[Self, Array]:
        """For one data set with these residuals; and the typical quantiles, sought from `start`."""
        if not noise.parameters:
            return cls((), ()), np.empty(0)
        cube, histograms = scan_noise(noise, residuals, start)
        scanned = cls._of(histograms)
        if noise.enlargement(noise.transform(cube)) > 1:
            scanned = scanned.joined(cls._of(scan_noise(noise, residuals, backwards=True)[1]), 0.5)
        flat = cls(scanned.edges, tuple(map(np.diff, scanned.edges)))
        # A scan holds the other parameters, and so is too narrow wherever two trade off.
        count = min(_DRAWS_PER_CELL * 4 ** len(cube), _MOST_VALUES // len(residuals) + 32)
        trial, lanes = scanned.joined(flat, _EXPLORING), np.tile(residuals[:, None], count)
        for _ in range(2):
            cubes = trial.draw(count, rng)
            logs = noise.log_likelihood(lanes, noise.transform(cubes))
            weights = softmax(np.maximum(logs, -1e300) - trial.log_densities(cubes).sum(axis=1))
            found = scanned.adapted(cubes, weights, 1 / np.sum(weights**2))
            trial = found.joined(flat, _EXPLORING / 2)
            if 1 / np.sum(weights**2) > count / 4:
                break
        return found.joined(flat, _DEFENSIVE), cube

    @classmethod
    def _of(cls, histograms: list[Histogram]) -> Self:
        edges = tuple(each.edges for each in histograms)
        return cls(edges, tuple(each.shares(_FLATTENING) for each in histograms))

    @classmethod
    def side_by_side(cls, several: list[Self]) -> Self:
        edges = tuple(edges for each in several for edges in each.edges)
        return cls(edges, tuple(shares for each in several for shares in each.shares))

    def joined(self, other: Self, share: float) -> Self:
        """With `other`, which gets this `share` of each histogram."""
        edges = tuple(map(np.union1d, self.edges, other.edges))
        ours, theirs = (NoiseProposal._rebinned(each, edges) for each in (self, other))
        shares = ((1 - share) * one + share * two for one, two in zip(ours, theirs, strict=True))
        return type(self)(edges, tuple(shares))

    def _rebinned(self, edges: tuple[Array, ...]) -> list[Array]:
        return [
            np.diff(np.interp(new, old, np.r_[0, np.cumsum(own)])).clip(1e-300)
            for new, old, own in zip(edges, self.edges, self.shares, strict=True)
        ]

    def adapted(self, cubes: Array, weights: Array, worth: float) -> Self:
        """Moved towards weighted draws, which are `worth` so many independent ones."""
        trust = worth / (worth + _PRIOR_DRAWS) * _MOST_TRUST
        shares = (
            (1 - trust) * own + trust * np.bincount(_bins(edges, values), weights, len(own))
            for edges, own, values in zip(self.edges, self.shares, cubes.T, strict=True)
        )
        return type(self)(self.edges, tuple(shares))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.column_stack(
            [
                np.interp(rng.random(count), np.r_[0, np.cumsum(own)], edges)
                for edges, own in zip(self.edges, self.shares, strict=True)
            ]
        )

    def log_densities(self, cubes: Array) -> Array:
        """Of each parameter, like `cubes`."""
        return np.column_stack(
            [
                np.log(own / np.diff(edges))[_bins(edges, values)]
                for edges, own, values in zip(self.edges, self.shares, cubes.T, strict=True)
            ]
        )

    def log_densities_by(self, columns: list[slice], cubes: Array) -> Array:
        """Of each data set, whose parameters stand in these `columns`."""
        each = self.log_densities(cubes)
        return np.column_stack([each[:, own].sum(axis=1) for own in columns])


def _bins(edges: Array, values: Array) -> Array:
    return np.searchsorted(edges[1:-1], values, side="right")
