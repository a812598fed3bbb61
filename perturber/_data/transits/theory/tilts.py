"""Further starts at the leading periods, with tilts. No fit passes from a flat orbit to these."""

import numpy as np

from ...._core import parameters as par
from ...._core.types import Array
from ...._model.objective import Objective
from ...._model.tilts import half_tangent

# The mirror image fits as well, so half a turn of the node is enough.
_NODES = np.exp(1j * np.pi * np.arange(4) / 4)
_TILTS = np.concatenate([half_tangent(each) * _NODES for each in (12, 28, 48)])
_TURNS = np.array([half_tangent(each) for each in (20, 10, 32)])  # about the line of sight
_FEW_PLANETS = 3


def tilted(objective: Objective, rows: Array) -> Array:
    """One body at a time, and the tilted rows laid flat.

    Among many planets, the observed ones are tilted only if the best fit leaves a signal. The
    estimator tries their tilts in any case.
    """
    noise = objective.noise
    assert noise is not None
    count, unseen = par.count(rows), objective.system.unseen(rows)
    flat = rows[par.is_tilted(rows).any(axis=1)]
    par.bodies(flat)[..., par.TILT] = 0.0
    found = [flat]
    for body, each in enumerate(objective.prior.bodies(count)):
        if each.tilt is None:
            continue
        if body in unseen:
            own = rows, _TILTS[body % len(unseen) :: len(unseen)]
        elif count > _FEW_PLANETS and not (noise.exceeds_stated or noise.pattern):
            continue
        elif count <= _FEW_PLANETS:
            own = rows[: 1 if unseen else 2], _TURNS if len(each.tilt.elements) == 1 else _TILTS
        else:
            own = rows[:1], _TURNS[:1]
        found.append(_with_tilts(*own, body, is_heavier=body in unseen))
    return np.vstack(found)


def _with_tilts(rows: Array, tilts: Array, body: int, *, is_heavier: bool) -> Array:
    starts, tilts = np.repeat(rows, len(tilts), axis=0), np.tile(tilts, len(rows))
    own = par.bodies(starts)[:, body]
    if is_heavier:
        # The pull in the plane of the transits falls as the fourth power of cos(i/2).
        before = 1 + np.sum(own[:, par.TILT] ** 2, axis=1)
        own[:, par.MASS] += 2 * np.log((1 + np.abs(tilts) ** 2) / before)
    own[:, par.TILT] = np.column_stack([tilts.real, tilts.imag])
    return starts
