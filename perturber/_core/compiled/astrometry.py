"""Directions on the sky, for many trial orbits at once."""

import numpy as np

from ..constants import LIGHT_SPEED
from ..types import Array
from . import compiled


@compiled
def along_axes(gm: float, states: Array, centre: Array, earth: Array, axes: Array) -> Array:
    """The unit vector of `astrometry.line_of_sight`, along each of `axes` (N, 2, 3): (N, 2, lanes).

    `states` (N, 6, lanes) are about a `centre` (N, 6), which like `earth` (N, 3) is heliocentric.
    """
    out = np.empty((len(states), 2, states.shape[2]))
    for k in range(len(states)):
        own, (cx, cy, cz, cvx, cvy, cvz), (ex, ey, ez) = states[k], centre[k], earth[k]
        (ax, ay, az), (bx, by, bz) = axes[k, 0], axes[k, 1]
        for i in range(states.shape[2]):
            x, y, z = own[0, i] + cx, own[1, i] + cy, own[2, i] + cz
            vx, vy, vz = own[3, i] + cvx, own[4, i] + cvy, own[5, i] + cvz
            dx, dy, dz, square = x - ex, y - ey, z - ez, x * x + y * y + z * z
            apart = dx * dx + dy * dy + dz * dz
            delay = apart / (LIGHT_SPEED * np.sqrt(apart) + dx * vx + dy * vy + dz * vz)
            fall = 0.5 * gm * delay * delay / (square * np.sqrt(square))
            dx, dy, dz = (
                dx - vx * delay - fall * x,
                dy - vy * delay - fall * y,
                dz - vz * delay - fall * z,
            )
            over = 1 / np.sqrt(dx * dx + dy * dy + dz * dz)
            out[k, 0, i] = (ax * dx + ay * dy + az * dz) * over
            out[k, 1, i] = (bx * dx + by * dy + bz * dz) * over
    return out
