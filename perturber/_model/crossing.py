"""How near orbits come to crossing, which makes a system unlikely to last."""

from itertools import combinations

import numpy as np

from .._core import parameters as par
from .._core.co_orbital import crowding
from .._core.types import Array

_CROSSING_PENALTY = 20.0  # in chi-squared
_HALF_PENALTY = 0.3  # the overlap at which it sets in, a little before the orbits touch


def crossing(rows: Array, central_gm: float) -> Array:
    """For each pair of orbits, a residual that rises to a plateau where they cross.

    Two ellipses in one plane cross when their centres lie farther apart than their axes differ.
    Planets that share an orbit are exempt, for as long as their libration keeps them apart.
    """
    pairs = np.array(list(combinations(range(par.count(rows)), 2)), dtype=int).reshape(-1, 2)
    two = par.bodies(rows)[:, pairs]
    axes = np.exp(-2 / 3 * two[..., par.MOTION])
    apses = two[..., par.K] + 1j * two[..., par.H] * two[..., par.SENSE]
    apart = np.abs(np.diff(axes * apses)[..., 0])
    overlap = (apart / (np.abs(np.diff(axes)[..., 0]) + 1e-30)) ** 4
    own = crowding(
        np.diff(two[..., par.LONGITUDE])[..., 0],
        np.diff(two[..., par.MOTION])[..., 0],
        np.exp(two[..., par.MASS]).sum(axis=-1) / central_gm,
    )
    exemption = (np.prod(two[..., par.SENSE], axis=-1) > 0) / (1 + np.minimum(own, 1e3) ** 8)
    return np.sqrt(_CROSSING_PENALTY) * overlap / (_HALF_PENALTY + overlap) * (1 - exemption)
