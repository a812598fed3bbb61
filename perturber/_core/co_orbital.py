"""Two planets that share an orbit, as tadpoles or on a horseshoe.

Averaged over an orbit, the angle between them moves in a potential (Robutel and Pousse 2013,
Celest. Mech. Dyn. Astron. 117, 17). Time is here counted in units of 1 / (n sqrt(3 mu)), where n is
their mean motion and mu is the sum of their masses over the star's.
"""

from functools import cache

import numpy as np

from .types import Array


@cache
def libration(nearest: float, count: int) -> tuple[float, Array, Array]:
    """The period, and the angle and its rate at `count` even phases from the `nearest` angle."""
    from scipy.integrate import solve_ivp

    def slope(_: float, state: Array) -> list[float]:
        angle, rate = state
        return [rate, -(1 - (2 - 2 * np.cos(angle)) ** -1.5) * np.sin(angle)]

    def turning(time: float, state: Array) -> float:
        return float(state[1] + (time == 0))

    vars(turning).update(terminal=True)
    half = solve_ivp(
        slope, (0, 100), [nearest, 0.0], events=turning, dense_output=True, rtol=1e-8, atol=1e-10
    )
    phases = np.arange(count) / count
    angles, rates = half.sol(2 * half.t[-1] * np.minimum(phases, 1 - phases))
    return 2 * float(half.t[-1]), angles, np.where(phases > 0.5, -rates, rates)
