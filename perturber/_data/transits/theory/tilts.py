"""Further starts at the leading periods, with tilts. No fit passes from a flat orbit to these."""

import numpy as np

from ...._core import parameters as par
from ...._core.types import Array
from ...._model.objective import Objective

_TILTS = (np.tan(np.radians([10, 17]) / 2)[:, None] * np.exp(1j * np.pi * np.arange(4) / 4)).ravel()


def tilted(objective: Objective, rows: Array) -> Array:
    """One unseen body at a time, and the tilted rows laid flat."""
    unseen, tilts = np.array(objective.system.unseen(rows)), np.tile(_TILTS, len(rows))
    starts, each = np.repeat(rows, len(_TILTS), axis=0), np.arange(len(tilts))
    bodies = unseen[(each + each // 4) % len(unseen)]
    par.bodies(starts)[each, bodies, par.TILT] = np.column_stack([tilts.real, tilts.imag])
    flat = rows[par.is_tilted(rows).any(axis=1)]
    par.bodies(flat)[..., par.TILT] = 0.0
    return np.vstack([starts, flat])
