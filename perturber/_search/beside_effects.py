"""Searching for a body beside an effect that mimics one.

The first search allows for no effect, so its best orbits may all have fitted the mimic. The data
are then searched again, with the effect in the noise.
"""

from dataclasses import replace
from itertools import zip_longest

from .._core.types import Array
from .._model.dataset import DataSet
from .._model.diagnostics import strongest_wave
from .._model.objective import Objective
from .._model.whitening import JointWhitening, Whitening
from .explore import scan_briefly
from .modes import HOPELESS, USUAL_MODES, Modes, more_probable, refine_modes, with_starts
from .proposals import Context, Searchable, searchable

_LOUD = 3.0  # times the errors: a body that leaves no more than noise cannot mistake such a signal


def beside_effects(modes: Modes, context: Context) -> Modes:
    """The same modes, and those that are found beside the likeliest effects."""
    if not (len(modes.rows) and any(each.has_mimics for each in searchable(modes.rough))):
        return modes
    rough, fitted = modes.rough, modes.objective.with_base(modes.rows[0])
    assert rough.noise is not None
    before, after = (each.linearize(each.base, each.own_orbits)[0] for each in (rough, fitted))
    effects = []
    for dataset, own in rough.shares():
        # What the best fit has put down to an effect could as well be the body, and the reverse.
        beside = after[own] - fitted.noise_of(dataset).unexplained(after[own])
        effects.append(_worth_trying(dataset, fitted, before[own] - beside, context))
    for found in zip_longest(*effects):
        parts = (own or plain for own, plain in zip(found, rough.noise.parts, strict=True))
        modes = _searched(modes, replace(rough, noise=JointWhitening(tuple(parts))), context)
    return modes


def _worth_trying(
    dataset: DataSet, fitted: Objective, residuals: Array, context: Context
) -> list[Whitening]:
    """The noises with an effect that could explain these `residuals` in place of the last body."""
    if not isinstance(dataset, Searchable) or not dataset.has_mimics:
        return []
    noise = fitted.noise_of(dataset)
    is_doubtful = noise.has_effect or bool(noise.pattern)
    if context.is_quick and not is_doubtful:
        return []
    # An ordinary planet's signal is mostly one wave, and would blur an effect beside it.
    level = replace(noise, process=None).levelled(residuals)
    wave = strongest_wave(dataset.days, level, noise.adopted**-2, dataset.fastest_pattern)[1]
    found = [dataset.likeliest_effect(each) for each in (residuals, residuals - wave)]
    distinct = {dataset.fitted_effect(each): each for each in found if each}
    return [each for each in distinct.values() if is_doubtful or (each.scale or 1.0) < _LOUD]


def _searched(modes: Modes, rough: Objective, context: Context) -> Modes:
    rows = scan_briefly(rough, context._replace(is_quick=True))
    height = modes.objective.log_height(modes.rows[0])
    if not len(rows) or rough.log_height(rows[0]) < height - HOPELESS:
        return modes
    objective, rows = refine_modes(rough, rows, USUAL_MODES, context.workers)
    if not len(rows):
        return modes
    other = Modes(rough, objective, rows, modes.scan, rivals=modes.rivals)
    if other.effects == modes.effects:
        return with_starts(modes, rows, context.workers)
    first = more_probable(modes, other)
    return with_starts(first, rows if first.rough is modes.rough else modes.rows, context.workers)
