"""Where dates become TDB days from J2000, with no download and no ERFA warning."""

import datetime
import re
from collections.abc import Sequence
from typing import TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time, TimeDelta

from .._core.constants import DAY_S, J2000_JD, YEAR_DAYS
from .._core.types import Array
from .errors import InputError
from .quantities import to_values

TimeLike: TypeAlias = Time | u.Quantity | str | Sequence[str]

# TT - UT1 in seconds, every ten years from 1550: Morrison, Stephenson, Hohenkerk and Zawilski
# (2021), Proc. R. Soc. A 477, 20200776.
_DELTA_T = (
    196.3, 177.8, 159.7, 142.2, 125.3, 109.1, 93.8, 79.5, 66.3, 54.4, 44.0, 35.0, 27.6, 21.6,
    17.2, 14.1, 12.4, 12.1, 13.0, 14.7, 16.9, 19.0, 20.7, 21.4, 20.8, 18.4, 15.7, 16.5,
    10.8, 7.6, 9.3, 9.0, 2.4, -3.2, -3.9, -2.0, 11.1, 21.6, 24.4, 24.4, 28.9, 33.1,
)  # fmt: skip
_START_OF_UTC = 2_436_934.5 - J2000_JD  # 1960-01-01
_FOUR_DIGIT_YEARS = (-365_242.0, 2_921_939.0)


def to_days(time: object, name: str = "time", *, civil_is_ut: bool = False) -> Array:
    """TDB days from J2000, in the shape of `time`.

    A string means TDB, and a Quantity counts from J2000. UTC does not exist before 1960: there
    `civil_is_ut` reads it as Universal Time, where astropy would read it as TAI.
    """
    if isinstance(time, list | tuple) and any(isinstance(each, Time | u.Quantity) for each in time):
        return np.array([to_days(each, name, civil_is_ut=civil_is_ut) for each in time])
    if isinstance(time, TimeDelta):
        time = time.to(u.day)
    if getattr(time, "unit", None) is not None:
        return to_values(time, u.day, name)
    moment = time if isinstance(time, Time) else _parse(time, name)
    if moment.masked and np.any(moment.mask):
        raise InputError(f"{name} has masked entries. Remove those rows.")
    if moment.scale == "local":
        raise InputError(f"{name} is on a local clock. Give it a time scale such as 'tdb'.")
    if moment.scale in ("tdb", "tcb"):
        return np.asarray((moment.tdb.jd1 - J2000_JD) + moment.tdb.jd2)
    # Astropy goes from TT to TDB by way of UTC, which warns outside the years of leap seconds.
    days = _terrestrial_days(moment, civil_is_ut)
    return np.asarray(days + erfa.dtdb(J2000_JD, days, 0.0, 0.0, 0.0, 0.0) / DAY_S)


def _terrestrial_days(moment: Time, civil_is_ut: bool) -> Array:
    if moment.scale not in ("utc", "ut1"):
        return (moment.tt.jd1 - J2000_JD) + moment.tt.jd2
    tai = erfa.ufunc.utctai(moment.jd1, moment.jd2)
    days = (tai[0] - J2000_JD) + tai[1] + erfa.TTMTAI / DAY_S
    if civil_is_ut or moment.scale == "ut1":
        universal = (moment.jd1 - J2000_JD) + moment.jd2
        return np.where(universal < _START_OF_UTC, universal + _delta_t(universal) / DAY_S, days)
    return days


def to_day(time: object, name: str) -> float:
    """`to_days` for a single moment."""
    return single_day(to_days(time, name), name)


def single_day(days: Array, name: str) -> float:
    if days.size != 1:
        raise InputError(f"{name} must be a single time, not {days.size} of them.")
    return days.item()


def to_time(days: Array | float) -> Time:
    """The TDB `~astropy.time.Time` of days from J2000."""
    whole = np.round(days)
    time = Time(J2000_JD + whole, days - whole, format="jd", scale="tdb")
    if np.all((whole > _FOUR_DIGIT_YEARS[0]) & (whole < _FOUR_DIGIT_YEARS[1])):
        time.format = "iso"
    return time


def to_date(day: float) -> str:
    """A calendar date for messages, or the Julian day where no calendar serves."""
    if not _FOUR_DIGIT_YEARS[0] < day < _FOUR_DIGIT_YEARS[1]:
        return f"JD {day + J2000_JD:.1f}"
    year, month, date, _ = erfa.jd2cal(J2000_JD, day + 1e-8)
    return f"{year:04d}-{month:02d}-{date:02d}"


def _parse(time: object, name: str) -> Time:
    if isinstance(time, datetime.date):
        time = time.isoformat()
    values = np.asarray(time, dtype=object if isinstance(time, list | tuple) else None)
    if values.size and all(isinstance(value, int | float | np.number) for value in values.flat):
        raise InputError(
            f"{name} is a bare number. Give a date string such as '1846-09-23', an astropy Time, "
            "or a time Quantity counted from J2000."
        )
    if values.size and all(isinstance(value, str) for value in values.flat):
        time = np.reshape([_whole_date(value) for value in values.flat], values.shape)
    try:
        return Time(time, scale="tdb")
    except (ValueError, TypeError) as error:
        shown = repr(str(values.item())) if values.size == 1 else "The values given"
        raise InputError(
            f"{shown} cannot be read as a date for {name}. Write it like '1846-09-23'."
        ) from error


def _whole_date(text: str) -> str:
    """Complete a bare year, or a year and month, to its first day."""
    text = text.strip()
    return (text + "-01-01")[:10] if re.fullmatch(r"\d{4}(-\d\d)?", text) else text


def _delta_t(days: Array) -> Array:
    years = 2000 + days / YEAR_DAYS
    return np.interp(years, 1550 + 10 * np.arange(len(_DELTA_T)), _DELTA_T)
