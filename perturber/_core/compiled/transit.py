"""The time from a planet's state to its nearest transit."""

import numpy as np

from ..types import Array
from . import compiled


@compiled
def kepler_terms(states: Array, gms: Array) -> Array:
    """Four arrays (N, lanes), such that the time since the transit is ``a + b * arctan2(c, d)``.

    The time is along the osculating ellipses of `states` (N, 6, lanes), with `gms` (lanes,). The
    arctangent is left to the caller, because a loop that holds one cannot use vector instructions.
    """
    out = np.empty((4, states.shape[0], states.shape[2]))
    for k in range(len(states)):
        state = states[k]
        for lane in range(len(gms)):
            x, y, z, gm = state[0, lane], state[1, lane], state[2, lane], gms[lane]
            vx, vy, vz = state[3, lane], state[4, lane], state[5, lane]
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
            # The mean anomaly, less the eccentric one.
            lag = twice * (outward * speed * sine - (gm - distance * binding) * cosine) / gm
            # Off the star's centre, the planet's radial motion shifts its closest approach.
            slant = about_z * about_z * outward * square / (in_sky * momentum * momentum)
            per_radian = gm / (binding * speed)
            out[0, k, lane], out[1, k, lane] = slant - lag * per_radian, -2 * per_radian
            out[2, k, lane], out[3, k, lane] = sine, cosine
    return out
