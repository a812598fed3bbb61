"""Whether the search finds the best orbit, and knows when it has not.

python search.py seeds|hot_jupiters|published|chain|siblings|siblings_with_radii [JOBS]
python search.py simulated [JOBS [COUNT [FIRST_SEED]]]
"""

import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import astropy.units as u
import helper_path  # noqa: F401
import numpy as np
from astropy.table import Table
from threadpoolctl import threadpool_limits

from perturber import (
    NoDetectionError,
    PerturberInverse,
    PerturberWarning,
    Prior,
    Priors,
    TransitTimes,
)

from exoplanets import published as problem
from hidden_planets import hidden_planet
from systems import real_data_folder

SAME_PERIOD = 0.02
# File, star in solar masses, the planets given, whether velocities are, and how many are sought.
SYSTEMS = {
    "Kepler-9": ("kepler9", 1.022, None, True, 0),
    "Kepler-51": ("kepler51", 0.96, None, False, 1),
    "Kepler-55": ("kepler55", 0.682, None, False, 1),
    "Kepler-88": ("kepler88", 0.99, None, True, 2),
    "Kepler-289": ("kepler289", 1.08, "bc", False, 1),
    "Kepler-411": ("kepler411", 0.87, "cd", False, 1),
    "Kepler-419": ("kepler419", 1.39, None, False, 1),
    "KOI-134": ("koi134", 1.407, None, False, 1),
    "TOI-216": ("toi216", 0.77, "b", True, 1),
    "TOI-1130": ("toi1130", 0.745, "b", True, 1),
    "TOI-4504": ("toi4504", 0.885, "c", False, 1),
    "TRAPPIST-1": ("trappist1", 0.0898, None, False, 0),
    "WASP-12": ("wasp12", 1.325, None, False, 1),
}
# In Jupiter radii, from the Open Exoplanet Catalogue. Two quiet planets keep the default prior.
RADII = {
    **{"KOI-137.01": 0.49, "KOI-137.02": 0.62, "KOI-137.03": 0.179},
    **{"KOI-248.01": 0.214, "KOI-248.02": 0.188, "KOI-248.04": 0.142},
    **{"KOI-277.01": 0.335, "KOI-277.02": 0.138},
    **{"KOI-314.01": 0.129, "KOI-314.02": 0.131, "KOI-314.03": 0.056},
    **{"KOI-377.01": 1.012, "KOI-377.02": 0.975},
    **{"KOI-886.01": 0.191, "KOI-886.02": 0.112},
    **{"KOI-904.02": 0.221, "KOI-904.03": 0.201},
    **{"KOI-1236.01": 0.487, "KOI-1236.02": 0.330, "KOI-1236.03": 0.452},
}


def attempt(inverse, **options):
    """The solution or the `NoDetectionError`, and the processor time that it took."""
    warnings.simplefilter("ignore", PerturberWarning)
    start = time.process_time()
    try:
        with threadpool_limits(1):
            return inverse.solve(**options), time.process_time() - start
    except NoDetectionError as error:
        return error, time.process_time() - start


def summary(found, seconds, true=np.nan):
    """Each candidate's period and probability, and where the `true` period stands among them."""
    if isinstance(found, NoDetectionError):
        verdict, converged = "no detection", "not converged" not in str(found)
        periods, shares = np.array([np.inf]), np.array([found.evidence["probability"][0]])
    else:
        verdict, converged = found.verdict, found.converged
        shares = np.array([each.probability for each in found.candidates])
        periods = np.array(
            [
                each.period.value if each.perturbers else 1.0 + rank
                for rank, each in enumerate(found.candidates)
            ]
        )
    is_right = np.abs(periods / true - 1) < SAME_PERIOD
    rank = 1 + int(is_right.argmax()) if is_right.any() else np.inf
    leaders = " ".join(f"{p:.2f}:{s:.2f}" for p, s in zip(periods[:4], shares, strict=False))
    text = (
        f"{verdict}, {'converged' if converged else 'NOT converged'}, {seconds:.0f} s, rank {rank} "
        f"with {shares[is_right].sum():.3f} [{leaders}]"
    )
    return {
        "verdict": verdict,
        "converged": converged,
        "seconds": seconds,
        "periods": periods,
        "shares": shares,
        "rank": rank,
        "share": shares[is_right].sum(),
        "text": text + ("" if converged else f" {str(found).partition('converged: ')[2][:70]!r}"),
    }


def totals(runs):
    print(
        f"{sum(each['converged'] for each in runs)} of {len(runs)} converged; "
        f"{dict(Counter(each['verdict'] for each in runs))}; median "
        f"{np.median([each['seconds'] for each in runs]):.0f} s; first in "
        f"{sum(each['rank'] == 1 for each in runs)}, among three in "
        f"{sum(each['rank'] <= 3 for each in runs)}, at least 2 % in "
        f"{sum(each['share'] >= 0.02 for each in runs)}; wrong and unique in "
        f"{sum(each['verdict'] == 'unique' and each['rank'] > 1 for each in runs)}"
    )


def catalogue():
    """Each system's planets and star, from the table of withheld siblings."""
    cases = Table.read(real_data_folder() / "systems" / "hidden_siblings.csv")
    every = TransitTimes.read_all(real_data_folder() / "systems" / "kepler_catalogue.csv")
    stars = {
        row["given"].partition(".")[0]: row["star_mass"]
        for row in cases[cases["file"] == "kepler_catalogue"]
    }
    return {
        star: ("kepler_catalogue", mass, [n for n in every if n.startswith(f"{star}.")], False, 0)
        for star, mass in stars.items()
    }


