"""Whether things that mimic a planet are taken for one, and whether they hide a real one.

python false_planets.py SET [JOBS [COUNT [FIRST_SEED [KIND ...]]]]

The sets are alone, with_planet, with_loud_planet and unusual.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import astropy.units as u
import helper_path  # noqa: F401
import mimics
import numpy as np
from search import SAME_PERIOD, attempt, summary

from perturber import NoDetectionError

MIMICS = (
    *("no_spots", "spots", "lasting_spots", "pure_spots", "tilted_pair", "cadence"),
    *("step", "stated_step", "red_noise", "spot_crossings"),
)
UNUSUAL = ("tilted_perturber", "stellar_companion", "co_orbital")
OPTIONS = {"alone": (), "with_planet": (True,), "with_loud_planet": (mimics.LOUD,), "unusual": ()}


def one(task):
    kind, seed, *options = task
    case = getattr(mimics, kind)(seed, *options)
    found, seconds = attempt(case.inverse)
    run = summary(found, seconds, case.period)
    run["planet"], run["sigmas"] = found.evidence["probability"][1], np.nan
    if (
        not isinstance(found, NoDetectionError)
        and abs(run["periods"][0] / case.period - 1) < SAME_PERIOD
    ):
        body = found.perturbers[0]
        run["sigmas"] = float((body.mass - case.mass * u.M_sun) / body.uncertainty["mass"])
    rival = str(found.alternatives["name"][0])
    print(
        f"{kind} {seed}: planet {run['planet']:.3f}, rival {rival!r}; {run['text']}; mass off by "
        f"{run['sigmas']:.1f}; truth {case.period:.2f}; {case.words}",
        flush=True,
    )
    return run


def totals(kind, runs):
    counts = {
        "detected": [each["verdict"] != "no detection" for each in runs],
        "over 90 %": [each["planet"] > 0.9 for each in runs],
        "listed": [each["rank"] < np.inf for each in runs],
        "first": [each["rank"] == 1 for each in runs],
        "unique": [each["verdict"] == "unique" for each in runs],
        "unique and wrong": [each["verdict"] == "unique" and each["rank"] > 1 for each in runs],
        "mass over 4 sigma off": [abs(each["sigmas"]) > 4 for each in runs],
        "converged": [each["converged"] for each in runs],
    }
    shown = ", ".join(f"{name} {sum(own)}" for name, own in counts.items())
    seconds = np.median([each["seconds"] for each in runs])
    print(f"== {kind}, of {len(runs)}: {shown}; median {seconds:.0f} s", flush=True)


def main(name, jobs=None, count=30, first=1000, *kinds):
    kinds = kinds or (UNUSUAL if name == "unusual" else MIMICS)
    options = OPTIONS[name]
    seeds = range(int(first), int(first) + int(count))
    with ProcessPoolExecutor(jobs and int(jobs)) as pool:
        runs = pool.map(one, [(kind, seed, *options) for kind in kinds for seed in seeds])
        for kind in kinds:
            totals(kind, [next(runs) for _ in seeds])


if __name__ == "__main__":
    main(*sys.argv[1:])
