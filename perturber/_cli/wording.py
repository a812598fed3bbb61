"""The library's messages in the words of the command line."""

import ast
import re
import shlex
from collections.abc import Callable


def _columns_option(match: re.Match[str]) -> str:
    choices = ast.literal_eval(match[2]).items()
    pairs = (f"{role}={'none' if column is None else column}" for role, column in choices)
    return f"--{(match[1] or '').replace('_', '-')}columns {shlex.quote(','.join(pairs))}"


_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_CHOICES = rf"\{{(?:'\w+': (?:{_TEXT}|-?\d+|None)(?:, )?)+\}}"
# The library's messages name its Python arguments; here the remedy is an option.
_OPTIONS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"\bmasses=(\{[^}]*\}|\.\.\.)?": "--mass",
    r"\boverwrite=True": "--overwrite",
    r"\b(method|perturbers)='auto'": r"--\1 auto",
    r"\beffort='(\w+)'": r"--effort \1",
    r"\banother rng\b": "another --seed",
    r"\bstarts=": "--starts",
    r"\beffects=False": "--no-effects",
    r"\bperiod_range\b": "--period-range",
    r"\bperturbers=0": "--perturbers 0",
    r"TransitTimes\.join makes one table of two": "two files join where a column gives it one name",
    r"^time_limit ": "--time-limit ",
    r"\bknown\.without\('(\w+)'\)": r"--target \1",
    r"ephemeris\.with_planets\(\.\.\.\), or (--with-planets) on the command line": r"\1",
    r", or take them all with TransitTimes\.read_all": "",
    r"\b(body|center|coord|units|\w*frame|planet|period|central_mass|\w+_unit|\w*time_\w+)=": (
        lambda match: f"--{match[1].replace('_', '-')} "
    ),
    r"(--[\w-]+) ([.,;]|$)": r"\1\2",
    rf"\b(velocity_|star_)?columns=({_CHOICES})": _columns_option,
}


def in_options(message: object) -> str:
    text = " ".join(str(message).split())
    for pattern, option in _OPTIONS.items():
        text = re.sub(pattern, option, text)
    return text
