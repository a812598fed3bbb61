"""The proposal's components about the modes, to which more are added where draws show a gap."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from .._core import parameters as par
from .._core.sampling import systematic
from .._core.types import Array
from .._model.objective import Objective
from .._model.prior import SystemPrior
from .._model.whitening import JointWhitening
from .local_gaussians import local_gaussians
from .mixture import Mixture
from .target import Target

_MATCHINGS = 3  # rounds in which the weights are fitted to the posterior at the centres
_FLATTENING = 0.8  # a power of each weight, so that slight modes get enough draws to be measured
_NEGLIGIBLE = 1e-5  # of the mean weight
_REACHES = 0.6, 1.8  # sigmas of an uncut Gaussian, at which its valley is explored


class Components:
    def __init__(self, target: Target, objective: Objective, count: int) -> None:
        self._target = target
        self._objective = replace(objective, takes_points=True, loose_centre=False)
        self.columns = _columns(objective.prior, count)
        shape = 0, len(objective.prior.parameters(count)), len(objective.prior.template(count))
        self._means, self._heights = np.empty((0, shape[2])), np.empty(0)
        self._spreads, self._uncut = np.empty((2, *shape))
        self._weights = np.empty(0)
        self.log_volume = -np.inf  # a rough evidence, by Laplace's method

    def __len__(self) -> int:
        return int(np.count_nonzero(self._weights))

    @np.errstate(all="ignore")
    def add(self, points: Array, cube: Array, residuals: Array, rng: np.random.Generator) -> None:
        """One near each point and its mirror image, under the noise `cube` at these `residuals`."""
        target, objective = self._target, self._objective
        values = objective.noise_values(cube)
        parts = (
            dataset.noise.whitening(values[columns], residuals[own], leeway=True)
            for (dataset, own), columns in zip(
                objective.shares(), objective.noise_columns, strict=True
            )
        )
        objective = replace(objective, noise=JointWhitening(tuple(parts)))
        points = objective.in_order(points)
        if not len(points := points[np.isfinite(target.log_prior(points))]):
            return
        *found, passes = local_gaussians(objective, points, target.workers)
        target.work += float(np.nansum(passes * target.work_of(found[0])))
        images = [objective.prior.mirror_images(each) for each in found]
        differs = np.any(images[0] != found[0], axis=1)
        means, spreads, uncut = (
            np.vstack([own, image[differs]]) for own, image in zip(found, images, strict=True)
        )
        log_prior, logs, _ = target.evaluate(means, np.tile(cube, (len(means), 1)))
        if (sound := np.isfinite(heights := log_prior + logs.sum(axis=1))).any():
            self._means = np.vstack([self._means, means[sound]])
            self._spreads = np.vstack([self._spreads, spreads[sound]])
            self._uncut = np.vstack([self._uncut, uncut[sound]])
            self._heights = np.r_[self._heights, heights[sound]]
            self._match(rng)

    def mixture(self) -> Mixture:
        kept = self._weights > 0
        mixture = Mixture.of(self.columns, self._means[kept], self._spreads[kept])
        return mixture.weighted(self._weights[kept])

    def further_along(self, count: int, rng: np.random.Generator) -> Array:
        """Points as far along the valleys as they would reach if they were straight."""
        if not len(self):
            return self._means[:0]
        own = systematic(self._weights, count, rng)
        normal = rng.standard_normal((count, 1, self._uncut.shape[1]))
        normal *= rng.uniform(*_REACHES, (count, 1, 1))
        return self._means[own] + (normal @ self._uncut[own])[:, 0]

    def _match(self, rng: np.random.Generator) -> None:
        mixture = Mixture.of(self.columns, self._means, self._spreads)
        for _ in range(_MATCHINGS):
            logs = (
                np.log(mixture.weights) + self._heights - mixture.log_density(self._means, rng)[0]
            )
            # A component too thin for the arithmetic has no density even at its own centre.
            logs = np.where(np.isfinite(logs), logs, -np.inf)
            if not np.isfinite(logs.max()):
                break
            mixture = replace(mixture, weights=softmax(logs) + 1e-300)
        self.log_volume = float(logsumexp(logs))
        is_kept = np.isfinite(logs) & (mixture.weights > _NEGLIGIBLE / len(mixture))
        self._weights = is_kept * mixture.weights**_FLATTENING


def _columns(prior: SystemPrior, count: int) -> Array:
    """All that may differ between points, and first what most often tells modes apart."""
    unseen = range(len(prior.system.planets), count)
    telling = (par.MOTION, par.LONGITUDE, par.MASS, par.SENSE)
    first = [par.indices(body, [element])[0] for element in telling for body in unseen]
    return np.array([*first, *(k for k in prior.parameters(count)[::-1] if k not in first)])
