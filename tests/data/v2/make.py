"""Save a solution of every kind, and what the library said of each, in the current folder.

The files here were made by running this under commit 0e8188e, with its `tests` on the path.
Never run it again under a later one: they stand for the files that users already hold.
"""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.time import Time

from perturber import Ephemeris, PerturberInverse, SkyPositions, TransitTimes, survey

from exoplanets import resonant_pair, tilted_giants
from systems import Planets, near_resonant_transits, solve_quietly

STAR = 1 * u.M_sun


def geometry():
    planets = Ephemeris.solar_system("1781-03-13", "2020-03-13", step=400 * u.day)
    return PerturberInverse(planets.without("neptune"), "uranus"), {"method": "geometric"}


def two_perturbers():
    known = Ephemeris.solar_system("1800", "2000").without("uranus", "neptune")
    return PerturberInverse(known, "saturn"), {"perturbers": 2}


def simulation():
    orbits = [{"m": 2e-5, "a": 1.0, "e": 0.05}, {"m": 1e-4, "a": 2.5, "e": 0.2, "inc": 2.6}]
    system = Planets.of(orbits, np.linspace(0, 1500, 120))
    return PerturberInverse(system.ephemeris(1e-6, np.random.default_rng(0)), "b"), {}


def sky():
    bodies = Ephemeris.solar_system("1690", "1846")
    known, mass = bodies.without("uranus", "neptune"), bodies.mass("uranus")
    return PerturberInverse.from_sky(SkyPositions.le_verrier(), known, target_mass=mass), {}


def transits():
    times = near_resonant_transits()
    dated = TransitTimes(times.time + 2_455_000 * u.day, times.error, times.epoch + 7)
    options = {"target_mass": 3e-5 * u.M_sun, "period_range": [6, 16] * u.day}
    return PerturberInverse.from_transits(dated, star_mass=STAR, **options), {}


def pair():
    return PerturberInverse.from_transits(resonant_pair(), star_mass=STAR), {"perturbers": 0}


def velocities():
    times, speeds = tilted_giants()
    return PerturberInverse.from_transits(times, star_mass=STAR, velocities=speeds), {}


KINDS = (geometry, two_perturbers, simulation, sky, transits, pair, velocities)


def plain(value):
    return np.asarray(value.jd if isinstance(value, Time) else u.Quantity(value).value).tolist()


def answers(name, solution):
    """What the released calls give, as plain numbers."""
    body = [*solution.perturbers, *solution.planets.values()][0]
    time = body.orbit.epoch + np.array([-0.4, 0, 1.3]) * body.period
    table, residuals = solution.to_table(), solution.residuals
    found = {f"table {key}": plain(table[key]) for key in table.colnames if key != "stable"}
    found |= {f"residuals {key}": plain(residuals[key][::9]) for key in residuals.colnames[:4]}
    found["alternatives"] = solution.alternatives["probability"].tolist()
    found["positions"] = plain(body.position(time))
    if name != "geometry":
        draws = solution.sample(3, rng=5)
        found |= {f"sample {key}": plain(draws[key]) for key in draws.colnames}
    if name in ("two_perturbers", "sky"):
        region = solution.sky_region(time)
        found["ellipse"] = [plain(region.semi_major), plain(region.semi_minor)]
    if name in ("transits", "pair", "velocities"):
        last = residuals["time"].max()
        coming = solution.transits_between(last + 100 * u.day, last + 160 * u.day)
        found |= {"transit times": plain(coming["time"]), "forecast": plain(coming["error"])}
    if name == "velocities":
        found["star residuals"] = plain(solution.star_residuals["after"])
    return found


def surveyed():
    """One system with a solution and one with none."""
    flat = 7.3 * np.arange(40) + np.random.default_rng(0).normal(0, 1e-3, 40)
    quiet = PerturberInverse.from_transits(TransitTimes(flat * u.day, 1e-3 * u.day), star_mass=STAR)
    return {"found": simulation()[0], "quiet": quiet}


if __name__ == "__main__":
    for kind in KINDS:
        name, (inverse, options) = kind.__name__, kind()
        solution = solve_quietly(inverse, **options)
        solution.write(f"{name}.ecsv")
        said = {"verdict": solution.verdict, "notes": solution.notes, "report": str(solution)}
        Path(f"{name}.json").write_text(json.dumps(said | {"answers": answers(name, solution)}))
    survey(surveyed(), "survey")
