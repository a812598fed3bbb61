"""How much work a solve may do."""

from typing import NamedTuple

import numpy as np

from .evidence import Goal

# Kicks, for two bodies: some ten seconds on one core. Each further body allows as much again.
_WORK, _MOST_BODIES = 1.5e9, 4
_SIZES, _ROUGH_SIZE = np.array([300, 1000, 36]), 20  # see `Goal`


class Effort(NamedTuple):
    factor: float  # on the work, and on the numbers of independent draws
    searches: int
    is_quick: bool = False

    def goal(self, bodies: int, share: float = 1.0, *, is_rough: bool = False) -> Goal:
        """With this `share` of the usual work."""
        work = self.factor * share * _WORK * min(max(bodies - 1, 1), _MOST_BODIES)
        sizes = np.full(3, _ROUGH_SIZE) if is_rough else _SIZES
        return Goal(work, *np.maximum(self.factor * sizes, _ROUGH_SIZE))


EFFORTS = {
    "quick": Effort(0.1, 1, is_quick=True),
    "normal": Effort(1, 1),
    "thorough": Effort(10, 5),
}
