"""The library's exceptions and its warning."""

import inspect
import warnings
from functools import cached_property
from typing import Any

from astropy.utils.exceptions import AstropyUserWarning


class PerturberError(Exception):
    """Base of every error that this library raises on purpose."""


class InputError(PerturberError, ValueError):
    """An argument or a file cannot be used as given."""


class InsufficientDataError(PerturberError):
    """The data are valid, but too few or too short for the method asked for."""


class NoDetectionError(PerturberError):
    """The data are more probably explained without a further planet than with one.

    Attributes
    ----------
    alternatives : QTable
        Those explanations, as in `Solution.alternatives`. The geometric method weighs none.
    evidence : QTable
        Of each number of unseen bodies that was weighed, as in `Solution.evidence`.
    """

    @cached_property
    def alternatives(self) -> Any:
        from astropy.table import QTable

        return QTable(names=("name", "probability", "description"), dtype=(str, float, str))

    @cached_property
    def evidence(self) -> Any:
        from astropy.table import QTable

        names = ("perturbers", "log_evidence", "error", "probability")
        return QTable(names=names, dtype=(int, float, float, float))


class PerturberWarning(AstropyUserWarning):
    """A result stands, but needs care."""


def warn(message: str) -> None:
    """Issue a `PerturberWarning` that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("perturber."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PerturberWarning, stacklevel=level)
