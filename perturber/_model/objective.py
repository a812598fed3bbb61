"""The model at a fixed noise, as one sum of squares."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import repeat
from typing import Self

import numpy as np

from .._core import least_squares
from .._core import parameters as par
from .._core.memo import Memo
from .._core.types import Array
from .dataset import DataSet
from .prior import SystemPrior
from .system_model import SystemModel
from .whitening import JointWhitening, Whitening

FIRMLY_ABSORBED = 0.5  # along a direction with less, the prior holds a fit, and not the data

_OTHER_NOISE = 3.0  # in ln likelihood
_LARGE_SHAPE, _LARGE_SLIP = 0.3, 4  # in an eccentricity or tilt, and in radians over the span
# Steps for derivatives, as shares of a large change. The data feel an observed body's orbit itself,
# and the rest only through their pull, so its steps are shorter still.
_STEP, _OBSERVED_STEP = 5e-5, 0.003


@dataclass(frozen=True, eq=False)
class Objective(SystemModel):
    """Maps rows to the terms of a sum of squares. Without `noise`, they are the bare residuals."""

    noise: JointWhitening | None = None
    step_factors: Array | None = None  # on the steps for derivatives, for rows of this length
    loose_centre: bool = True  # as though the central mass were known to be inexact, for a search
    takes_points: bool = False  # in place of rows
    focus: SystemPrior | None = None  # a prior with fewer periods, within which to seek a body
    # Noise and errors are often taken from the derivatives at one fit.
    memo: Memo = field(default_factory=Memo)

    @property
    def base(self) -> Array:
        """The fit to which a body is to be added."""
        return self.dynamics.base

    @property
    def scanned_prior(self) -> SystemPrior:
        """Where to look for a further body. The fits still follow `prior`."""
        return self.focus or self.prior

    def with_base(self, row: Array) -> Self:
        return replace(self, dynamics=self.dynamics.linearized_at(row))

    def resolving(self, row: Array) -> Self:
        """With steps that also follow the close encounters of this fit."""
        dynamics = self.dynamics.resolving(row)
        return self if dynamics is self.dynamics else replace(self, dynamics=dynamics, memo=Memo())

    def sheared_about(self, row: Array) -> Self:
        """With the coordinates that suit the posterior near this fit. The integral is the same."""
        return replace(self, shear=self.shear.about(row), memo=Memo()) if self.shear else self

    def free(self, rows: Array) -> Array:
        return self.prior.free(rows)

    @cached_property
    def own_orbits(self) -> Array:
        return self.prior.own_orbits

    def slice_of(self, dataset: DataSet) -> slice:
        return next(share for each, share in self.data_slices() if each is dataset)

    def noise_of(self, dataset: DataSet) -> Whitening:
        assert self.noise is not None
        return self.noise.parts[self.datasets.index(dataset)]

    @np.errstate(all="ignore")
    def terms(self, groups: Array, leaders: Array) -> Array:
        """(starts, n, data + priors). Each group takes its leader's integration step."""
        rows = groups.reshape(-1, groups.shape[-1])
        steps = np.repeat(self.steps(leaders), groups.shape[1])
        key = rows.tobytes(), steps.tobytes(), self.fineness, self.takes_points, self.base.tobytes()
        values = self.memo.get(key, partial(self._integrated, rows, steps))
        if self.noise is None:
            return np.ascontiguousarray(values.T).reshape(*groups.shape[:2], self.size)
        values[:, ~self.prior.supports(rows)] = np.nan
        priors = [self.prior.residuals(rows), self.prior.crossing(rows)]
        if central := self.prior.central_mass:
            about = np.repeat(leaders[:, par.CENTRAL_MASS], groups.shape[1])
            offsets = rows[:, par.CENTRAL_MASS]
            priors.append(central.residuals(offsets, None if self.loose_centre else about))
        joined = np.column_stack([self.noise.whiten(values).T, *priors])
        return joined.reshape(*groups.shape[:2], joined.shape[1])

    def _integrated(self, rows: Array, steps: Array) -> Array:
        return self.residuals(self.to_rows(rows, steps) if self.takes_points else rows, steps)

    def whitened_residuals(self, rows: Array) -> Array:
        """Of unrelated rows, without the priors: (rows, data)."""
        return self.terms(rows[:, None], rows)[:, 0, : self.size]

    def costs(self, rows: Array) -> Array:
        """Chi-squared of unrelated rows, with the priors."""
        return least_squares.sum_of_squares(self.terms(rows[:, None], rows)[:, 0])

    def scales(self, rows: Array) -> tuple[Array, Array]:
        """A large change in each parameter, and a step for its derivative; zero if it is held."""
        large = np.ones_like(rows)
        par.bodies(large)[..., par.K : par.MASS] = _LARGE_SHAPE
        par.bodies(large)[..., par.TILT] *= ~self.prior.flat_bodies(rows)[..., None]
        turns = par.motions(rows) * self.dynamics.span
        par.bodies(large)[..., par.MOTION] = np.minimum(1, _LARGE_SLIP / turns)
        steps = _STEP * large * self.dynamics.derivative_factors(rows)
        par.bodies(steps)[:, : len(self.system.planets), par.ELEMENTS] *= _OBSERVED_STEP
        if central := self.prior.central_mass:
            large[:, par.CENTRAL_MASS] = central.large_change
            steps[:, par.CENTRAL_MASS] = central.step
        for shared in self.prior.shared:
            large[:, shared.place] = shared.large_change
        if self.step_factors is not None and len(self.step_factors) == rows.shape[1]:
            steps *= self.step_factors
        return large, steps

    def linearize(self, row: Array, free: Array | None = None) -> tuple[Array, Array]:
        """The bare residuals (data,) of one row, and their derivatives (free, data)."""
        bare, free = replace(self, noise=None), self.free(row) if free is None else free
        residuals, jacobian = least_squares.linearize(bare, row[None], free, central=True)
        return residuals[0], jacobian[0]

    def plain_residuals(self, row: Array) -> Array:
        """With the observed orbits refitted plainly, where the noise model lets them wander."""
        assert self.noise is not None
        residuals, jacobian = self.linearize(row, self.own_orbits)
        for (_, share), noise in zip(self.data_slices(), self.noise.parts, strict=True):
            residuals[share] = noise.detrended(residuals[share])
            if noise.wanders:
                own = jacobian[:, share]
                residuals[share] -= np.linalg.lstsq(own.T, residuals[share], rcond=None)[0] @ own
        return residuals

    def correlated(self, row: Array) -> Array:
        """The part of this fit's residuals that is put down to Gaussian processes."""
        assert self.noise is not None
        residuals = self.linearize(row, self.own_orbits)[0]
        parts = zip(self.data_slices(), self.noise.parts, strict=True)
        return np.concatenate([part.correlated(residuals[own]) for (_, own), part in parts])

    def with_processes_as_terms(self) -> Self:
        assert self.noise is not None
        parts = tuple(part.with_process_as_terms() for part in self.noise.parts)
        return replace(self, noise=JointWhitening(parts))

    def search_noise(self, row: Array) -> JointWhitening:
        """For a search in which a body is still to be added to `row`."""
        residuals, jacobian = self.linearize(row)
        return JointWhitening(
            tuple(
                each.search_noise(residuals[own], jacobian[:, own])
                for each, own in self.data_slices()
            )
        )

    def fitted_noise(self, row: Array) -> JointWhitening:
        """That which this fit leaves."""
        residuals, jacobian = self.linearize(row)
        unknowns = self.prior.unknowns(par.count(row)) / self.size
        starts = [part.cube for part in self.noise.parts] if self.noise else repeat(np.empty(0))
        return JointWhitening(
            tuple(
                each.fitted_noise(residuals[own], jacobian[:, own], unknowns * each.size, start)
                for (each, own), start in zip(self.data_slices(), starts, strict=False)
            )
        )

    def log_height(self, row: Array) -> float:
        """A fit's log-likelihood under its own noise, less half of its priors' chi-squared.

        Unlike costs, these can be compared between fits that leave very different noise.
        """
        rows, residuals = row[None], self.residuals_of(row)
        if not (np.isfinite(residuals).all() and self.prior.supports(rows)[0]):
            return -np.inf
        priors = np.sum(self.prior.residuals(rows) ** 2) + np.sum(self.prior.crossing(rows) ** 2)
        return float(self.marginal_log_likelihoods(row).sum() - priors / 2)

    def marginal_log_likelihoods(self, row: Array) -> Array:
        """Of each data set at this fit, integrated roughly over the parameters of its noise."""
        noise = self.fitted_noise(row)
        logs = self._log_likelihoods(self.residuals_of(row), noise)
        return logs + [part.log_volume for part in noise.parts]

    def needs_other_effect(self, row: Array) -> bool:
        """Whether this fit is far likelier with another effect than `noise` holds, or with none."""
        assert self.noise is not None
        residuals = self.residuals_of(row)
        if not np.isfinite(residuals).all():
            return False
        own = self.fitted_noise(row)
        if not (own.has_effect or self.noise.has_effect):
            return False
        theirs, ours = (self._log_likelihoods(residuals, each).sum() for each in (own, self.noise))
        return bool(theirs > ours + _OTHER_NOISE)

    def _log_likelihoods(self, residuals: Array, noise: JointWhitening) -> Array:
        values = self.noise_values(np.concatenate([part.cube for part in noise.parts]))[None]
        return self.log_likelihoods(residuals[:, None], values)[0]

    def typical_pulls(self, row: Array) -> Array:
        """Each unseen body's pull over the least that could be told from the model's error."""
        if self.system.is_star_alone:
            return np.full(len(self.system.unseen(row)), np.inf)  # no pull is left out
        pulls = self.dynamics.typical_pulls(row)
        least = [max(each.least_pull(self.noise_of(each)), 1e-100) for each in self.datasets]
        return np.max(pulls[[each.body for each in self.datasets]].T / least, axis=1)

    def shows_signal(self, noise: JointWhitening) -> bool:
        return any(
            each.shows_signal(part) for each, part in zip(self.datasets, noise.parts, strict=True)
        )

    def misfit(
        self, noise: JointWhitening, before: JointWhitening, signal: Array
    ) -> tuple[float, float]:
        """The worst pattern left: over what its data set allows, and over the `signal`."""
        misfits = []
        for (dataset, own), *noises in zip(
            self.data_slices(), noise.parts, before.parts, strict=True
        ):
            share = dataset.misfit(noises[0], noises[1], signal[own])
            misfits.append((share / dataset.most_misfit, share))
        return max(misfits)

    def unexplained(self) -> tuple[Array, Array]:
        """The whitened residuals of `base`, and orthonormal columns that a refit can mimic."""
        residuals, columns, shares = self.absorbed()
        return residuals, columns[:, shares**2 > FIRMLY_ABSORBED]

    def absorbed(self) -> tuple[Array, Array, Array]:
        """As `unexplained`, with every column, and the share of each that the priors let go.

        With A the columns times their shares, what a refit leaves of r has chi-squared
        r.r - (A^T r).(A^T r).
        """
        rows, free = self.base[None], self.free(self.base)
        residuals, jacobian = least_squares.linearize(self, rows, free, central=True)
        spread = least_squares.spread(jacobian[0], self.scales(rows)[0][0, free])
        columns, shares, _ = np.linalg.svd((spread @ jacobian[0, :, : self.size]).T, False)
        return residuals[0, : self.size], columns, shares
