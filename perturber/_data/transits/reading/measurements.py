"""The errors and the O-C of a table of transits."""

import astropy.units as u
import numpy as np

from ...._base.errors import InputError
from ...._core.types import Array
from ...._formats.columns import Column
from ...._formats.data_table import DataTable
from ...._formats.measured import mean_error
from .epochs import infer_epochs, linear_ephemeris

# No transit is timed to worse than hours, while errors in minutes or seconds are seldom less.
_LARGEST_BARE_ERROR = 0.1
_ROUNDING = 5e-5  # days: the scatter of a linear ephemeris printed to four decimals, with room


def error_columns(table: DataTable) -> list[Column]:
    """One, or the two sides. None if there is no such column."""
    sides = [*table.all("error_low"), *table.all("error_high")]
    if len(sides) == 1:
        raise table.lacks("error_high" if table.get("error_low") else "error_low")
    columns = sides or table.all("error")
    if len(columns) > 2:
        columns = [each for each in columns if each.unit(u.day) == columns[0].unit(u.day)]
    return columns if len(columns) <= 2 else [table.need("error")]


def errors_in_days(table: DataTable, given: u.UnitBase | None) -> tuple[Array, u.UnitBase]:
    """The mean of the two sides, if there are two; and their unit in the file."""
    columns, fallback, offsets = error_columns(table), given, table.all("o_minus_c")
    if given is None and offsets and {"o", "oc", "ttv", "ttvn"} & set(columns[0].label.words):
        fallback = offsets[0].unit(u.day)
    sides = []
    for column in columns:
        own = column.unit(u.day)
        unit = given or own or fallback or columns[0].unit(u.day) or u.day
        errors = column.sound_numbers_in(u.day, "error_unit", unit)
        errors = np.abs(errors) if len(columns) == 2 else errors
        typical = np.median(errors[errors > 0]) if np.any(errors > 0) else 0.0
        if not (own or fallback) and unit == u.day and typical > _LARGEST_BARE_ERROR:
            raise column.fault(
                f"has no unit, and {typical:.3g} is too large for days. Give its unit, as in "
                f"error_unit='min' or 's'. If it is not the error, {table.remedy('error')}"
            )
        sides.append(errors)
    return mean_error(table, columns, sides), unit


def missing_offsets(
    table: DataTable, days: Array, epochs: Array | None, hint: float | None, error_unit: u.UnitBase
) -> Array:
    """O-C in days where the times are only the linear ephemeris, and otherwise zero.

    Names alone do not settle it: "tn" and "tc" serve for observed and for calculated times.
    """
    times = table.get("time") or table.need("calculated")
    is_calculated = is_named = times.label.role == "calculated"
    # The caller's choice of a column is final. Otherwise only a table with O-C leaves a doubt.
    if not (is_named if times.label.is_chosen else table.all("o_minus_c")):
        return np.zeros_like(days)
    offsets = table.need("o_minus_c") if is_named else table.all("o_minus_c")[0]
    unit = offsets.unit(u.day) or error_unit
    values = offsets.sound_numbers_in(u.day, "error_unit", unit)
    distinct, rows = np.unique(days, return_index=True)
    if len(distinct) > 3 and not times.label.is_chosen:
        counts = _counts(distinct, hint, table) if epochs is None else epochs[rows]
        if counts is not None and np.ptp(counts):
            scatter = linear_ephemeris(counts, distinct)[1].std()
            signal = linear_ephemeris(counts, np.nan_to_num(values[rows]))[1].std()
            # A bare O-C may be in a smaller unit than it seems, so ask more of the times then.
            is_sure = is_named or offsets.unit(u.day) or scatter < _ROUNDING
            is_calculated = bool(is_sure) and scatter < signal / 2
    if not is_calculated:
        return np.zeros_like(days)
    offsets.require_plain_signs(values)
    too_large = np.abs(values) >= np.diff(distinct).min(initial=np.inf) / 2
    if too_large.sum() > 1:
        offsets.require(~too_large, f"which is too large for '{unit}'. State its unit.")
    return values


def _counts(days: Array, hint: float | None, table: DataTable) -> Array | None:
    try:
        return infer_epochs(days, np.full_like(days, _ROUNDING), hint, table.origin.source)
    except InputError:
        return None  # they lie on no line, so they are not calculated
