"""How much work a solve may do."""

from typing import NamedTuple

import numpy as np

# Kicks, for two bodies: some ten seconds on one core. Further bodies add to that, up to a point.
_WORK, _FURTHER_WORK, _MOST_WORK = 1.1e9, 0.6e9, 4e9
_SIZES, _ROUGH_SIZE = np.array([300, 1000, 36]), 20  # see `Goal`


class Goal(NamedTuple):
    """When to stop sampling. The sizes are numbers of independent draws."""

    work: float  # see `Dynamics.work`
    size: float
    size_with_rivals: float  # where two outcomes are equally probable
    size_if_gaussian: float  # where one mode is certain, and its error bars need no draws


class Effort(NamedTuple):
    factor: float  # on the work, and on the numbers of independent draws
    searches: int
    is_quick: bool = False

    def goal(self, bodies: int, share: float = 1.0, *, is_rough: bool = False) -> Goal:
        """With this `share` of the usual work."""
        work = self.factor * share * min(_WORK + _FURTHER_WORK * max(bodies - 2, 0), _MOST_WORK)
        sizes = np.full(3, _ROUGH_SIZE) if is_rough else _SIZES
        return Goal(work, *np.maximum(self.factor * sizes, _ROUGH_SIZE))


EFFORTS = {
    "quick": Effort(0.1, 1, is_quick=True),
    "normal": Effort(1, 1),
    "thorough": Effort(10, 5),
}
