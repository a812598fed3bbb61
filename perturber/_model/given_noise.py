"""What the caller says of a data set's noise."""

from dataclasses import dataclass
from typing import Self

import astropy.units as u
import numpy as np

from .._base.errors import InputError
from .._base.quantities import to_scalar, to_values
from .._core.types import Array
from .distribution import Distribution
from .priors import positive_distribution

_ROUNDING = 1e-6  # of a covariance's largest entry or eigenvalue, as when it was saved as text
_NO_JITTER = 1e-100


@dataclass(frozen=True, eq=False)
class GivenNoise:
    """In the data's own unit, and in days. What is None keeps its default."""

    jitter: Distribution | None = None
    rotation: Distribution | None = None
    covariance: Array | None = None  # a matrix S (data, rank), with S S^T the covariance
    outliers: bool = True
    effects: bool = True

    @classmethod
    def checked(
        cls,
        unit: u.UnitBase,
        count: int,
        jitter: object,
        rotation: object,
        covariance: object,
        outliers: object,
        effects: object,
    ) -> Self:
        """From the arguments of ``with_noise``, for `count` values in `unit`."""
        for name, value in (("outliers", outliers), ("effects", effects)):
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")
        if rotation is not None and not effects:
            raise InputError(
                "rotation is the period of the star's activity, which effects=False turns off. "
                "Leave out one of the two."
            )
        return cls(
            None if jitter is None else _jitter(jitter, unit),
            None if rotation is None else positive_distribution(rotation, u.day, "rotation"),
            None if covariance is None else _square_root(covariance, unit, count),
            bool(outliers),
            bool(effects),
        )

    @property
    def clauses(self) -> list[str]:
        """One for each thing that was said, as in "rotation period 12.4 d"."""
        found = [f"jitter {self.jitter.text}"] if self.jitter else []
        found += [f"rotation period {self.rotation.text}"] if self.rotation else []
        if self.covariance is not None:
            found.append("a known covariance")
        found += ["Gaussian errors"] * (not self.outliers)
        return found + ["no effects that mimic a planet"] * (not self.effects)


def _jitter(jitter: object, unit: u.UnitBase) -> Distribution:
    if isinstance(jitter, u.Quantity) and to_scalar(jitter, unit, "jitter") == 0:
        return Distribution.fixed(_NO_JITTER, f"0 {jitter.unit}")
    return positive_distribution(jitter, unit, "jitter")


def _square_root(covariance: object, unit: u.UnitBase, count: int) -> Array:
    matrix = to_values(covariance, unit**2, "covariance")
    if matrix.shape != (count, count):
        raise InputError(
            f"covariance has shape {matrix.shape}, but there are {count} measurements. Give a "
            f"matrix of shape ({count}, {count}), in the order of their .time."
        )
    if np.abs(matrix - matrix.T).max() > _ROUNDING * np.abs(matrix).max():
        raise InputError("covariance is not symmetric. Give the whole matrix, with both triangles.")
    variances, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    if variances[0] < -_ROUNDING * variances[-1]:
        raise InputError(
            f"covariance is not positive: it has an eigenvalue of {variances[0]:.3g} {unit**2}, "
            "which would be a negative variance. Check how it was computed."
        )
    is_kept = variances > count * np.finfo(float).eps * variances[-1]
    return axes[:, is_kept] * np.sqrt(variances[is_kept])
