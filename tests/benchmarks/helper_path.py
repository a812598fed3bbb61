"""Importing this lets a benchmark import the helper modules of the tests."""

import sys
from pathlib import Path

_TESTS = Path(__file__).parents[1]
sys.path += [str(_TESTS), str(_TESTS / "formats")]
