"""The Minor Planet Center's ADES, in XML or as blocks that each name their own fields."""

import re
from xml.etree import ElementTree

import numpy as np
from astropy.table import Table

from ..._base.errors import InputError
from ..._formats.columns import LINES, warn_left_out
from ..._formats.ecsv import refusing_damage
from ..._formats.lines import data_lines

_KINDS = ("optical", "offset", "occultation", "radar")
_ROOT = re.compile(r"<(?:[\w.-]+:)?ades")
_FIELDS = re.compile(r"^(?=.*\|).*\bobsTime\b.*$", re.M)


def parse_ades(text: str, source: str) -> Table | None:
    """None for other formats, and for blocks with the same fields, which are a plain table."""
    is_xml = text.lstrip().startswith("<") and bool(_ROOT.search(text[:10_000]))
    if not is_xml and len(set(_FIELDS.findall(text) if "obsTime" in text[:100_000] else ())) < 2:
        return None
    rows = _from_xml(text, source) if is_xml else _from_blocks(text, source)
    if others := [number for number, row in rows.items() if "ra" not in row]:
        cause = "offsets, occultations and radar echoes are not places on the sky"
        warn_left_out(source, others, cause, "observation" if is_xml else "line")
    rows = {number: row for number, row in rows.items() if "ra" in row}
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name, "") for row in rows.values()] for name in names}
    return Table(columns, meta={} if is_xml else {LINES: np.array(list(rows))})


def _from_xml(text: str, source: str) -> dict[int, dict[str, str]]:
    if "<!ENTITY" in text:
        raise InputError(f"{source} defines XML entities, which ADES does not use. Remove them.")
    with refusing_damage(source, "as ADES"):
        root = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # ADES has no namespace, but tools add one
    found = (each for each in root.iter() if each.tag in _KINDS)
    return {k: {f.tag: (f.text or "").strip() for f in each} for k, each in enumerate(found, 1)}


def _from_blocks(text: str, source: str) -> dict[int, dict[str, str]]:
    rows, names = {}, list[str]()
    for number, line in data_lines(text.split("\n"), first=1):
        cells = [cell.strip() for cell in line.split("|")]
        if "obsTime" in cells:
            names = cells
        elif len(cells) == len(names):
            rows[number] = dict(zip(names, cells, strict=True))
        elif names:
            raise InputError(
                f"{source}, line {number} has {len(cells)} fields where its block names "
                f"{len(names)}. It may be cut off, so complete or remove it."
            )
    return rows
