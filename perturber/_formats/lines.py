"""Lines of delimited text: which hold data, and their cells."""

import csv
import re
from collections.abc import Iterable, Iterator

MAX_LINE_LENGTH = 20_000

NumberedLine = tuple[int, str]

_COMMENT_MARKS = ("#", "%", "//", "```", "!")
# What a spreadsheet writes for a formula that failed, or for a number too wide for its cell.
FAILED = r"#(?:DIV/0!|N/?[AV]\b|[A-Z]{3,6}[!?]|##+)"
_FAILED_CELL = re.compile(
    rf"\s*(?:(?!##){FAILED}[,;\t].*\d|{FAILED}[,;\t ]+-?\d[-+\d.]*(?:[,;\t]| +-?\d))"
)
_RULE = re.compile(r"""[-=*_+:,;|&"\s]*""")
_TRAILING_COMMENT = re.compile(rf"(?<=[\d.,])\s+(?!{FAILED}(?:[,;\t]|$))#[^\"]*$")
_SPACED_DATE = re.compile(r"(?<=-\d\d) (?=\d\d:\d\d)")
_PLUS_MINUS = re.compile(r"(?<=\d) *(?:\xb1|\+/?-) *(?=[\d.])")
_WHOLLY_QUOTED = re.compile(r'^"([^"\n]*[,;\t][^"\n]*)"[,;\t ]*$', re.M)


def data_lines(lines: Iterable[str], *, first: int) -> Iterator[NumberedLine]:
    """Number the lines, and leave out comments, rules and blank rows."""
    for number, line in enumerate(lines, first):
        is_comment = line.lstrip().startswith(_COMMENT_MARKS) and not _FAILED_CELL.match(line)
        if not (is_comment or _RULE.fullmatch(line)):
            yield number, _TRAILING_COMMENT.sub("", line) if "#" in line else line


def split_line(line: str, delimiter: str) -> list[str]:
    if len(line) > MAX_LINE_LENGTH:
        return []
    if "\xb1" in line or "+/-" in line or "+-" in line:
        line = _PLUS_MINUS.sub("\xb1", line)
    if delimiter == " ":
        line = " ".join(_SPACED_DATE.sub("T", line).split())
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells that a trailing delimiter makes."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return cells[:width]


def unquoted(text: str) -> str:
    """Undo the quotes that a spreadsheet puts round a whole row that it took for one cell."""
    return _WHOLLY_QUOTED.sub(r"\1", text) if '"' in text else text
