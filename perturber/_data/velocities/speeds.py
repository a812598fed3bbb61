"""The velocities and errors of a table in m/s, whose units it often leaves unstated."""

import re
from dataclasses import replace

import astropy.units as u
import numpy as np

from ..._core.types import Array
from ..._formats.account import Taken, in_unit
from ..._formats.columns import Column
from ..._formats.data_table import DataTable
from ..._formats.labels import words_of
from ..._formats.measured import mean_error
from ..._formats.star_names import groups_of

SPEED = u.m / u.s

_GAIA_TRANSIT_ID = re.compile(r"\d{16,18}|\d\.\d+[eE]\+?1[5-7]")
_GAIA_FINEST = 50  # m/s: Gaia's errors are larger, and in km/s they are smaller
_FINEST = 0.1  # m/s: no spectrograph does better, while errors in km/s are seldom more
_TOO_QUIET = 30  # errors over scatter, beyond which their units must differ


def read_speeds(
    table: DataTable, stars: Array, velocity_unit: u.UnitBase | None, error_unit: u.UnitBase | None
) -> tuple[Array, Array, list[Taken]]:
    """In m/s. A column with no unit takes the other's, and the usual one if neither has any.

    `stars` holds the number of each row's star.
    """
    velocity = _spelled_out(table.need("velocity"))
    sides = list(map(_spelled_out, table.all("error")))
    sides = sides if len(sides) <= 2 else [table.need("error")]
    own, of_errors = velocity_unit or velocity.unit(SPEED), error_unit or sides[0].unit(SPEED)

    usual = u.km / u.s if "orbitize" in table.layout else SPEED

    values = velocity.sound_numbers_in(SPEED, "velocity_unit", own or of_errors or usual)
    velocity.require_plain_signs(values)
    errors = [c.sound_numbers_in(SPEED, "error_unit", of_errors or own or usual) for c in sides]
    error = mean_error(table, sides, errors)
    if np.any(sound := (error > 0) & np.isfinite(values)):
        typical, scatter = np.median(error[sound]), _scatter(values[sound], stars[sound])
        if not (own or of_errors) and typical < _FINEST:
            raise velocity.fault(
                f"has no unit, and errors of {typical:.2g} are too small for m/s. Pass "
                "velocity_unit='km/s' if that is what they are."
            )
        has_ids = any(map(_GAIA_TRANSIT_ID.fullmatch, map(str.strip, table.first_rows[0][:1])))
        has_ids |= ["transit", "id"] in map(words_of, table.headings)
        if not (own or of_errors) and typical < _GAIA_FINEST and has_ids:
            raise velocity.fault(
                "has no unit, and the rows carry the transit ids of Gaia, which gives velocities "
                "in km/s. Pass velocity_unit='km/s' if that is what they are."
            )
        if not (own and of_errors) and 0 < scatter < typical / _TOO_QUIET:
            raise velocity.fault(
                "scatters far less than its errors, so their units may differ. Pass both, as in "
                "velocity_unit='km/s' and error_unit='m/s'."
            )
    taken: list[Taken] = [(velocity, in_unit(own, of_errors or usual))]
    return values, error, taken + [(side, in_unit(of_errors, own or usual)) for side in sides]


def _scatter(values: Array, stars: Array) -> float:
    """That of a typical star about its own mean; zero if none has enough values to tell."""
    own = [np.std(values[rows]) for rows in groups_of(stars, 1) if len(rows) > 3]
    return float(np.median(own)) if own else 0.0


def _spelled_out(column: Column) -> Column:
    """After a velocity, "ms" is no millisecond."""
    is_short = column.label.note.lower() == "ms"
    return replace(column, label=replace(column.label, note="m/s")) if is_short else column
