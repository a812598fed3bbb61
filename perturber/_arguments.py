"""Checks of what callers pass to `PerturberInverse`."""

import re
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from typing import Any

import astropy.units as u
import numpy as np

from ._base.errors import InputError
from ._base.quantities import to_gm, to_values
from ._base.workers import Workers, working
from ._data.transits.times import TransitTimes
from ._inference.effort import EFFORTS, Effort


def to_workers(executor: Executor | None, progress: bool) -> AbstractContextManager[Workers]:
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures executor, or None.")
    return working(executor, progress)


def to_count(perturbers: object) -> int | None:
    if isinstance(perturbers, str) and perturbers == "auto":
        return None
    if (
        isinstance(perturbers, bool)
        or not isinstance(perturbers, int | np.integer)
        or perturbers < 0
    ):
        raise InputError(f"perturbers must be 0, 1, 2 and so on, or 'auto', not {perturbers!r}.")
    return int(perturbers)


def to_effort(effort: object) -> Effort:
    if not isinstance(effort, str) or effort not in EFFORTS:
        raise InputError(f"effort must be 'quick', 'normal' or 'thorough', not {effort!r}.")
    return EFFORTS[effort]


def named_transits(transits: object) -> dict[str, TransitTimes]:
    named: dict[Any, Any] = (
        dict(transits) if isinstance(transits, Mapping) else {"target": transits}
    )
    if not named or not all(isinstance(each, TransitTimes) for each in named.values()):
        raise InputError(
            "transits must be a TransitTimes, or a mapping of one or more names to them. For a "
            "file, use TransitTimes.read or TransitTimes.read_all."
        )
    for name in named:
        if not isinstance(name, str) or re.fullmatch(r"\s*|perturber\d*", name):
            raise InputError(f"{name!r} cannot name an observed planet. Use text such as 'b'.")
    return named


def held_gms(masses: object, names: list[str], star_gm: float) -> list[float | None]:
    if masses is not None and not isinstance(masses, Mapping):
        if len(names) > 1:
            raise InputError(
                f"With several planets, target_mass must name each that it holds, as in "
                f"target_mass={{{names[0]!r}: ...}}."
            )
        masses = {names[0]: masses}
    if strays := [name for name in masses or {} if name not in names]:
        raise InputError(f"target_mass names {strays[0]!r}. Choose from {', '.join(names)}.")
    given = [(masses or {}).get(name) for name in names]
    return [None if mass is None else target_gm(mass, star_gm) for mass in given]


def target_gm(mass: u.Quantity, central_gm: float) -> float:
    gm = to_gm(mass, "target_mass", allow_zero=True)
    if gm > 0.1 * central_gm:
        raise InputError("target_mass is over a tenth of the central mass. Check both units.")
    return gm


def to_period_range(given: u.Quantity | None) -> tuple[float, float] | None:
    if given is None:
        return None
    ends = given if isinstance(given, list | tuple) else [given]
    days = np.hstack([to_values(end, u.day, "period_range") for end in ends])
    if days.shape != (2,) or not 0 < days[0] < days[1]:
        raise InputError("period_range must be two positive periods, the shorter first.")
    return float(days[0]), float(days[1])
