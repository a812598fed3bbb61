"""Building the sampler's proposal from modes and births, and adapting it to trial draws."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._base.errors import PerturberError
from .._core import parameters as par
from .._core.types import Array
from .._model.objective import Objective
from .births import births
from .components import Components
from .noise_proposal import NoiseProposal
from .smc import Particles, Proposal
from .target import Target

_PASSES_PER_AXIS = 3  # of the model: about what a component costs
_LEAST_SHARE, _OUTWEIGHED = 0.03, 15.0  # for births, unless the modes outweigh them by this ln


class Sampled(NamedTuple):
    proposal: Proposal
    particles: Particles
    error: float  # of the logarithm of the evidence


class ProposalBuilder:
    def __init__(
        self,
        target: Target,
        objective: Objective,
        modes: Array,
        fewer: Sampled | None,
        rng: np.random.Generator,
    ) -> None:
        """`fewer` is the posterior with one body fewer. Without it, there must be `modes`."""
        assert objective.noise is not None
        self._objective, self._fewer, self._rng = objective, fewer, rng
        best = (modes[0] if len(modes) else objective.base)[None]
        self._residuals = objective.residuals(best, objective.steps(best))[:, 0]
        each = [
            NoiseProposal.at(dataset.noise, self._residuals[own], fitted.cube, rng)
            for (dataset, own), fitted in zip(
                objective.shares(), objective.noise.parts, strict=True
            )
        ]
        self._noise = NoiseProposal.side_by_side([proposal for proposal, _ in each])
        self._cube = np.concatenate([cube for _, cube in each])
        self._components = Components(target, objective, par.count(modes))
        columns = self._components.columns
        self._births = fewer and births(objective.prior, fewer.proposal.orbits, columns, rng)
        typical = self._births.means if self._births and not len(modes) else modes[:3]
        self.cost_of_component = _PASSES_PER_AXIS * len(columns) * target.work_of(typical).mean()
        self._trial: Particles | None = None
        self._trial_births = 0.0
        self.add(modes)

    def __len__(self) -> int:
        return len(self._components)

    def add(self, rows: Array) -> None:
        if len(rows):
            self._components.add(
                self._objective.to_points(rows), self._cube, self._residuals, self._rng
            )

    def adapt(self, trial: Particles, count: int) -> None:
        """Add about `count` components, after a `trial` of the present proposal."""
        self._trial, self._trial_births = trial, trial.weights[trial.labels >= len(self)].sum()
        # The heaviest draws show where the proposal is thin, and under what noise.
        heaviest = np.argsort(-trial.weights)[: count // 2]
        further = self._components.further_along(count // 2, self._rng)
        points = np.vstack([trial.points[heaviest], further])
        self._components.add(points, trial.cubes[heaviest[0]], self._residuals, self._rng)

    def proposal(self) -> Proposal:
        orbits, noise = self._components.mixture() if len(self) else self._births, self._noise
        if orbits is None:
            raise PerturberError(
                "The best fit lies where the prior allows no orbit. Widen the priors, or check the "
                "masses that are given."
            )
        if self._fewer and self._births:
            lead = self._fewer.particles.log_evidence - self._components.log_volume
            share = (expit(lead) + self._trial_births) / 2 if self._trial else expit(lead)
            if lead > -_OUTWEIGHED and len(self):
                orbits = orbits.joined(self._births, np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE))
                noise = noise.joined(self._fewer.proposal.noise, expit(lead))
        if trial := self._trial:
            noise = noise.adapted(trial.cubes, trial.weights, trial.effective_size)
        return Proposal(orbits, noise)
