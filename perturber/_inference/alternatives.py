"""Explanations that need no further planet: what the draws with fewer bodies make of the noise."""

from collections.abc import Sequence

import numpy as np

from .._core.types import Array
from .._model.objective import Objective
from .._model.whitening import FAR_TOO_SMALL
from .result import Alternative
from .smc import Particles

_NO_SIGNAL, _LARGER_NOISE = "no signal", "larger noise"


def weigh_alternatives(
    objective: Objective, row: Array, samples: Sequence[Particles], probabilities: Array
) -> tuple[Alternative, ...]:
    """From the `samples` of each smaller number of bodies. `row` is the best fit among them."""
    weights = np.concatenate(
        [p * each.weights for each, p in zip(samples, probabilities, strict=True)]
    )
    values = objective.noise_values(np.vstack([each.cubes for each in samples]))
    residuals = objective.residuals(row[None], objective.steps(row[None]))[:, 0]
    assert objective.noise is not None
    typical = objective.noise_values(np.concatenate([part.cube for part in objective.noise.parts]))
    is_plain, scales, found = np.full(len(weights), True), [], dict[str, Alternative]()
    for (dataset, share), own in zip(objective.shares(), objective.noise_columns, strict=True):
        noise, present = dataset.noise, dataset.noise.effect_of(values[:, own])
        scales.append(noise.enlargement(values[:, own]))
        for index, effect in enumerate(noise.effects):
            # A draw with effects in several data sets counts for the first.
            probability = float(weights[is_plain & (present == index)].sum())
            text = noise.describe_effect(index, typical[own], residuals[share])
            if (other := found.get(effect.name)) is not None:
                text = other.description if other.probability > probability else text
                probability += other.probability
            found[effect.name] = Alternative(effect.name, probability, text)
        is_plain &= present < 0
    largest = np.fmax.reduce(scales)
    plain = _noise_alone(objective, row, largest, weights * is_plain)
    return tuple(sorted([*plain, *found.values()], key=lambda each: -each.probability))


def _noise_alone(
    objective: Objective, row: Array, scales: Array, weights: Array
) -> list[Alternative]:
    """`scales` is each draw's largest factor on stated errors, or NaN if there are none."""
    bodies = "The bodies found so far" if objective.system.unseen(row) else "The known bodies"
    stated = "apparent" if np.isnan(scales).all() else "stated"
    is_larger = scales > 1
    larger = float(weights[is_larger].sum())
    scale = np.exp(weights[is_larger] @ np.log(scales[is_larger]) / larger) if larger else 1.0
    doubt = " Errors are seldom so far off: a planet that the search missed could be the cause."
    return [
        Alternative(
            _NO_SIGNAL,
            float(weights[~is_larger].sum()),
            f"{bodies} explain the data to within the {stated} errors.",
        ),
        Alternative(
            _LARGER_NOISE,
            larger,
            f"{bodies} explain the data, with noise {scale:.2f} times the {stated} errors."
            + doubt * bool(scale > FAR_TOO_SMALL),
        ),
    ]
