"""Speed and memory of the readers. Run as ``python tests/benchmarks/reading.py [--quick]``.

``--quick`` leaves out the million-row tables.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import helper_path  # noqa: F401
import numpy as np
from astropy.io import ascii
from horizons_samples import de440_text

from perturber import Ephemeris
from perturber._ephemeris.de440 import de440_states

STEP_DAYS = 1 / 12
ALLOWED_GROWTH = 1.5  # in the cost of one row, over a tenfold rise in their number


def seconds(action, repeats=1):
    """The least processor time that `action` takes."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        action()
        spent.append(time.process_time() - start)
    return min(spent)


def peak_megabytes(action):
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def grid(rows):
    return -80_000.5 + STEP_DAYS * np.arange(rows)


def write_horizons(path, rows):
    path.write_text(de440_text(7, days=grid(rows), units="KM-S"))


def write_csv(path, rows):
    values = np.column_stack([grid(rows) + 2451545, de440_states(7, 10, grid(rows))])
    names = "body,jd,x_au,y_au,z_au,vx_au_d,vy_au_d,vz_au_d"
    np.savetxt(path, values, fmt="uranus" + ",%.17g" * 7, header=names, comments="")


def against_astropy(folder):
    whole, bare = folder / "horizons.txt", folder / "rows.csv"
    write_horizons(whole, 90_000)
    bare.write_text(whole.read_text().partition("$$SOE\n")[2].partition("$$EOE")[0])
    ours = seconds(lambda: Ephemeris.from_horizons(whole), 7)
    theirs = seconds(lambda: ascii.read(bare, format="no_header", delimiter=",", guess=False), 7)
    print(f"90,000 Horizons rows: {ours:.3f} s; astropy.io.ascii on the bare rows: {theirs:.3f} s")
    return ours <= theirs


def grows_linearly(path, name, write, read):
    costs = []
    for rows in (100_000, 1_000_000):
        write(path, rows)
        spent, peak = seconds(lambda: read(path), 2), peak_megabytes(lambda: read(path))
        print(f"{name}, {rows:,} rows: {spent:.2f} s, {peak:.0f} MB")
        costs.append(np.array([spent, peak]) / rows)
    return all(costs[1] < ALLOWED_GROWTH * costs[0])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        passed = [against_astropy(folder)]
        if "--quick" not in sys.argv:
            path = folder / "long.txt"
            passed.append(grows_linearly(path, "Horizons", write_horizons, Ephemeris.from_horizons))
            passed.append(grows_linearly(path, "CSV", write_csv, Ephemeris.read))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
