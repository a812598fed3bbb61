"""Files that earlier releases saved, held against what those releases said of them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from perturber import Solution

VERSION_1 = Path(__file__).parents[1] / "data" / "v1"
NAMES = sorted(path.stem for path in VERSION_1.glob("*.json"))
answers = runpy.run_path(str(VERSION_1 / "make.py"))["answers"]
# Release 0.1.0 integrated with a fixed step, so its predictions hold only to this, in au, days
# and degrees. Everything else must come back to rounding.
PREDICTIONS = {"positions": 3e-6, "transit times": 2e-5, "sky": 1e-5, "ellipse": 1e-6}


@pytest.mark.parametrize("name", NAMES)
def test_version_1_opens_whole_and_saves_again(name, tmp_path):
    said = json.loads((VERSION_1 / f"{name}.json").read_text())
    first = Solution.read(VERSION_1 / f"{name}.ecsv")
    first.write(tmp_path / "again.ecsv")
    assert QTable.read(tmp_path / "again.ecsv").meta["perturber"]["format_version"] == 3
    for solution in (first, Solution.read(tmp_path / "again.ecsv")):
        assert (solution.verdict, list(solution.notes)) == (said["verdict"], said["notes"])
        assert (len(solution.perturbers), len(solution.planets)) == (1, 1)
        found = answers(name, solution)
        for key, values in said["answers"].items():
            tolerance = {"rtol": 0, "atol": PREDICTIONS[key]} if key in PREDICTIONS else {}
            np.testing.assert_allclose(
                found[key], values, **{"rtol": 1e-8, "atol": 1e-13} | tolerance, err_msg=key
            )


def test_every_kind_is_kept():
    kinds = {QTable.read(VERSION_1 / f"{name}.ecsv").meta["setting"]["kind"] for name in NAMES}
    assert kinds == {"geometry", "positions", "sky positions", "transit times"}


@pytest.mark.parametrize("name", NAMES)
def test_version_1_claims_no_error_for_what_it_assumed(name):
    solution = Solution.read(VERSION_1 / f"{name}.ecsv")
    saved = QTable.read(VERSION_1 / f"{name}.ecsv").colnames
    assert [f"{key}_error" for key in solution.uncertainty] == [k for k in saved if "error" in k]
    (planet,) = solution.planets.values()
    assert ("mass" in planet.uncertainty) == (name == "transits")
