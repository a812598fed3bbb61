"""Which rows of a survey's tables are of which system."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...._base.errors import InputError
from ...._formats.columns import is_blank
from ...._formats.data_table import DataTable
from ...._formats.measured_times import names_time_systems
from ...._formats.roles import Choices
from ...._formats.text import as_path
from .catalogue import planets_of
from .headings import COLUMNS
from .planets import filled
from .table import Options, open_table

_COLUMNS = {"system": ["(sys|system)(name|id)?", "(star|host|hoststar)(name|id)?|target"]} | COLUMNS


class Member(NamedTuple):
    """The rows of one planet in one table."""

    planet: str
    rows: DataTable


def read_systems(
    paths: Sequence[str], columns: Choices, options: Options
) -> dict[str, list[Member] | InputError]:
    """By name, in the tables' order. A table that cannot be read is a system with its error.

    If `columns` gives None for the ``system``, each planet stands alone.
    """
    is_grouped = columns.get("system", "") is not None
    columns = {role: each for role, each in columns.items() if is_grouped or role != "system"}
    stems = Counter(Path(path).stem for path in paths)
    found: list[tuple[str, str, Member]] = []
    broken: dict[str, InputError] = {}
    for path in paths:
        label = Path(path).stem if stems[Path(path).stem] == 1 else path
        try:
            table = open_table(path, columns, _COLUMNS)
            found += [(label, *each) for each in _members(table, options)]
        except InputError as error:
            if not as_path(path).exists():
                raise
            broken[label] = error
    tables = Counter(member.planet for _, star, member in found if not star)
    systems: dict[str, list[Member]] = {}
    for label, star, member in found:
        # The "b" of one table is not that of the next.
        is_shared = tables[member.planet] > 1 and not is_full_name(member.planet)
        if not star and (is_shared or member.planet == "target"):
            name = _alone(label, member.planet)
        else:
            name = star if star and is_grouped else _alone(star, member.planet)
        systems.setdefault(name, []).append(member)
    return {**systems, **broken}


def is_full_name(planet: str) -> bool:
    """Whether it tells the star too, as "WASP-12 b" and "142.01" do, and "b" and "planet 2" not."""
    is_local = re.fullmatch(r"(?i)(p|pl|planet)?[\W_]*\d{1,2}", planet)
    return not is_local and re.search(r"\d|\w{2} \w{3} [b-z]$", planet) is not None


def _alone(star: str, planet: str) -> str:
    if planet == "target":
        return star
    return planet if planet.startswith(star) and len(planet) > len(star) else f"{star} {planet}"


def _members(table: DataTable, options: Options) -> Iterator[tuple[str, Member]]:
    groups: dict[str, list[int]] = {}
    for row, star in enumerate(_stars(table)):
        groups.setdefault(star, []).append(row)
    for star, own in zip(groups, table.split(list(map(np.array, groups.values()))), strict=True):
        # Among many stars, names that are nearly the same may well be of different ones.
        planets = planets_of(own, options, None, exactly=not star)
        for planet, rows in zip(planets, own.split([each.rows for each in planets]), strict=True):
            yield star, Member(planet.name, rows)


def _stars(table: DataTable) -> list[str]:
    """Each row's system, or "" for none."""
    columns = [column for column in table.ranked("system") if not names_time_systems(column)]
    if not columns:
        return [""] * len(table)
    cells = ["" if is_blank(cell) else cell for cell in columns[0].text(strict=False)]
    # Where the name is repeated on every row, a blank is no ditto.
    is_repeated = any(one and one == two != '"' for one, two in pairwise(cells))
    return cells if is_repeated else filled(cells)
