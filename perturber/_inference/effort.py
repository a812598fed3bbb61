"""How much work a solve may do."""

from typing import NamedTuple

import numpy as np

# Kicks for one sample, for two bodies: a few seconds on one core. Further bodies add to that.
_WORK, _FURTHER_WORK, _MOST_WORK = 0.66e9, 0.36e9, 3e9
_SEARCH_WORK = 3e8  # for one search from random starts
_SIZES, _ROUGH_SIZE = np.array([300, 1000, 36]), 20  # see `Goal`


class Goal(NamedTuple):
    """When to stop sampling. The sizes are numbers of independent draws."""

    work: float  # see `Dynamics.work`
    size: float
    size_with_rivals: float  # where two outcomes are equally probable
    size_if_gaussian: float  # where one mode is certain, and its error bars need no draws


class Effort(NamedTuple):
    factor: float  # on the work, and on the numbers of independent draws
    searches: int  # the most that follow the first, to check it
    samples: int  # the most times that they are weighed
    is_quick: bool = False

    @property
    def search_work(self) -> float:
        return float(np.sqrt(self.factor) * _SEARCH_WORK)

    def goal(self, bodies: int, share: float = 1.0, *, is_rough: bool = False) -> Goal:
        """With this `share` of the usual work."""
        work = self.factor * share * min(_WORK + _FURTHER_WORK * max(bodies - 2, 0), _MOST_WORK)
        sizes = np.full(3, _ROUGH_SIZE) if is_rough else _SIZES
        return Goal(work, *np.maximum(self.factor * sizes, _ROUGH_SIZE))


EFFORTS = {
    "quick": Effort(0.15, 0, 0, is_quick=True),
    "normal": Effort(1, 7, 6),
    "thorough": Effort(10, 14, 6),
}
