"""How near orbits come to crossing, which makes a system unlikely to last."""

import numpy as np

from ..parameters import LONGITUDE, MASS, MOTION, SENSE, H, K
from ..types import Array
from . import compiled, inlined

_CROSSING_PENALTY = 20.0  # in chi-squared
_HALF_PENALTY = 0.3  # the overlap at which it sets in, a little before the orbits touch
# Planets that share an orbit must keep about five Hill radii apart (Cuk, Hamilton and Holman 2012,
# MNRAS 426, 3051). That is this many radians, times the cube root of their masses over the star's.
_CLEARANCE = 3.5


@inlined
def _crowding(one: Array, two: Array, central_gm: float) -> float:
    """Under one for a pair that can share an orbit; see `co_orbital` for its energy.

    It is about the least distance that is safe, over the least that they come to.
    """
    mu, angle = (
        (np.exp(one[MASS]) + np.exp(two[MASS])) / central_gm,
        one[LONGITUDE] - two[LONGITUDE],
    )
    potential = 1 / max(2 * abs(np.sin(angle / 2)), 1e-9) - np.cos(angle)
    energy = (one[MOTION] - two[MOTION]) ** 2 / (6 * mu) + potential
    return min(_CLEARANCE * np.cbrt(mu) * (energy + 1), 1e3)


@compiled
def crossing(bodies: Array, central_gm: float) -> Array:
    """For each pair of `bodies` (rows, n, 8), a residual that rises to a plateau as they cross.

    Two ellipses in one plane cross when their centres lie farther apart than their axes differ.
    Planets that share an orbit are exempt, for as long as their libration keeps them apart.
    """
    lanes, count = bodies.shape[:2]
    out = np.empty((lanes, count * (count - 1) // 2))
    for lane in range(lanes):
        pair, axes = 0, np.exp(-2 / 3 * bodies[lane, :, MOTION])
        for i in range(count):
            for j in range(i + 1, count):
                one, two = bodies[lane, i], bodies[lane, j]
                x = axes[i] * one[K] - axes[j] * two[K]
                y = axes[i] * one[H] * one[SENSE] - axes[j] * two[H] * two[SENSE]
                overlap = ((x * x + y * y) / ((axes[i] - axes[j]) ** 2 + 1e-60)) ** 2
                residual = np.sqrt(_CROSSING_PENALTY) * overlap / (_HALF_PENALTY + overlap)
                if one[SENSE] == two[SENSE]:
                    residual *= 1 - 1 / (1 + _crowding(one, two, central_gm) ** 8)
                out[lane, pair] = residual
                pair += 1
    return out
