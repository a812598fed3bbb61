"""How the caller counts time, so that results can be given back in the same way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from .._core.constants import J2000_JD
from .._core.types import Array
from .errors import InputError
from .times import single_day, to_date, to_days, to_time

_JULIAN_DATES = (2.3e6, 2.6e6)
TIME_UNITS = ("s", "min", "h", "d", "wk", "yr", "kyr", "Myr", "Gyr")
_SAVED_UNITS = "simulation_units"


@dataclass(frozen=True)
class Clock:
    """That of observations. Its fields are part of the format of saved files."""

    absolute: bool = True  # False if days count from the caller's own zero point, and not J2000
    calendar: bool = True  # whether moments are shown as dates alone
    zero: float | None = None  # the Julian date of that zero point, if it is known

    # Names of astropy units for what a person reads. Only a simulation has its own.
    unit = "d"
    length_unit = "au"
    mass_unit = "earthMass"

    @property
    def has_dates(self) -> bool:
        return self.absolute or self.zero is not None

    @property
    def origin(self) -> float:
        """Days from J2000 to day zero, which is taken as J2000 if nothing says otherwise."""
        return 0.0 if self.zero is None else self.zero - J2000_JD

    def times(self, days: Array | float) -> Time | u.Quantity:
        return to_time(days) if self.absolute else days * u.day

    def dates(self, days: Array) -> Time | None:
        """As Julian dates."""
        return (
            Time(J2000_JD + self.origin, days, format="jd", scale="tdb") if self.has_dates else None
        )

    def brought(self, days: Array, source: "Clock", beside: Array, whose: str) -> Array:
        """Days of another data set, on this clock of the data that they are to stand `beside`."""
        if self.has_dates != source.has_dates:
            raise InputError(
                f"The clocks of {whose} cannot be matched: one gives dates, and the other counts "
                "from a zero point that is not stated. Give full dates, or read the table with its "
                "zero point, as in time_system='BJD-2454900'."
            )
        gap = max(days.min() - beside.max(), beside.min() - days.max())
        if not self.has_dates and gap > 0:
            raise InputError(
                f"The clocks of {whose} cannot be matched: neither states its zero point, and "
                f"their times lie {gap:.0f} days apart. Give full dates, or read the tables with "
                "their zero points, as in time_system='BJD-2454900'."
            )
        return days + (source.origin - self.origin)

    def days(self, time: object, name: str = "time") -> Array:
        """A date or a full BJD is brought onto this clock; any other Quantity is on it already."""
        days = to_days(time, name)
        if isinstance(time, u.Quantity):
            return np.where(self.has_dates & is_full(days), days - J2000_JD - self.origin, days)
        if not (self.has_dates or self.absolute):
            raise InputError(
                "These data count time from their own zero point, which no date can be set "
                f"against. Give {name} as a Quantity on that clock."
            )
        return days - self.origin

    def day(self, time: object, name: str) -> float:
        """`days` for a single moment."""
        return single_day(self.days(time, name), name)

    def show(self, day: float) -> str:
        if not self.has_dates:
            return f"day {day:.4f}"
        date = to_date(day + self.origin)
        return date if self.calendar else f"BJD {day + self.origin + J2000_JD:.4f} ({date})"

    def show_span(self, span: tuple[float, float]) -> str:
        ends = (to_date(day + self.origin) if self.has_dates else self.show(day) for day in span)
        return " to ".join(ends)

    def period_unit(self, period: u.Quantity) -> u.UnitBase:
        return u.yr if self.calendar and period > 2 * u.yr else u.day

    def in_unit(self, days: float) -> float:
        return float(u.day.to(self.unit, days))


@dataclass(frozen=True)
class SimulationClock(Clock):
    """One with no calendar, and the simulation's other units where it states them.

    Only what a person reads differs: a `Time` still stands for a moment, with J2000 for zero.
    """

    unit: str = "d"
    length_unit: str = "au"
    mass_unit: str = "earthMass"

    @property
    def has_dates(self) -> bool:
        return False

    def show(self, day: float) -> str:
        return f"t = {self._reading(day)} {self.unit}"

    def show_span(self, span: tuple[float, float]) -> str:
        return f"t = {self._reading(span[0])} to {self._reading(span[1])} {self.unit}"

    def period_unit(self, period: u.Quantity) -> u.UnitBase:
        return u.Unit(self.unit)

    def _reading(self, day: float) -> str:
        """Six digits, or as many as still tell the days apart late in a long run."""
        return f"{self.in_unit(day):.{max(6, len(f'{abs(day):.0f}') + 1)}g}"


def clock_of(time: object) -> Clock:
    """The calendar for dates, and a simulation's clock for a Quantity."""
    if isinstance(time, list | tuple) and time:
        time = time[0]
    unit = u.day if isinstance(time, TimeDelta) else getattr(time, "unit", None)
    return Clock() if unit is None else clock_in(unit)


def clock_in(unit: u.UnitBase) -> SimulationClock:
    """A unit with no usual name, which a saved file could not restore, gives way to days."""
    return SimulationClock(unit=next((name for name in TIME_UNITS if unit == name), "d"))


def clock_entry(clock: Clock) -> dict[str, dict[str, str]]:
    """What a saved file's header gains if it is of a simulation. Older readers pass it over."""
    if not isinstance(clock, SimulationClock):
        return {}
    units = {"time": clock.unit, "length": clock.length_unit, "mass": clock.mass_unit}
    return {_SAVED_UNITS: units}


def saved_clock(meta: Mapping[str, Any]) -> SimulationClock | None:
    """The reverse of `clock_entry`. A damaged entry raises KeyError, TypeError or ValueError."""
    if (units := meta.get(_SAVED_UNITS)) is None:
        return None
    time, length, mass = units["time"], units["length"], units["mass"]
    for name, like in ((time, u.s), (length, u.m), (mass, u.kg)):
        u.Unit(name).to(like)
    return SimulationClock(unit=time, length_unit=length, mass_unit=mass)


def own_days(time: object) -> tuple[Array, Clock]:
    """A data set's times: dates, full Julian dates as a Quantity, or days from any zero point."""
    days = np.atleast_1d(to_days(time))
    if days.ndim != 1 or not len(days):
        raise InputError(f"time must be a list of one or more times, not shape {days.shape}.")
    is_absolute = getattr(time, "unit", None) is None and not isinstance(time, TimeDelta)
    if not is_absolute and is_full(days).all():
        days, is_absolute = days - J2000_JD, True
    return days, Clock(is_absolute, calendar=False)


def is_full(days: Array) -> Array:
    """Which can only be full Julian dates."""
    return (days > _JULIAN_DATES[0]) & (days < _JULIAN_DATES[1])
