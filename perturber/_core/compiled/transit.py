"""The time from a planet's state to its nearest transit."""

import numpy as np

from ..types import Array
from . import compiled


@compiled
def times_since_transit(states: Array, gms: Array) -> Array:
    """Along the osculating ellipses of `states` (N, 6, lanes), with `gms` (lanes,): (N, lanes).

    It is exact however far off the transit is. An approximation that made a distant transit seem
    nearer would shrink the residuals, noise and all, and a sampler would find that out.
    """
    out = np.empty((states.shape[0], states.shape[2]))
    for k in range(len(out)):
        for lane, gm in enumerate(gms):
            x, y, z = states[k, 0, lane], states[k, 1, lane], states[k, 2, lane]
            vx, vy, vz = states[k, 3, lane], states[k, 4, lane], states[k, 5, lane]
            about_x, about_y, about_z = y * vz - z * vy, x * vz - z * vx, x * vy - y * vx
            in_sky = about_x * about_x + about_y * about_y
            momentum, square = np.sqrt(in_sky + about_z * about_z), x * x + y * y + z * z
            distance, outward = np.sqrt(square), x * vx + y * vy + z * vz
            # The sine and cosine of half the true anomaly that leads back to the transit, but for
            # a common factor; and from them those of half the eccentric anomaly.
            sine, cosine = x * about_y + y * about_x, distance * np.sqrt(in_sky) + z * momentum
            binding = 2 * gm / distance - (vx * vx + vy * vy + vz * vz)
            speed = np.sqrt(binding)
            sine, cosine = distance * speed * sine, momentum * cosine - outward * sine
            twice = 2 * sine / (sine * sine + cosine * cosine)
            mean = 2 * np.arctan2(sine, cosine) - (1 - distance * binding / gm) * twice * cosine
            mean += outward * speed / gm * twice * sine
            # Off the star's centre, the planet's radial motion shifts its closest approach.
            slant = about_z * about_z * outward * square / (in_sky * momentum * momentum)
            out[k, lane] = slant - mean * gm / (binding * speed)
    return out
