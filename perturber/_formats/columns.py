"""Columns of a user's table, which know the line that each cell came from."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse, islice

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

from .._base.errors import InputError, warn
from .._core.types import Array
from .labels import Label, parse_unit
from .lines import FAILED
from .text import UNREADABLE, excerpt

Mask = NDArray[np.bool_]

LINES = "lines of the file"  # the key, in a table's metadata, of the line of each row
LARGEST = 1e50  # beyond any measurement, and still safe to square

_MOST_NAMED = 25
_BLANKS = frozenset(["", "-", "--", "---", "...", "nan", "na", "n/a", "n.a.", "null"])
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?", re.I)
_GROUPED = re.compile(r"\s*\d{1,3}([.,\s])\d{3}\1\d{3}")
_ACCOUNTING_NEGATIVE = re.compile(rf"\( *{_NUMBER.pattern} *\)|{_NUMBER.pattern} *-", re.I)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Origin:
    """Where a table's rows came from, and how that file writes its numbers."""

    source: str
    lines: NDArray[np.int64]
    counted_as: str = "line"
    decimal_mark: str = "."

    def place(self, row: int) -> str:
        """Name the file and the line of a row."""
        return f"{self.source}, {self.counted_as} {self.lines[row]}"

    def places(self, rows: Array) -> str:
        """Name the file and the lines of several rows."""
        lines = [f"{self.counted_as} {line}" for line in np.sort(self.lines[rows])[:_MOST_NAMED]]
        more = f" and {len(rows) - len(lines)} more" if len(rows) > len(lines) else ""
        return f"{self.source}, {', '.join(lines)}{more}"

    def warn_left_out(self, rows: Array, cause: str) -> None:
        """The `cause` is a clause that suits one row as well as several."""
        subject = "this row is" if len(rows) == 1 else "these rows are"
        warn(f"{self.places(rows)}: {subject} left out because {cause}.")