def one_seed(case):
    (label, (name, star, planets, velocities, perturbers)), seed = case
    warnings.simplefilter("ignore", PerturberWarning)
    inverse = problem(real_data_folder(), name, star, planets, velocities=velocities)
    found = summary(*attempt(inverse, perturbers=perturbers, rng=seed))
    print(f"{label}, seed {seed}: {found['text']}", flush=True)
    return found


def hot_jupiters(pool):
    every = TransitTimes.read_all(real_data_folder() / "systems" / "hot_jupiters.csv")
    seeds(pool, {name: ("hot_jupiters", 1.0, [name], False, 1) for name in every})


def seeds(pool, systems=None):
    systems = systems or SYSTEMS | catalogue()
    runs = list(pool.map(one_seed, product(systems.items(), range(5))))
    for number, label in enumerate(systems):
        own = [each for each in runs[5 * number : 5 * number + 5] if each["converged"]]
        periods = np.concatenate([[], *(each["periods"][each["shares"] > 0.01] for each in own)])
        near = [np.isclose(each["periods"][:, None], periods, rtol=SAME_PERIOD) for each in own]
        shares = [each["shares"] @ is_near for each, is_near in zip(own, near, strict=True)]
        spread = np.ptp(shares, axis=0).max() if own else np.nan
        print(f"{label}: {len(own)} converged, and their probabilities differ by {spread:.2f}")
    print(f"{sum(each['converged'] for each in runs)} of {len(runs)} converged")


def published(pool):
    warnings.simplefilter("ignore", PerturberWarning)
    folder, star = real_data_folder(), 0.885 * u.M_sun
    pair = attempt(problem(folder, "toi4504", 0.885), perturbers=0)[0]
    times = TransitTimes.read_all(folder / "systems" / "toi4504.csv")
    errors = np.concatenate([each.error for each in times.values()])
    chi2 = np.sum((pair.residuals["after"][:, 0] / errors).to(u.one) ** 2)
    print(f"TOI-4504 c and d: {pair.verdict}, chi-squared {chi2:.1f} on the stated errors")
    c = times["c"]
    first = TransitTimes(c.time[:11], c.error[:11], c.epoch[:11])
    # Vitkova et al. (2025) give the radius.
    for bodies in (None, {"target": Priors(radius=0.99 * u.R_jup)}):
        inverse = PerturberInverse.from_transits(first, star_mass=star, bodies=bodies)
        found, seconds = attempt(inverse)
        coming = found.transits_between(c.time[11] - 9 * u.day, c.time[-1] + 9 * u.day)
        coming = coming[np.isin(coming["epoch"], c.epoch[11:])]
        sigmas = ((coming["time"] - c.time[11:]) / coming["error"]).to(u.one).round(1)
        print(f"  c's first 11, {bodies}: {summary(found, seconds, 41.3)['text']}; off by {sigmas}")
    every = TransitTimes.read_all(folder / "systems" / "kepler411.csv")
    masses = {"c": (26.4, 5.9), "d": (15.2, 5.1)}  # Sun et al. (2019)
    inverse = PerturberInverse.from_transits(
        {name: every[name] for name in masses},
        star_mass=0.87 * u.M_sun,
        bodies={name: Priors(mass=Prior.normal(*own * u.M_earth)) for name, own in masses.items()},
    )
    print(f"Kepler-411 with masses: {summary(*attempt(inverse), 31.51)['text']}")


def chain(pool):
    inverse = problem(real_data_folder(), "trappist1", 0.0898, "bcdegh")
    print(f"TRAPPIST-1 without f: {summary(*attempt(inverse), 9.2075)['text']}")


def one_sibling(case):
    (name, given, star, period), with_radii = case
    warnings.simplefilter("ignore", PerturberWarning)
    every = TransitTimes.read_all(real_data_folder() / "systems" / f"{name}.csv")
    sized = [each for each in given.split() if with_radii and each in RADII]
    inverse = PerturberInverse.from_transits(
        {each: every[each] for each in given.split()},
        star_mass=star * u.M_sun,
        bodies={each: Priors(radius=RADII[each] * u.R_jup) for each in sized},
    )
    found = summary(*attempt(inverse), period)
    print(f"{given}: {found['text']}", flush=True)
    return found


def siblings(pool, with_radii=False):
    cases = map(tuple, Table.read(real_data_folder() / "systems" / "hidden_siblings.csv"))
    totals(list(pool.map(one_sibling, product(cases, [with_radii]))))


def siblings_with_radii(pool):
    siblings(pool, with_radii=True)


def one_simulated(seed):
    inverse, period, words = hidden_planet(seed)
    found = summary(*attempt(inverse), period)
    print(f"{seed}: {found['text']} {words}", flush=True)
    if found["rank"] > 3:
        # A start changes no prior, so it tells a miss of the search from an improbable truth.
        found["guided"] = summary(*attempt(inverse, starts=[period * u.day]), period)
        print(f"  {seed}, with a start at the true period: {found['guided']['text']}", flush=True)
    return found


def simulated(pool, count=200, first_seed=2000):
    runs = list(pool.map(one_simulated, range(first_seed, first_seed + count)))
    totals(runs)
    guided = [each["guided"]["rank"] for each in runs if "guided" in each]
    print(f"A start puts {sum(rank <= 3 for rank in guided)} of {len(guided)} misses among three")


def main(name, *numbers):
    jobs, *rest = [*map(int, numbers)] or [None]
    benchmarks = (seeds, hot_jupiters, published, chain, siblings, siblings_with_radii, simulated)
    with ProcessPoolExecutor(jobs) as pool:
        {each.__name__: each for each in benchmarks}[name](pool, *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])
