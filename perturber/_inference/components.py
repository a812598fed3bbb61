"""The proposal's components about the modes, to which more are added where draws show a gap."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from .._core import parameters as par
from .._core.sampling import systematic
from .._core.types import Array
from .._model.prior import SystemPrior
from .local_gaussians import Gaussians
from .mixture import Mixture

_MATCHINGS = 3  # rounds in which the weights are fitted to the posterior at the centres
# Powers of each weight and of each mode's evidence, so that slight ones get their share of draws,
# and of new components. One that is neglected would look slighter than it is.
_FLATTENING, _FAIRNESS = 0.8, 0.4
_NEGLIGIBLE = 1e-5  # of the mean weight


class Components:
    """Weighted so that their sum has the posterior's density at each one's centre."""

    def __init__(self, columns: Array, gaussians: Gaussians, rng: np.random.Generator) -> None:
        self.gaussians, self._columns = gaussians, columns
        mixture = Mixture.of(columns, gaussians.means, gaussians.spreads)
        for _ in range(_MATCHINGS):
            with np.errstate(all="ignore"):
                logs = np.log(mixture.weights) + gaussians.heights
                logs -= mixture.log_density(gaussians.means, rng)[0]
            # A component too thin for the arithmetic has no density even at its own centre.
            logs = np.where(np.isfinite(logs), logs, -1e300)
            mixture = replace(mixture, weights=softmax(logs) + 1e-300)
        self._logs, self.log_volume = logs, float(logsumexp(logs))  # the latter a rough evidence
        is_kept = (logs > -1e300) & (mixture.weights > _NEGLIGIBLE / len(mixture))
        self.mixture = mixture.weighted(is_kept * mixture.weights**_FLATTENING)
        self.modes = gaussians.modes[is_kept]  # of each component of the mixture

    def shares(self, chosen: slice) -> float:
        """How much of the rough evidence lies with these of the `gaussians`."""
        return float(softmax(self._logs)[chosen].sum())

    def to_explore(self, count: int, rng: np.random.Generator) -> Gaussians:
        """Those from which to go further, each mode by the most that it may prove to hold."""
        weights, volumes = np.zeros(len(self._logs)), self.gaussians.log_volumes
        modes = [self.gaussians.modes == mode for mode in np.unique(self.gaussians.modes)]
        most = np.array([max(logsumexp(self._logs[own]), volumes[own].max()) for own in modes])
        for own, share in zip(modes, softmax(_FAIRNESS * most), strict=True):
            weights[own] = share * softmax(_FLATTENING * self._logs[own])
        return self.gaussians.taken(systematic(weights, count, rng))


def varying_columns(prior: SystemPrior, count: int) -> Array:
    """All that may differ between points, and first what most often tells modes apart."""
    unseen = range(len(prior.system.planets), count)
    telling = (par.MOTION, par.LONGITUDE, par.MASS, par.SENSE)
    first = [par.indices(body, [element])[0] for element in telling for body in unseen]
    return np.array([*first, *(k for k in prior.parameters(count)[::-1] if k not in first)])
