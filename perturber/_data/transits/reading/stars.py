"""A table of the masses of stars, and finding a system in it."""

import re
from collections.abc import Callable, Sequence

import astropy.units as u
import numpy as np

from ...._base.errors import InputError
from ...._core.types import Array
from ...._formats.columns import Column, is_blank, plain
from ...._formats.table import read_table
from ...._formats.text import PathLike, excerpt
from .systems import is_full_name

_SOLAR = "(m?(sun|sol|solar|odot|o)(mass|masses)?|m)?"
_COLUMNS = {
    "name": [
        "(sys|system)(name|id)?",
        "(star|host|hoststar)(name|id)?|target(name|id)?",
        "name|object|koi|toi|kepoiname|keplername|kic|kepid|tic(id)?",
        "planet(name|id)?|pl(name)?",
        "id",
    ],
    "mass": [
        f"((star|stellar|host|st|s|kois)mass|(mass|m)(star|host|s|st)){_SOLAR}",
        f"(mass|m){_SOLAR}|msun",
    ],
}
_SUN = re.compile(
    r"(?i)(in )?(\$?m?[\W_]*(sun|sol|solar|odot|o|[\u2609\u2299]))[\W_]*(mass|masses)?"
)
_PLANET_SUFFIX = re.compile(r"(?<=\d)[.,]\d\d$|(?<=[\d\s_-])[b-z]$")
_PLAUSIBLE = (0.005, 300.0)  # solar masses
_AGREEMENT = 1e-3


class Stars:
    """A row may name a system, its star or any of its planets. Case and punctuation may differ."""

    def __init__(self, path: PathLike, columns: object = None) -> None:
        table = read_table(path, _COLUMNS, columns, unnamed=[("NAME", "mass")])
        if missing := [role for role in _COLUMNS if not table.all(role)]:
            raise table.lacks(*missing)
        self._column = table.need("mass")
        self._masses, self._blanks = _solar_masses(self._column), self._column.blanks()
        # Beside a name, an "id" may well be the number of the row.
        naming = [each for each in table.ranked("name") if each.label.words != ["id"]]
        named = [
            (name, row)
            for column in naming or table.all("name")
            for row, name in enumerate(column.text(strict=False))
            if not is_blank(name)
        ]
        self._indices: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        for key in (str, _key, _host_key, _number):
            index: dict[str, list[int]] = {}
            for name, row in named:
                index.setdefault(key(name), []).append(row)
            self._indices.append((key, index))

    def mass(self, system: str, planets: Sequence[str]) -> u.Quantity:
        rows = self._rows(system, [name for name in planets if is_full_name(name)])
        if not rows:
            raise InputError(
                f"{self._column.origin.source} has no star for {excerpt(system)}. Add a row with "
                "that name and its mass."
            )
        rows = [row for row in rows if not self._blanks[row]] or rows
        masses = self._masses[rows]
        for row, mass in zip(rows, masses, strict=True):
            if not _PLAUSIBLE[0] < mass < _PLAUSIBLE[1]:
                raise self._column.fault(
                    f"holds {excerpt(self._column.cells()[row])}, which is not a star's mass. Give "
                    "a plain number in solar masses, or a unit in the heading, as in 'mass [kg]'.",
                    row,
                )
        if np.ptp(masses) > _AGREEMENT * masses[0]:
            raise InputError(
                f"{self._column.origin.places(np.array(rows))} give different masses for "
                f"{excerpt(system)}. Keep one."
            )
        return masses[0] * u.M_sun

    def _rows(self, system: str, planets: list[str]) -> list[int]:
        """Those of the closest match."""
        for key, index in self._indices:
            for names in ([system], planets):
                keys = set(map(key, names)) - {""}
                if key is _number and not self._is_bare(names, keys):
                    continue
                if rows := {row for each in keys for row in index.get(each, [])}:
                    return sorted(rows)
        return []

    def _is_bare(self, names: list[str], numbers: set[str]) -> bool:
        """137 may be KOI-137, but TOI-137 is not."""
        hosts = self._indices[2][1]
        return all(_host_key(name).isdecimal() for name in names) or numbers <= hosts.keys()


def _solar_masses(column: Column) -> Array:
    is_solar = _SUN.fullmatch(column.label.note.strip()) or column.label.note.strip() in ("*", "M")
    unit = None if is_solar else column.unit(u.M_sun)
    return column.sound_numbers() * (unit or u.M_sun).to(u.M_sun)


def _key(name: str) -> str:
    """The same for "WASP-018" and "wasp 18", and for "K00137.01" and "KOI-137.01"."""
    text = re.sub(r"^k(?=\d{5})", "koi", plain(name).casefold().replace(",", "."))
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"[^\W\d_]+|\d+|[.+]", text))


def _host_key(name: str) -> str:
    return _key(_PLANET_SUFFIX.sub("", name))


def _number(name: str) -> str:
    """The star's number in a catalogue that is often left unnamed."""
    match = re.fullmatch(r"(?:[kt]oi |[kt]ic )?(\d+)", _host_key(name))
    return match[1] if match else ""
