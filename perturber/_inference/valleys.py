"""Following each mode's valley to where most of its probability lies.

A best fit is often a heavy planet on a finely tuned orbit. Along its valley lie lighter ones that
fit almost as well, and with so much more freedom that they hold thousands of times the evidence.
"""

from collections.abc import Callable

import numpy as np

from .._core import parameters as par
from .._core.types import Array
from .._core.vectors import norm
from .local_gaussians import Gaussians

_REACHES = 0.6, 1.8  # sigmas of an uncut Gaussian, at which its valley is explored
_WELL_WEIGHED = 0.1  # an error in ln mass under which there is no valley to follow
_TRIALS = 3  # for each mode in each round
_MOST_ROUNDS, _PATIENCE = 10, 2  # the latter without a gain
_GAIN, _HOPELESS = 0.5, 25.0  # in ln volume: one worth following, and a lag that none makes up


def further_along(gaussians: Gaussians, rng: np.random.Generator) -> Array:
    """A point for each, as far along its valley as that would reach if it were straight."""
    normal = rng.standard_normal((len(gaussians.means), 1, gaussians.uncut.shape[1]))
    normal *= rng.uniform(*_REACHES, (len(normal), 1, 1))
    return gaussians.means + (normal @ gaussians.uncut)[:, 0]


def climb(
    start: Gaussians,
    unseen: range,
    fit: Callable[[Array, Array], Gaussians],
    affordable: Callable[[], float],
    rng: np.random.Generator,
) -> Gaussians:
    """The Gaussians that are met while each mode seeks its largest volume.

    `fit` makes them from points and their modes, and `affordable` says how many more it may make.
    """
    found = start
    modes, leaders = np.unique(start.modes, return_index=True)
    doubts = np.linalg.norm(par.bodies(start.uncut[leaders])[..., par.MASS], axis=1).max(axis=1)
    patience = _PATIENCE * (doubts > _WELL_WEIGHED)
    moves = _lighter(start.taken(leaders), unseen, rng)
    for _ in range(_MOST_ROUNDS):
        volumes = found.log_volumes[leaders]
        order = np.argsort(-volumes)
        hopeful = order[(patience > 0)[order] & (volumes[order] > volumes.max() - _HOPELESS)]
        if not len(hopeful := hopeful[: max(int(affordable() / 2 / _TRIALS), 0)]):
            break
        own = found.taken(leaders[hopeful])
        points = (
            own.means + moves[hopeful],
            own.means + _lighter(own, unseen, rng),
            further_along(own, rng),
        )
        found = found.joined(fit(np.vstack(points), np.tile(own.modes, _TRIALS)))
        reached = found.log_volumes
        for index in hopeful:
            best = np.where(found.modes == modes[index], reached, -np.inf).argmax()
            has_gained = reached[best] > volumes[index] + _GAIN
            patience[index] = _PATIENCE if has_gained else patience[index] - 1
            # A move that gained is made again. After a failure, it is tried at half the length.
            moved = found.means[best] - found.means[leaders[index]]
            moves[index], leaders[index] = moved if has_gained else moves[index] / 2, best
    return found


def _lighter(gaussians: Gaussians, unseen: range, rng: np.random.Generator) -> Array:
    """For each, a move along its valley that lowers one mass: an unseen one, if there are any."""
    masses = par.bodies(gaussians.uncut)[..., par.MASS].swapaxes(1, 2)
    masses = masses[:, unseen] if unseen else masses
    body = np.argmax(norm(masses) * rng.random(masses.shape[:2]) ** 0.5, axis=1)
    along = masses[np.arange(len(body)), body]
    along *= -rng.uniform(*_REACHES, (len(body), 1)) / (norm(along)[:, None] + 1e-300)
    return (along[:, None] @ gaussians.uncut)[:, 0]
