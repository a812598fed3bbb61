"""Noise models: how probable a data set's residuals are, given some parameters of its own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import astropy.units as u
import numpy as np
from scipy.special import ndtr

from .._core.types import Array
from .whitening import Whitening

_USUAL_BINS = np.r_[0.0, ndtr(np.linspace(-2.0, 4.5, 14)), 1.0]
_HEAVIEST_TAILS, _LIGHTEST_TAILS = 2.0, 200.0  # degrees of freedom of Student's t
_REWEIGHTINGS = 12


class NoiseParameter(NamedTuple):
    name: str
    unit: u.UnitBase
    quantile: Callable[[Array], Array]  # from a share of its prior to its value
    bins: Array = _USUAL_BINS  # shares at which to begin tabulating its posterior
    is_discrete: bool = False  # whether it has one value in each of those


class Effect(NamedTuple):
    """Something other than a planet that may move the data."""

    name: str
    odds: float  # before the data, against there being no effect
    # Equally likely forms of it. Each has signals (data, k) of standard normal size.
    variants: list[Array]
    describe: Callable[[int, Array, Array], str]  # from a variant, its sizes and their errors
    largest: Sequence[float] = ()  # for each variant of two signals, the longest vector of sizes


def error_scale() -> NoiseParameter:
    """Stated errors are as likely right as too small, and then a factor s has the density 1/s^2."""
    return NoiseParameter("error_scale", u.one, _scale)


def rarely(share: float, least: float, most: float) -> Callable[[Array], Array]:
    """The quantiles of a number that is log-uniform with this probability, and otherwise zero."""
    return partial(_zero_or_log_uniform, share, least, most)


class NoiseModel(ABC):
    """`values` are those of the `parameters`, along the last axis."""

    parameters: tuple[NoiseParameter, ...]
    effects: Sequence[Effect] = ()
    has_leeway = False  # whether it integrates over small changes of the observed orbits

    def transform(self, cube: Array) -> Array:
        values = np.empty_like(cube)
        for column, each in enumerate(self.parameters):
            values[..., column] = each.quantile(cube[..., column].clip(1e-12, 1 - 1e-12))
        return values

    @abstractmethod
    def log_likelihood(self, residuals: Array, values: Array) -> Array:
        """With all constants, for each lane of `residuals` (data, lanes); -inf for NaN."""

    @abstractmethod
    def whitening(self, values: Array, residuals: Array, *, leeway: bool = False) -> Whitening:
        """The Gaussian noise that stands for this one near `residuals` (data,).

        With `leeway`, it includes the terms that stand for small changes of the orbits.
        """

    @abstractmethod
    def enlargement(self, values: Array) -> Array:
        """The typical factor on the stated errors; NaN if none were stated."""

    def effect_of(self, values: Array) -> Array:
        """Indices into `effects`, and -1 for none."""
        return np.full(values.shape[:-1], -1)

    def describe_effect(self, index: int, values: Array, residuals: Array) -> str:
        """What one of the `effects` would have to be like, if it were present."""
        raise NotImplementedError

    def notes(self, values: Array, residuals: Array) -> list[str]:
        """What a reader must know of it, beyond its scale and its effect."""
        return []


class HeavyTailedNoise(NoiseModel):
    """Student's t for each value, beside linear terms that are integrated out.

    Two parameters follow a data set's own: the degrees of freedom, and which variant of which
    effect is present. At most one is, and zero stands for none.
    """

    def __init__(
        self,
        own: Sequence[NoiseParameter],
        terms: Array,
        effects: Sequence[Effect],
        *,
        leeway: Array | None = None,
        groups: Array | None = None,
    ) -> None:
        """`terms` and `leeway` are signals (data, k) of standard normal size, always present."""
        self.effects, self._terms = effects, terms
        self.has_leeway = leeway is not None
        self._leeway = terms[:, :0] if leeway is None else leeway
        self._groups = np.zeros(len(terms), dtype=int) if groups is None else groups
        self._variants = [(-1, 0)]
        self._variants += [
            (k, j) for k, each in enumerate(effects) for j in range(len(each.variants))
        ]
        odds = [1.0, *(effects[k].odds / len(effects[k].variants) for k, _ in self._variants[1:])]
        bins = np.r_[0.0, np.cumsum(odds)] / np.sum(odds)
        self.parameters = (
            *own,
            NoiseParameter("degrees_of_freedom", u.one, _freedom, np.linspace(0, 1, 11)),
            NoiseParameter("effect", u.one, partial(_bin, bins), bins, True),
        )

    @abstractmethod
    def errors(self, values: Array) -> Array:
        """The scale of each value's t distribution, (lanes, data), for `values` (lanes, k)."""

    def shared(self, values: Array) -> Array:
        """The size of each group's common error, as a factor on its members' own: (lanes,)."""
        return np.zeros(len(values))

    def log_likelihood(self, residuals: Array, values: Array) -> Array:
        from .._core.compiled.regression import student_log_likelihood

        logs, variants = np.empty(len(values)), self._variant(values)
        for variant in np.unique(variants):
            own = np.flatnonzero(variants == variant)
            logs[own] = student_log_likelihood(
                np.ascontiguousarray(residuals.T[own]),
                self.errors(values[own]),
                values[own, -2],
                self._designs[variant],
                self._groups,
                self.shared(values[own]),
                self._largest(variant),
            )
        return logs

    def whitening(self, values: Array, residuals: Array, *, leeway: bool = False) -> Whitening:
        from .._core.compiled.regression import student_weights

        errors, weights = self.errors(values[None])[0], np.empty(len(residuals))
        terms = self._designs[self._variant(values)][0 if leeway else self._leeway.shape[1] :].T
        noise = Whitening(errors, terms, self._groups, float(self.shared(values[None])[0]), errors)
        for _ in range(_REWEIGHTINGS):
            student_weights((noise.unexplained(residuals) / errors) ** 2, values[-2], weights)
            noise, before = noise.with_sigma(errors / np.sqrt(weights)), noise
            if np.allclose(noise.sigma, before.sigma, rtol=0.02, atol=0):
                break
        return noise

    def effect_of(self, values: Array) -> Array:
        return np.array(self._variants)[self._variant(values), 0]

    def describe_effect(self, index: int, values: Array, residuals: Array) -> str:
        variants = [k for k, (effect, _) in enumerate(self._variants) if effect == index]
        trials = np.tile(values, (len(variants), 1))
        trials[:, -1] = variants
        variant = int(
            self.log_likelihood(np.tile(residuals[:, None], len(trials)), trials).argmax()
        )
        own = slice(self._leeway.shape[1] + self._terms.shape[1], None)
        sizes, errors = self.whitening(trials[variant], residuals, leeway=True).sizes(residuals)
        return self.effects[index].describe(variant, sizes[own], errors[own])

    def _largest(self, variant: int) -> float:
        effect, own = self._variants[variant]
        return (
            float(self.effects[effect].largest[own])
            if variant and self.effects[effect].largest
            else np.inf
        )

    def _variant(self, values: Array) -> Array:
        return np.rint(values[..., -1]).astype(int).clip(0, len(self._variants) - 1)

    @cached_property
    def _designs(self) -> list[Array]:
        own = [self._terms[:, :0], *(each for effect in self.effects for each in effect.variants)]
        return [np.hstack([self._leeway, self._terms, each]).T.copy() for each in own]


def _scale(shares: Array) -> Array:
    return np.maximum(0.5 / (1 - shares), 1.0)


def _bin(edges: Array, shares: Array) -> Array:
    return np.asarray(np.searchsorted(edges[1:-1], shares))


def _freedom(shares: Array) -> Array:
    return _LIGHTEST_TAILS * (_HEAVIEST_TAILS / _LIGHTEST_TAILS) ** shares


def _zero_or_log_uniform(share: float, least: float, most: float, shares: Array) -> Array:
    beyond = (shares - (1 - share)) / share
    return np.where(beyond > 0, least * (most / least) ** beyond, 0.0)