@dataclass(frozen=True)
class Column:
    """A column: numbers, a Time, a SkyCoord, or text as `pack` joins it."""

    label: Label
    data: str | Array | Time
    origin: Origin

    def fault(self, cause: str, row: int | None = None) -> InputError:
        """Make the error for this column, or for one of its cells."""
        place = self.origin.source if row is None else self.origin.place(row)
        return InputError(f"{place}: column {self.label.text!r} {cause}")

    def require(self, holds: Mask, cause: str) -> None:
        """Refuse the first cell for which `holds` is false."""
        if not holds.all():
            row = int(np.argmin(holds))
            raise self.fault(f"holds {excerpt(self.cells()[row])}, {cause}", row)

    def cells(self) -> list[str]:
        """Return the cells as they were written."""
        if isinstance(self.data, str):
            return self.data.split("\0")
        return [str(value).removesuffix(".0") for value in self.data]

    def text(self, *, strict: bool = True) -> list[str]:
        """Return the cells as trimmed text; unless `strict`, even if some bytes are not text."""
        cells = self.cells()
        if strict and isinstance(self.data, str) and UNREADABLE in self.data:
            readable = np.array([UNREADABLE not in cell for cell in cells])
            self.require(readable, "which is not UTF-8 text. Save the file as UTF-8.")
        tidy = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(cells)}
        return [tidy[cell] for cell in cells]

    def opening(self, count: int) -> list[str]:
        """Return the first cells of a column of text that are not blank."""
        cells = re.finditer("[^\0]+", self.data if isinstance(self.data, str) else "")
        return list(islice(filterfalse(is_blank, (match[0] for match in cells)), count))

    def is_numeric(self) -> bool:
        """Tell whether the column opens with numbers, a bad cell or two aside."""
        opening = self.opening(20)
        numbers = sum(is_number(cell) or bool(_GROUPED.match(cell)) for cell in opening)
        return 2 * numbers >= len(opening) and not isinstance(self.data, Time)

    def numbers(self, *, allow_blank: bool = False) -> Array:
        """Return the cells as finite floats, with NaN for blanks if allowed."""
        if isinstance(self.data, Time):
            raise self.fault("holds dates where numbers are needed. Choose another column.")
        values = self._parse() if isinstance(self.data, str) else self.data
        self.require(~np.isinf(values), "which is not finite. Correct it or remove the row.")
        if not allow_blank:
            self.require(~np.isnan(values), "which is not a number. Fill it in or remove the row.")
        return values

    def sound_numbers(self) -> Array:
        """Return the cells as floats, with NaN for each that is not a finite number."""
        try:
            return self.numbers(allow_blank=True)
        except InputError:
            if isinstance(self.data, Time):
                raise
        values = np.full(len(self.origin.lines), np.nan)
        for row, cell in enumerate(self.cells()):
            with suppress(InputError):
                values[row] = self._parse_cell(row, cell)
        return np.where(np.isinf(values), np.nan, values)

    def blanks(self) -> Mask:
        if isinstance(self.data, str):
            return np.array([is_blank(cell) for cell in self.cells()])
        return np.asarray(self.data.mask) if isinstance(self.data, Time) else np.isnan(self.data)

    def stated_unit(self) -> u.UnitBase | None:
        """Return the unit that the file gives this column."""
        try:
            return parse_unit(self.label.note)
        except ValueError:
            raise self.fault(
                f"has the unknown unit {excerpt(self.label.note)}. Spell it as astropy does, as in "
                "km, km/s, d or deg."
            ) from None

    def unit(self, like: u.UnitBase) -> u.UnitBase | None:
        """Return the stated unit, which must measure the same thing as `like`."""
        unit = self.stated_unit()
        if unit is not None and not unit.is_equivalent(like):
            if self.label.is_chosen and self.label.note == self.label.words[-1]:
                return None  # the "m" of "T_m" is no unit
            raise self.fault(
                f"is in '{unit}', but needs a unit such as '{like}'. Correct the unit."
            )
        return unit

    def scale_to(self, unit: u.UnitBase, option: str, given: u.UnitBase | None) -> float:
        """Return the factor to `unit`, from the file's unit or the caller's `option`."""
        own = self.unit(unit)
        if own is None and given is None:
            raise self.fault(
                f"has no unit. State it in the heading, as in '{self.label.text} [{unit}]', or "
                f"pass {option}."
            )
        if own is not None and given is not None and own != given:
            raise self.fault(f"is in '{own}', but {option} is '{given}'. Correct one of them.")
        return u.Unit(own or given).to(unit)

    def numbers_in(
        self, unit: u.UnitBase, option: str, given: u.UnitBase | None, *, allow_blank: bool = False
    ) -> Array:
        """Return the numbers in `unit`; see `scale_to`."""
        with np.errstate(over="ignore"):
            values = self.scale_to(unit, option, given) * self.numbers(allow_blank=allow_blank)
        self.require(~(np.abs(values) > LARGEST), "which is absurdly large. Correct it.")
        return values

    def sound_numbers_in(self, unit: u.UnitBase, option: str, given: u.UnitBase) -> Array:
        """Return the `sound_numbers` in `unit`; see `scale_to`."""
        return self.sound_numbers().clip(-LARGEST, LARGEST) * self.scale_to(unit, option, given)

    def require_plain_signs(self, values: Array) -> None:
        """Refuse -3 written as (3) or 3-, since losing just the negative `values` is a bias."""
        if np.isnan(values).any() and not np.any(values < 0):
            self.require(
                np.array([not _ACCOUNTING_NEGATIVE.fullmatch(plain(c)) for c in self.cells()]),
                "which may be a negative number. If it is, write it with a minus sign in front. "
                "Otherwise correct it or remove the row.",
            )

    def _parse(self) -> Array:
        cells = self.cells()
        # Python reads "1_0" as ten, which no table means.
        if self.origin.decimal_mark == "." and "_" not in self.data:
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        return np.array([self._parse_cell(*numbered) for numbered in enumerate(cells)])

    def _parse_cell(self, row: int, cell: str) -> float:
        text = plain(cell)
        if is_blank(text):
            return np.nan
        if not _NUMBER.fullmatch(text):
            cause = "which is not a plain number. Write it with no unit or thousands mark."
            if re.fullmatch(FAILED, text):
                cause = "which a spreadsheet wrote in place of a number. Fill in the number."
            raise self.fault(f"holds {excerpt(cell)}, {cause}", row)
        if self.origin.decimal_mark not in text and _MAYBE_THOUSANDS.fullmatch(text):
            cause = "whose mark may be for decimals or thousands. Use decimal points throughout."
            raise self.fault(f"holds {excerpt(cell)}, {cause}", row)
        return to_float(text)


def warn_left_out(source: str, lines: list[int], cause: str, counted_as: str = "line") -> None:
    Origin(source, np.array(lines), counted_as).warn_left_out(np.arange(len(lines)), cause)


def pack(cells: Iterable[str]) -> str:
    """Join cells into one string, a quarter of the size of a list of them."""
    return "\0".join(cells)


def plain(cell: str) -> str:
    """Trim a cell and turn typeset digits and minus signs into ASCII."""
    if not cell.isascii():
        cell = re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", cell))
    return cell.strip()


def is_blank(cell: str) -> bool:
    """Tell whether a cell marks a missing value."""
    return cell.strip().lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return _NUMBER.fullmatch(plain(cell)) is not None


def to_float(cell: str) -> float:
    """Of a cell that `is_number`."""
    return float(plain(cell).replace(",", ".").lower().replace("d", "e"))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Tell from a sample of cells which decimal mark a file uses."""
    numbers = [plain(cell) for cell in cells if is_number(cell)]
    certain = "".join(n for n in numbers if not _MAYBE_THOUSANDS.fullmatch(n))
    if "." in certain or "," in certain:
        return "," if certain.count(",") > certain.count(".") else "."
    written = "".join(numbers)
    return "," if delimiter == ";" and "," in written and "." not in written else "."
