"""A survey's time on one process and on two, and its memory. Run it on an idle machine.

python survey.py time [CATALOGUE ...] [--jobs 1 2]
python survey.py memory [--systems 1000] [--jobs 2]
python survey.py gaia [--systems 10000] [--jobs 2] [--folder FOLDER]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import astropy.units as u
import helper_path  # noqa: F401
import numpy as np
import psutil
from astropy.table import QTable

from perturber import PerturberInverse, survey
from perturber._base.processes import Processes

from stars import Star
from surveys import Lazy, quiet
from systems import real_data_folder

CATALOGUES = ("kepler_catalogue", "hot_jupiters")
KEPLER_PLANETS, CORES = 2600, 64
WITH_COMPANION = 1 / 50
GAIA_ERROR, GAIA_JITTER = 0.05, 0.03  # mas, for each transit


def run_command(table, jobs):
    """The whole command, start-up included, as a user runs it with no threads set."""
    stars = ["--stars", table.with_name("siblings.csv")]
    masses = stars if table.stem == "kepler_catalogue" else ["--star-mass", "1"]
    env = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "perturber", "survey", table, *masses]
        start = time.perf_counter()
        subprocess.run(
            [*command, "--output", folder, "--jobs", str(jobs)],
            check=True,
            env=env,
            stdout=subprocess.DEVNULL,
        )
        return time.perf_counter() - start, QTable.read(Path(folder, "summary.ecsv"))


def time_catalogue(name, counts):
    table = real_data_folder() / "systems" / f"{name}.csv"
    planets = len(set(QTable.read(table, format="ascii.csv")["planet"]))
    runs = {}
    for jobs in counts:
        seconds, summary = runs[jobs] = run_command(table, jobs)
        verdicts = ", ".join(f"{n} {each}" for each, n in Counter(summary["verdict"]).items())
        print(f"{name}, {jobs} job(s): {seconds:.1f} s; {verdicts}")
        slowest = summary[np.argsort(summary["seconds"])[::-1][:7]]
        print("  slowest:", ", ".join(f"{row['system']} {row['seconds']:.0f} s" for row in slowest))
        each = summary["seconds"].sum() / planets
        minutes = each * KEPLER_PLANETS / CORES / 60
        print(f"  {each:.1f} s a planet: {minutes:.1f} min for {KEPLER_PLANETS} on {CORES} cores")
        sys.stdout.flush()
    (first, (seconds, summary)), *others = runs.items()
    for jobs, (own, again) in others:
        is_same = np.array_equal(summary["mass"].value, again["mass"].value, equal_nan=True)
        print(
            f"  {jobs} against {first}: {seconds / own:.2f} times as fast; same masses: {is_same}"
        )


class Simulated(Lazy):
    """It notes the memory in use at each tenth."""

    def __init__(self, count, make):
        super().__init__(count, make)
        print("system  MB of the survey, then of each worker")

    def __getitem__(self, name):
        if (number := int(name) + 1) % max(self.count // 10, 1) == 0:
            show_memory(number)
        return self.make(number)


def megabytes():
    for process in (psutil.Process(), *psutil.Process().children()):
        with suppress(psutil.NoSuchProcess):
            yield process.memory_info().rss / 2**20


def show_memory(label):
    print(f"{label:>6}  {'  '.join(f'{each:7.1f}' for each in megabytes())}", flush=True)


def measure_memory(count, jobs):
    with tempfile.TemporaryDirectory() as folder, Processes(jobs) as pool:
        summary = survey(Simulated(count, quiet), folder, executor=pool)
    print(dict(Counter(map(str, summary["verdict"]))))


def gaia_star(number):
    """A companion, if it has one, moves the star by 3 to 30 times the error of a transit."""
    rng = np.random.default_rng([1, number])
    mass, parallax, companions = rng.uniform(0.4, 1.3), 10 ** rng.uniform(0.3, 1.5), []
    if rng.random() < WITH_COMPANION:
        period = 10 ** rng.uniform(np.log10(50), np.log10(1500))
        wobble = np.hypot(GAIA_ERROR, GAIA_JITTER) * 3 * 10 ** rng.random()
        ratio = wobble / parallax / np.cbrt(mass * (period / 365.25) ** 2)
        angles = dict(zip(("Omega", "omega", "M"), rng.uniform(0, 2 * np.pi, 3), strict=True))
        shape = {"e": rng.uniform(0, 0.6), "inc": np.arccos(rng.uniform(-1, 1))}
        companions.append({"m": ratio * mass, "P": period, **shape, **angles})
    return Star(companions, mass, parallax, rng.normal(0, 4 * parallax, 2))


def gaia_source(number):
    star = gaia_star(number)
    astrometry = star.astrometry(error=GAIA_ERROR, jitter=GAIA_JITTER, seed=number)
    return PerturberInverse.from_star(star_mass=star.mass * u.M_sun, astrometry=astrometry)


def against_truth(row):
    """What the source holds, and what the survey said of it."""
    companions, verdict = gaia_star(int(row["system"]) + 1).companions, str(row["verdict"])
    if companions and np.isfinite(row["period"]):
        is_right = abs(row["period"].to_value(u.day) / companions[0]["P"] - 1) < 0.1
        verdict += f", period {'within' if is_right else 'off by over'} 10 %"
    return "companion" if companions else "single", verdict


def survey_gaia(count, jobs, folder):
    start, began = time.time(), time.process_time()
    with Processes(jobs) as pool:
        summary = survey(Simulated(count, gaia_source), folder, executor=pool, perturbers=1)
        show_memory("end")
    elapsed, own = time.time() - start, (time.process_time() - began) / count
    files = [Path(folder, name).stat() for name in summary["file"]]
    solved = sum(each.st_mtime >= start for each in files)
    print(f"{solved:,} of {count:,} solved in this run, in {elapsed:.0f} s with {jobs} job(s)")
    seconds = {}
    for row in summary:
        seconds.setdefault(against_truth(row), []).append(row["seconds"])
    for (truth, verdict), each in sorted(seconds.items()):
        print(f"  {truth:9}  {verdict:34} {len(each):7,}  {np.mean(each):6.2f} s each")
    solving, size = summary["seconds"].mean(), np.mean([each.st_size for each in files])
    print(f"a source: {solving:.3f} s to solve, {own:.3f} s to simulate and save or reopen")
    print(f"a million: {(solving + own) * 1e6 / 3600:.0f} core-hours, {size / 1e3:.1f} GB of files")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("time", "memory", "gaia"))
    parser.add_argument("catalogues", nargs="*", default=CATALOGUES)
    parser.add_argument("--jobs", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--systems", type=int)
    parser.add_argument("--folder", help="in which gaia resumes; by default a temporary one")
    arguments = parser.parse_args()
    if arguments.what == "memory":
        measure_memory(arguments.systems or 1000, arguments.jobs[-1])
    elif arguments.what == "gaia":
        with tempfile.TemporaryDirectory() as spare:
            survey_gaia(arguments.systems or 10_000, arguments.jobs[-1], arguments.folder or spare)
    else:
        for catalogue in arguments.catalogues:
            time_catalogue(catalogue, arguments.jobs)
