"""Noise that is correlated in time, of a fixed kernel; see `_core.compiled.celerite`."""

from typing import NamedTuple, Self

import numpy as np

from .._core.types import Array

_MOST_SIGNALS = 64


class Process(NamedTuple):
    elapsed: Array  # (data,), ascending
    kernel: Array


class ProcessFactor(NamedTuple):
    """L D L^T, the covariance of a process and of independent errors together."""

    later: Array
    gains: Array
    fading: Array
    pivots: Array  # D

    @classmethod
    def of(cls, process: Process, sigma: Array) -> Self:
        from .._core.compiled.celerite import factor, generators

        later, earlier, fading = generators(*process)
        pivots, gains = factor(later, earlier, fading, sigma**2)
        return cls(later, gains, fading, pivots)

    def whiten(self, residuals: Array) -> Array:
        """What is new in each of the `residuals` (data, lanes), in units of its expected size."""
        from .._core.compiled.celerite import solve_lower

        solved = np.array(residuals, dtype=float, order="C")
        solve_lower(self.later, self.gains, self.fading, solved)
        return solved / np.sqrt(self.pivots)[:, None]

    def solve(self, residuals: Array) -> Array:
        """The inverse of the covariance times `residuals` (data,)."""
        from .._core.compiled.celerite import solve_upper

        solved = self.whiten(residuals[:, None])[:, 0] / np.sqrt(self.pivots)
        solve_upper(self.later, self.gains, self.fading, solved)
        return solved

    def leading_signals(self, sigma: Array) -> Array:
        """The process's strongest parts (data, k), as terms of standard normal size.

        They come from subspace iteration (Halko, Martinsson and Tropp 2011, SIAM Rev. 53, 217).
        """

        def absorbed(columns: Array) -> Array:
            return columns - np.array([sigma * self.solve(sigma * each) for each in columns.T]).T

        basis = np.random.default_rng(0).normal(size=(len(sigma), min(len(sigma), _MOST_SIGNALS)))
        for _ in range(2):
            basis = np.linalg.qr(absorbed(basis))[0]
        shares, axes = np.linalg.eigh(basis.T @ absorbed(basis))
        shares = shares.clip(0, 1 - 1e-12)
        return sigma[:, None] * (basis @ axes) * np.sqrt(shares / (1 - shares))
