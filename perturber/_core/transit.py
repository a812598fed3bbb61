"""Transit geometry: the observer is far along +z, and edge-on orbits lie in the x-z plane."""

import numpy as np

from .constants import LIGHT_SPEED
from .types import Array

FRAME = "sky"
# Axes for the elements, in which a planet transits at true longitude zero.
BASIS = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


def time_since_transit(states: Array, gms: Array) -> Array:
    """Since the nearest mid-transit: (N, lanes), from `states` (N, 6, lanes) and their GMs."""
    from .compiled.transit import times_since_transit

    return times_since_transit(np.ascontiguousarray(states), gms)


def light_delay(heights: Array, shares: Array, motions: Array, body: int) -> Array:
    """How late a transit is seen because outer planets have swung it and its star away from us.

    `heights` (N, bodies, rows) are along z; the bodies' `shares` of the whole mass and their
    `motions` are (rows, bodies).
    """
    outer = shares * (motions < motions[:, body, None])
    return np.einsum("nbr,rb->nr", heights, outer) / LIGHT_SPEED


def angle_past_transit(states: Array) -> Array:
    """The true longitude of `states` (..., 6), from -pi to pi."""
    return np.arctan2(-states[..., 0], states[..., 2])
