"""The caller's own expectations."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from .._base.errors import InputError
from .distribution import Distribution
from .population import ECCENTRICITIES, MASS_RATIOS, PERIOD_RATIOS, WIDEST_RATIO, Population

_RANGES = {
    "mass_ratio": (MASS_RATIOS, "a planet's mass over the central body's, at most 0.1"),
    "period_ratio": (PERIOD_RATIOS, "the longer period over the shorter, so above 1"),
    "eccentricity": (ECCENTRICITIES, "from 0 to 1"),
}
_LEAST_INSIDE = 0.2  # of a distribution, for it to be meant for this quantity


@dataclass(frozen=True, kw_only=True, repr=False)
class Priors:
    """What is expected of an unseen planet before the data; see :doc:`/background/probability`.

    Each is a frozen continuous `scipy.stats` distribution. One that is left out keeps its default,
    which depends on the kind of data and is stated in `Solution.notes`.

    Parameters
    ----------
    mass_ratio : distribution, optional
        Of the planet's mass to the central body's.
    period_ratio : distribution, optional
        The longer period over the shorter, for the nearest observed body. Inside and outside it
        are equally likely.
    eccentricity : distribution, optional
        With transit times, it holds for the observed planets too.

    Examples
    --------
    >>> from scipy import stats
    >>> from perturber import Priors
    >>> Priors(mass_ratio=stats.loguniform(1e-4, 1e-2), eccentricity=stats.beta(0.867, 3.03))
    <Priors: mass_ratio loguniform(0.0001, 0.01), eccentricity beta(0.867, 3.03)>
    """

    mass_ratio: Any = None
    period_ratio: Any = None
    eccentricity: Any = None

    def __post_init__(self) -> None:
        _distributions(self)

    @classmethod
    def flat(cls) -> Self:
        """As little as can be assumed: log-uniform ratios, and a uniform eccentricity."""
        from scipy import stats

        return cls(
            mass_ratio=stats.loguniform(*MASS_RATIOS[[0, -1]]),
            period_ratio=stats.loguniform(1, WIDEST_RATIO),
            eccentricity=stats.uniform(0, 1),
        )

    def __repr__(self) -> str:
        given = ", ".join(
            f"{name} {distribution.text}" for name, distribution in _distributions(self).items()
        )
        return f"<Priors: {given or 'the defaults'}>"


def given_distributions(priors: object) -> dict[str, Distribution]:
    if priors is not None and not isinstance(priors, Priors):
        raise InputError("priors must be a Priors, such as Priors.flat(), or None.")
    return {} if priors is None else _distributions(priors)


def with_distributions(
    population: Population, distributions: dict[str, Distribution]
) -> Population:
    changes: dict[str, Any] = {
        name: distribution if name == "mass_ratio" else (distribution, distribution)
        for name, distribution in distributions.items()
    }
    return replace(population, **changes)


def _distributions(priors: Priors) -> dict[str, Distribution]:
    given = {field.name: getattr(priors, field.name) for field in fields(priors)}
    return {name: _tabulated(name, each) for name, each in given.items() if each is not None}


def _tabulated(name: str, frozen: Any) -> Distribution:
    grid, meaning = _RANGES[name]
    if not all(hasattr(frozen, each) for each in ("dist", "cdf", "ppf")) or not (
        hasattr(frozen.dist, "pdf") and np.ndim(frozen.ppf(0.5)) == 0
    ):
        raise InputError(
            f"{name} must be one frozen continuous scipy.stats distribution, such as "
            f"stats.loguniform(a, b), not {frozen!r}."
        )
    shown = [*map("{:.4g}".format, frozen.args), *(f"{k}={v:.4g}" for k, v in frozen.kwds.items())]
    text = f"{frozen.dist.name}({', '.join(shown)})"
    with np.errstate(all="ignore"):
        # An eccentricity under the table's least is as good as that.
        start = 0.0 if name == "eccentricity" else grid[0]
        if not frozen.cdf(grid[-1]) - frozen.cdf(start) > _LEAST_INSIDE:
            raise InputError(f"{name} is {meaning}, and {text} lies mostly outside that.")
        own = frozen.ppf(ndtr(np.linspace(-6.5, 6.5, 600)))
        logs = np.log(np.r_[grid, own[(own > grid[0]) & (own < grid[-1])]])
        values = np.exp(np.unique(logs.round(9)))
        return Distribution.of(lambda x: np.r_[frozen.cdf(start), frozen.cdf(x[1:])], values, text)
