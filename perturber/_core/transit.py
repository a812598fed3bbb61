"""Transit geometry: the observer is far along +z, and edge-on orbits lie in the x-z plane."""

import numpy as np

from .constants import LIGHT_SPEED
from .types import Array

FRAME = "sky"
# Axes for the elements, in which a planet transits at true longitude zero.
BASIS = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


def time_since_transit(states: Array, gms: Array) -> Array:
    """Since the nearest mid-transit: (N, lanes), from `states` (N, 6, lanes) and their GMs.

    It is exact however far off the transit is. An approximation that made a distant transit seem
    nearer would shrink the residuals, noise and all, and a sampler would find that out.
    """
    from .compiled.transit import kepler_terms

    offset, per_radian, sine, cosine = kepler_terms(np.ascontiguousarray(states), gms)
    return offset + per_radian * np.arctan2(sine, cosine)


def light_delay(heights: Array, shares: Array, motions: Array, body: int) -> Array:
    """How late a transit is seen because outer planets have swung it and its star away from us.

    `heights` (N, bodies, rows) are along z; the bodies' `shares` of the whole mass and their
    `motions` are (rows, bodies).
    """
    outer = shares * (motions < motions[:, body, None])
    return np.einsum("nbr,rb->nr", heights, outer) / LIGHT_SPEED


def longitude_at_transit(apses: Array, states: Array | None = None) -> Array:
    """The mean longitude at a transit, on orbits with these (k, h) along the last axis.

    With `states` (..., 6), it is that in their direction instead.
    """
    from .compiled.elements import mean_longitudes

    direction = (1.0, 0.0) if states is None else (states[..., 2], _past_centre(states))
    parts = np.array(np.broadcast_arrays(apses[..., 0], apses[..., 1], *direction))
    return mean_longitudes(*parts.reshape(4, -1)).reshape(parts.shape[1:])


def angle_past_transit(states: Array) -> Array:
    """The true longitude of `states` (..., 6), from -pi to pi."""
    return np.arctan2(_past_centre(states), states[..., 2])


def _past_centre(states: Array) -> Array:
    """The distance on the sky along the direction in which the planet crosses the star."""
    x, y, z, vx, vy, vz = np.moveaxis(states, -1, 0)
    about_x, about_y = y * vz - z * vy, z * vx - x * vz
    return (x * about_y - y * about_x) / np.sqrt(about_x**2 + about_y**2)
