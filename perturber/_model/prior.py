"""The prior of a whole system, which integrates to one for any number of bodies.

Masses come first, and each period and eccentricity depends on them. That crossing orbits seldom
last is no part of the prior: `log_survival` is a term of the likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from .._base.errors import InputError
from .._core import parameters as par
from .._core.system import System
from .._core.types import Array
from . import body_prior as parts
from .body_prior import BodyPrior, TiltPrior
from .distribution import Distribution, inverse
from .population import ECCENTRICITIES, MOST_MASSIVE, Pair, Population, giant_share

# As shares of the central mass: how well it is known if it is right, and how wrong it may be.
FIRM_CENTRAL_MASS, LOOSE_CENTRAL_MASS = 3e-9, 1e-3
_CENTRAL_WIDTHS = np.array([FIRM_CENTRAL_MASS, 1e-7, 1e-5, LOOSE_CENTRAL_MASS])
_CENTRAL_SHARES = np.array([0.7, 0.1, 0.1, 0.1])

_CROSSING_PENALTY = 20.0  # in chi-squared
_HALF_PENALTY = 0.3  # the overlap at which it sets in, a little before the orbits touch
_MOTION_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class SystemPrior:
    """Any orbit in space, for each body; the observed ones have their masses given."""

    system: System
    row: Array  # the observed bodies on roughly their orbits, with all that is held
    population: Population  # of the unseen bodies
    most_eccentric: float
    motion_range: tuple[float, float]  # the slowest and fastest unseen body, in rad/day
    fits_central_mass: bool = False

    firm_reach: ClassVar[float] = 5 * FIRM_CENTRAL_MASS
    own_elements: ClassVar[tuple[int, ...]] = tuple(range(par.MASS))  # see `Objective.own_orbits`
    # Half of all orbits are taken to lie within about ten degrees of the target's plane.
    unseen_tilt: ClassVar[TiltPrior] = TiltPrior(isotropic=0.5, width=np.tan(np.radians(10) / 2))
    motion_window: ClassVar[float] = 1.0  # in ln motion, either way from an observed body's

    def bodies(self, count: int) -> tuple[BodyPrior, ...]:
        """The prior of each of `count` bodies, the observed ones first."""
        if count not in self._bodies:
            self._bodies[count] = (*self.observed(count), *self._unseen(count))
        return self._bodies[count]

    def _unseen(self, count: int) -> Iterator[BodyPrior]:
        return (
            BodyPrior(
                self.system.name(body),
                self.unseen_motion,
                self.eccentricity,
                self.unseen_tilt,
                self.population.mass_ratio,
            )
            for body in range(len(self.system.planets), count)
        )

    def observed(self, count: int) -> tuple[BodyPrior, ...]:
        return tuple(
            BodyPrior(planet.name, motion, self._any_ellipse, TiltPrior(isotropic=1.0))
            for planet, motion in zip(self.system.planets, self.observed_motions, strict=True)
        )

    def parameters(self, count: int) -> Array:
        """The places in a row of `count` bodies that may vary, but for the senses of motion."""
        own = [par.indices(body, each.elements) for body, each in enumerate(self.bodies(count))]
        central = np.array([par.CENTRAL_MASS] * self.fits_central_mass, dtype=int)
        return np.concatenate([*own, central])

    def free(self, rows: Array) -> Array:
        """Those that a fit of these rows adjusts: a body that may lie in the plane stays there."""
        held = [
            par.indices(body, [par.Q, par.P])
            for body, each in enumerate(self.bodies(par.count(rows)))
            if each.tilt and each.tilt.coplanar and not par.bodies(rows)[..., body, par.TILT].any()
        ]
        every = self.parameters(par.count(rows))
        return every[~np.isin(every, held)] if held else every

    def unknowns(self, count: int) -> int:
        """How many parameters the data must fix, and not the prior."""
        return len(self.parameters(count))

    @np.errstate(all="ignore")
    def log_density(self, rows: Array) -> Array:
        giant, factors = self.giant_shares(rows), [self.mass_density(rows)]
        for each, own, ratio in self._each(rows):
            motion = parts.blended_density(each.motion, own[:, par.MOTION], giant_share(ratio))
            factors.append(motion / (2 * np.pi))
            if each.eccentricity:
                factors.append(parts.apse_density(each.eccentricity, own[:, par.APSE], giant))
            if each.tilt:
                factors.append(each.tilt.density(own))
        if self.fits_central_mass:
            factors.append(_central_density(rows[:, par.CENTRAL_MASS]))
        return np.nan_to_num(np.log(factors).sum(axis=0), nan=-np.inf, neginf=-np.inf)

    def transform(self, cube: Array, count: int) -> Array:
        """Rows from points of the unit cube, whose axes are the `parameters`.

        A retrograde orbit is given by a tilt longer than one; see `parameters.with_senses`.
        """
        rows, shares = np.tile(self.template(count), (2, len(cube), 1))
        shares[:, self.parameters(count)] = cube
        shares, weighed = par.bodies(shares), self.weighed(count)
        ratios = self.mass_transform(shares[:, weighed, par.MASS], count)
        par.bodies(rows)[:, weighed, par.MASS] = ratios + np.log(self.system.central_gm)
        giant = self.giant_shares(rows)
        for body, (each, own, ratio) in enumerate(self._each(rows)):
            share = shares[:, body]
            own[:, par.MOTION] = parts.blended_quantile(
                each.motion, share[:, par.MOTION], giant_share(ratio)
            )
            own[:, par.LONGITUDE] += 2 * np.pi * (share[:, par.LONGITUDE] - 0.5)
            if each.eccentricity:
                own[:, par.APSE] = parts.apse_transform(
                    each.eccentricity, share[:, par.APSE], giant
                )
            if each.tilt:
                own[:, par.TILT] = each.tilt.transform(share[:, par.TILT])
        if self.fits_central_mass:
            reach = 10 * LOOSE_CENTRAL_MASS
            rows[:, par.CENTRAL_MASS] = inverse(_central_cdf, cube[:, -1], -reach, reach)
        return rows

    def template(self, count: int) -> Array:
        """A row of `count` bodies, with all that is held."""
        unseen = np.eye(par.PER_BODY)[par.SENSE]
        return np.r_[self.row, np.tile(unseen, count - len(self.system.planets))]

    def weighed(self, count: int) -> list[int]:
        """The bodies whose masses are parameters."""
        return [body for body, each in enumerate(self.bodies(count)) if each.mass_ratio]

    def mass_density(self, rows: Array) -> Array:
        own = [
            each.mass_ratio.density(ratio) for each, _, ratio in self._each(rows) if each.mass_ratio
        ]
        return np.prod([np.ones(len(rows)), *own], axis=0)

    def mass_transform(self, shares: Array, count: int) -> Array:
        """The logarithms of the `weighed` mass ratios."""
        ratios = np.empty_like(shares)
        for column, own in enumerate(
            filter(None, (each.mass_ratio for each in self.bodies(count)))
        ):
            ratios[:, column] = own.quantile(shares[:, column])
        return ratios

    def residuals(self, rows: Array) -> Array:
        """How far each body is from the usual, in sigmas: (rows, n)."""
        giant, columns = self.giant_shares(rows), [np.empty((len(rows), 0))]
        for each, own, ratio in self._each(rows):
            if each.eccentricity and each.eccentricity is not self._any_ellipse:
                columns.append(parts.apse_residuals(each.eccentricity, own[:, par.APSE], giant))
            if each.mass_ratio:
                columns.append(each.mass_ratio.sigmas(ratio))
            if each.tilt and not each.tilt.isotropic:
                columns.append(each.tilt.residuals(own[:, par.TILT]))
        return np.column_stack(columns)

    def central_residuals(self, rows: Array, is_firm: Array) -> Array:
        """Under the narrowest part of the central mass's prior, or under the rest as if flat."""
        if not self.fits_central_mass:
            return np.empty((len(rows), 0))
        heights = _CENTRAL_SHARES / _CENTRAL_WIDTHS
        offsets = rows[:, par.CENTRAL_MASS] / np.where(
            is_firm, FIRM_CENTRAL_MASS, LOOSE_CENTRAL_MASS
        )
        return np.column_stack([offsets, ~is_firm * np.sqrt(2 * np.log(heights[0] / heights[1]))])

    def log_survival(self, rows: Array) -> Array:
        """The logarithm of the chance that such a system has lasted."""
        return np.where(self.allows(rows), -np.sum(crossing(rows) ** 2, axis=1) / 2, -np.inf)

    def allows(self, rows: Array) -> Array:
        """Whether each row is worth integrating. An unseen body may have no mass at all."""
        unseen = par.bodies(rows)[:, len(self.system.planets) :]
        motion, mass = np.exp(unseen[..., par.MOTION]), unseen[..., par.MASS]
        in_range = (motion >= self.motion_range[0]) & (motion <= self.motion_range[1])
        light = mass < np.log(MOST_MASSIVE * self.system.central_gm)
        is_bound = par.eccentricities(rows).max(axis=1, initial=0) < self.most_eccentric
        return is_bound & np.all((in_range & light) | (mass == par.NO_MASS), axis=1)

    def supports(self, rows: Array) -> Array:
        """Whether each period, mass and eccentricity is within what its distribution allows."""
        possible = np.full(len(rows), True)
        for each, own, ratio in self._each(rows):
            possible &= each.motion[1].density(own[:, par.MOTION]) > 0
            if each.mass_ratio:
                possible &= each.mass_ratio.outside(ratio) == 0
            if each.eccentricity:
                possible &= np.hypot(*own[:, par.APSE].T) <= np.exp(each.eccentricity[1].logs[-1])
        return possible

    def clipped(self, rows: Array) -> Array:
        """Starts with their masses and eccentricities brought within the distributions."""
        rows = rows.copy()
        for each, own, ratio in self._each(rows):
            if each.mass_ratio:
                own[:, par.MASS] += each.mass_ratio.clipped(ratio) - ratio
            if each.eccentricity:
                logs = np.log(np.hypot(*own[:, par.APSE].T) + 1e-300)
                excess = np.maximum(logs - each.eccentricity[1].clipped(logs), 0)
                own[:, par.APSE] *= np.exp(-excess)[:, None]
        return rows

    def mirror_images(self, rows: Array) -> Array:
        """Other rows that no data could tell from these, one for each; or the same rows."""
        return rows

    def giant_shares(self, rows: Array) -> Array:
        """A giant stirs up its neighbours, so the heaviest body speaks for all."""
        heaviest = par.bodies(rows)[..., par.MASS].max(axis=1, initial=par.NO_MASS)
        return giant_share(heaviest - np.log(self.system.central_gm))

    def allows_motions(self, logs: Array) -> Array:
        """Whether a giant, whose distribution is the widest, could have each ln motion."""
        return self.unseen_motion[1].density(logs) > 0

    def notes(self, row: Array) -> list[str]:
        """What a reader must know of it, for this fit."""
        if not self.system.unseen(row):
            return []
        return [f"Priors: {self.population.notes()}. Crossing orbits count as unlikely to last."]

    @cached_property
    def eccentricity(self) -> Pair:
        small, giant = self.population.eccentricity
        if not (most := np.log(self.most_eccentric)) > max(small.logs[1], giant.logs[1]):
            raise InputError(
                f"The prior on eccentricity allows none under {self.most_eccentric}, which is the "
                "most that these data can be fitted with. Widen it."
            )
        return small.between(-np.inf, most), giant.between(-np.inf, most)

    @cached_property
    def unseen_motion(self) -> Pair:
        """From the period ratio to the nearest observed body. With none, it is log-uniform."""
        edges = np.log(np.geomspace(*self.motion_range, _MOTION_CELLS + 1))
        middles, observed = (edges[1:] + edges[:-1]) / 2, par.bodies(self.row)[:, par.MOTION]
        apart = np.abs(middles - observed[:, None]).min(axis=0, initial=np.inf)

        def tabulated(ratio: Distribution) -> Distribution:
            cells = ratio.density(apart) if len(observed) else np.ones(len(apart))
            if not cells.any():
                raise InputError(
                    "The prior on period_ratio allows none of the periods that are searched. Widen "
                    "it, or period_range."
                )
            return Distribution(edges, np.r_[0, np.cumsum(cells)] / cells.sum(), ratio.text)

        return tabulated(self.population.period_ratio[0]), tabulated(
            self.population.period_ratio[1]
        )

    @cached_property
    def observed_motions(self) -> list[Pair]:
        ends = par.bodies(self.row)[:, [par.MOTION]] + [-self.motion_window, self.motion_window]
        flat = (Distribution(own, np.array([0.0, 1.0]), "log-uniform") for own in ends)
        return [(each, each) for each in flat]

    @cached_property
    def _bodies(self) -> dict[int, tuple[BodyPrior, ...]]:
        return {}

    @cached_property
    def _any_ellipse(self) -> Pair:
        disc = Distribution.of(np.square, ECCENTRICITIES, "uniform in its vector")
        disc = disc.between(-np.inf, np.log(self.most_eccentric))
        return disc, disc

    def _each(self, rows: Array) -> Iterator[tuple[BodyPrior, Array, Array]]:
        """Each body's prior, a view of its numbers, and the logarithm of its mass ratio."""
        for body, each in enumerate(self.bodies(par.count(rows))):
            own = par.bodies(rows)[:, body]
            yield each, own, own[:, par.MASS] - np.log(self.system.central_gm)


def crossing(rows: Array) -> Array:
    """For each pair of orbits, a residual that rises to a plateau where they cross.

    Two ellipses in one plane cross when their centres lie farther apart than their axes differ.
    """
    pairs = np.array(list(combinations(range(par.count(rows)), 2)), dtype=int).reshape(-1, 2)
    two = par.bodies(rows)[:, pairs]
    axes = np.exp(-2 / 3 * two[..., par.MOTION])
    apses = two[..., par.K] + 1j * two[..., par.H] * two[..., par.SENSE]
    apart = np.abs(np.diff(axes * apses)[..., 0])
    overlap = (apart / (np.abs(np.diff(axes)[..., 0]) + 1e-30)) ** 4
    return np.sqrt(_CROSSING_PENALTY) * overlap / (_HALF_PENALTY + overlap)


def _central_density(offsets: Array) -> Array:
    normal = np.exp(-0.5 * (offsets[..., None] / _CENTRAL_WIDTHS) ** 2) / np.sqrt(2 * np.pi)
    return normal @ (_CENTRAL_SHARES / _CENTRAL_WIDTHS)


def _central_cdf(offsets: Array) -> Array:
    return ndtr(offsets[..., None] / _CENTRAL_WIDTHS) @ _CENTRAL_SHARES
