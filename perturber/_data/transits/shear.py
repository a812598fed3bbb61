"""Coordinates in which the transiting planets' periods and phases hardly depend on the rest.

The data fix a planet's mean period to a part in a million, but the osculating one differs from it
by a thousand times as much, in a way that depends on every other parameter. In osculating elements
the posterior is therefore a thin, bent sheet, which no sampler can follow. A short integration
measures that difference, so that it can be taken out.
"""

from copy import copy
from typing import Self

import numpy as np

from ..._core import parameters as par
from ..._core import transit
from ..._core.types import Array
from ..._core.vectors import wrap
from ..._model.dynamics import Dynamics

_FEWEST_ORBITS, _SHARE_OF_SPAN = 4, 0.08  # the former of the outermost planet
_LARGEST = 0.03  # in ln motion: a larger change comes from an encounter, and straightens nothing
# Shares of that time at which transits are sampled. The first are close, to keep count of turns.
_SAMPLES = np.array([0, 0.01, 0.04, 0.15, 0.4, 0.6, 0.8, 1])


class MeanElementShear:
    """What must be added to each observed planet's mean motion and phase to make them osculate."""

    def __init__(self, dynamics: Dynamics, pinned: Array) -> None:
        """``dynamics.base`` must follow the planets' linear ephemerides.

        `pinned` (planets, 2) says whose motion and whose phase are known. The rest osculate.
        """
        self._nominal, self._pinned = par.bodies(dynamics.base)[:, : par.K].copy(), pinned
        periods = 2 * np.pi / dynamics.motions
        window = min(_FEWEST_ORBITS * periods[pinned[:, 0]].max(), dynamics.span / 2)
        window = max(window, _SHARE_OF_SPAN * dynamics.span)
        firsts = -self._nominal[:, par.LONGITUDE] / (2 * np.pi) % 1
        turns = np.ceil(np.outer(np.maximum(window / periods - 1, 1), _SAMPLES))
        self._elapsed = (firsts[:, None] + turns) * periods[:, None]
        # No orbit is followed beyond the data, however long its period.
        self._elapsed[periods > dynamics.span] = dynamics.span * _SAMPLES
        self._lines = [np.linalg.pinv(np.vander(each, 2)) for each in self._elapsed]
        self._dynamics = dynamics.reaching(dynamics.system.epoch + self._elapsed.ravel())

    def about(self, row: Array) -> Self:
        """Between giants, the linear ephemerides are too far from the motion to start from."""
        other, own = copy(self), par.bodies(row)[: len(self._nominal)]
        nominal = own[:, : par.K].copy()
        nominal[:, par.LONGITUDE] -= transit.longitude_at_transit(own[:, par.APSE])
        vars(other).update(_nominal=nominal)
        return other

    def __call__(self, points: Array, steps: Array, fineness: int) -> Array:
        seen, rows, change = len(self._nominal), points.copy(), np.zeros_like(points)
        apses = par.bodies(points)[:, :seen, par.APSE]
        at_transit = transit.longitude_at_transit(apses)
        start = par.bodies(rows)[:, :seen, : par.K]
        np.copyto(start, self._nominal, where=self._pinned)
        start[..., par.LONGITUDE] += at_transit * self._pinned[:, par.LONGITUDE]
        motions = np.exp(start[..., par.MOTION, None])
        unperturbed = (start[..., par.LONGITUDE, None] + motions * self._elapsed).transpose(1, 2, 0)
        leads = np.zeros((seen, len(_SAMPLES), len(points)))
        for group, states in self._dynamics.run(rows, steps, fineness):
            for body, own in enumerate(states.reshape(seen, len(_SAMPLES), seen, 6, -1)):
                now = transit.longitude_at_transit(apses[group, body], own[:, body].swapaxes(1, 2))
                leads[body][:, group] = now - unperturbed[body][:, group]
        for body, (elapsed, line) in enumerate(zip(self._elapsed, self._lines, strict=True)):
            rate, lead = np.nan_to_num(line @ _unwrapped(elapsed, wrap(leads[body])))
            own = par.bodies(change)[:, body]
            own[:, par.MOTION] = np.clip(-rate / motions[:, body, 0], -_LARGEST, _LARGEST)
            own[:, par.LONGITUDE] = at_transit[:, body] - lead
        par.bodies(change)[:, :seen, : par.K] *= self._pinned
        return change


def _unwrapped(elapsed: Array, angles: Array) -> Array:
    """Each of `angles` (times, rows) on the turn that those before it point to."""
    for k in range(2, len(elapsed)):
        rate = (angles[k - 1] - angles[0]) / (elapsed[k - 1] - elapsed[0])
        expected = angles[0] + rate * (elapsed[k] - elapsed[0])
        angles[k] = expected + wrap(angles[k] - expected)
    return angles
