"""The names of instruments in a table."""

import unicodedata

import numpy as np

from .._core.types import Array
from .columns import Column, is_blank


def instrument_names(column: Column) -> Array:
    """For each row, the first spelling of its name; empty text if it has none."""
    spellings: dict[str, str] = {}
    names = column.text(strict=False)
    return np.array(
        ["" if is_blank(name) else spellings.setdefault(name_key(name), name) for name in names]
    )


def name_key(name: str) -> str:
    """The same however a name is typed. A sign counts, as in "HARPS+" after an upgrade."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(letter for letter in plain if letter.isalnum() or letter in "+*'")
