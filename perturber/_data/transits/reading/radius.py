"""A planet's radius, from a column beside its transit times."""

import re

import astropy.units as u
import numpy as np

from ...._base.errors import warn
from ...._formats.columns import Column
from ...._formats.data_table import DataTable
from ...._model.mass_radius import RADII

_UNITS = {
    u.R_earth: re.compile(r"earth|(\b|_|r|rad)_?e\b|\u2295|\U0001f728|oplus|koi_?prad"),
    u.R_jup: re.compile(r"jup|(\b|_|r|rad)_?j\b|\u2643"),
    u.R_sun: re.compile(r"sun|sol|\u2609|odot"),
    u.km: re.compile(r"(\b|_)km\b"),
}
_AGREEMENT = 0.1
# With no unit, a number under the first may be a ratio to the star's, and one under the second
# may be in Jupiter radii.
_RATIO, _JUPITERS = 0.3, 2.2


def planet_radius(table: DataTable) -> float | None:
    """In Earth radii. It is no measurement of the times, so a doubtful one costs only a warning."""
    if not (columns := table.all("radius")) or columns[0].blanks().all():
        return None
    column = max(columns, key=lambda each: _stated_unit(each) is not None)
    unit, values = _stated_unit(column), column.sound_numbers()
    values = values[np.isfinite(values)] * (unit or u.R_earth).to(u.R_earth)
    radius = float(np.median(values)) if len(values) else np.nan
    where = f"{table.origin.source}: column {column.label.text!r}"
    remedy = (
        f"State the unit, as in 'radius [R_earth]', or pass {table.roles.option({'radius': None})}"
    )
    if unit is u.R_sun and not re.match(r"(?i)pl|r_?p", column.label.text):
        return None  # the star's own
    if not (RADII[0] if unit else _RATIO) < radius < RADII[1] or (column.label.note and not unit):
        warn(f"{where} holds no planet's radius in a known unit, and is left out. {remedy}.")
        return None
    if np.ptp(values) > _AGREEMENT * radius:
        warn(f"{where} gives one planet several radii, and is left out. Give it one radius.")
        return None
    if unit is None and radius < _JUPITERS:
        warn(
            f"{where} has no unit, so {radius:g} is taken in Earth radii, not Jupiter's. {remedy}."
        )
    return radius


def _stated_unit(column: Column) -> u.UnitBase | None:
    heading = f"{column.label.text} {column.label.note}".casefold()
    return next((unit for unit, pattern in _UNITS.items() if pattern.search(heading)), None)
