"""Asteroids, known bodies' masses, several targets and moons.

python solar_system.py NAME ...

The names are asteroids, limits, masses, together, distant, encounters and moons.
"""

import sys
from itertools import permutations

import astropy.units as u
import helper_path  # noqa: F401
import numpy as np
from astropy.constants import G
from search import attempt

from perturber import Ephemeris, NoDetectionError, PerturberInverse, Prior, Priors

import solar_systems as made
from systems import worst_arcsec

SPANS = [(2000, 2020), (2010, 2020), (2005, 2020), (1980, 2000), (2020, 2040), (1900, 1930)]
SPANS += [(1950, 1980), (1990, 2030), (1900, 2020)]


def outcome(found, seconds):
    if isinstance(found, NoDetectionError):
        best = found.alternatives[0]
        return f"no detection, {best['name']} at {best['probability']:.0%}, {seconds:.0f} s"
    return f"{found.verdict}{'' if found.converged else ', not converged'}, {seconds:.0f} s"


def asteroids():
    for start, stop in SPANS:
        inverse = PerturberInverse(Ephemeris.solar_system(str(start), str(stop)), "mars")
        found, seconds = attempt(inverse, perturbers=2)
        errors = (100 * made.asteroid_errors(found)).round(2).tolist()
        print(f"{start}-{stop}: {outcome(found, seconds)}; period and mass off by {errors} %")


def limits():
    periods, gms = np.transpose([made.CERES, made.VESTA])
    for target in ("mars", "earth"):
        for start in ("1900", "2000", "2015"):
            inverse = PerturberInverse(Ephemeris.solar_system(start, "2020"), target)
            found = (G * inverse.limits(periods * u.day)["mass"]).to_value(made.GM_UNIT)
            print(f"{target} from {start}: {(found / gms).round(1)} times Ceres and Vesta")


def masses():
    for target, name in permutations(made.GIANTS, 2):
        for change in (3e-4, -0.01):
            bodies, true = made.with_wrong_mass("1850", "2020", name, change)
            said = outcome(*attempt(PerturberInverse(bodies, target)))
            given = {name: Priors(mass=Prior.normal(bodies.mass(name), 0.02 * bodies.mass(name)))}
            found = attempt(PerturberInverse(bodies, target, bodies=given), perturbers=0)[0]
            body = found.planets[name]
            error, sigma = float(body.mass / true - 1), float(body.uncertainty["mass"] / true)
            print(f"{name} {change:+.2%} from {target}: {said}; fitted {error:.1e} +- {sigma:.1e}")


def together():
    planets, pair = Ephemeris.solar_system("1781", "1846"), ["saturn", "uranus"]
    known = planets.without("neptune")
    noisy = made.with_noise(known, 100 * u.km, np.random.default_rng(0), pair)
    for bodies, targets in [(known, pair), *((noisy, each) for each in (pair, *pair))]:
        found, seconds = attempt(PerturberInverse(bodies, targets))
        bars = ", ".join(f"{name} {sigma:.3g}" for name, sigma in found.uncertainty.items())
        off = worst_arcsec(found, planets, "neptune")
        print(f"{targets}: {outcome(found, seconds)}; {off:.1f} arcsec; {bars}")


def distant():
    for noise in (0, 0.01, 0.1, 10, 30):
        for seed in range(3):
            bodies, true = made.distant_planet(seed, noise * u.km)
            found, seconds = attempt(PerturberInverse(bodies, made.GIANTS))
            text = f"{noise} km, at {np.linalg.norm(true[150]):.0f} au: {outcome(found, seconds)}"
            if not isinstance(found, NoDetectionError):
                off, mass = made.degrees_off(found, bodies, true), found.mass.to(u.M_earth)
                text += f"; {off:.2g} degrees; {mass:.3g}"
            print(text)


def encounters():
    given = {"ceres": Priors(mass=Prior.log_uniform(1e19 * u.kg, 1e22 * u.kg))}
    for seed in range(20):
        inverse = PerturberInverse(made.flyby(seed), "asteroid", bodies=given)
        found, seconds = attempt(inverse, perturbers=0)
        ceres = found.planets["ceres"]
        sigma = ceres.uncertainty["mass"]
        off, share = float((ceres.mass - made.CERES_MASS) / sigma), float(sigma / ceres.mass)
        print(f"{seed}: {outcome(found, seconds)}; {off:+.1f} sigma of {share:.2%}")


def moons():
    for seed, (target, hidden) in enumerate(permutations(made.GALILEAN, 2)):
        pole = np.array([0.2, -0.3, 0.9]) if seed % 2 else np.array([0.0, 0.0, 1.0])
        unstated = made.moons(seed, pole=pole / np.linalg.norm(pole))
        stated = unstated.with_oblateness(made.JUPITER_J2, made.JUPITER_RADIUS, pole)
        found, seconds = attempt(PerturberInverse(stated.without(hidden), target))
        text = f"{hidden} from {target}: {outcome(found, seconds)}"
        if not isinstance(found, NoDetectionError):
            text += f"; mass off by {float(found.mass / stated.mass(hidden) - 1):.1e}"
        print(text)
        if not seed % 3:
            for words, bodies in (("stated", stated), ("unstated", unstated)):
                said = outcome(*attempt(PerturberInverse(bodies, target)))
                print(f"none hidden from {target}, J2 {words}: {said}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    for name in sys.argv[1:]:
        globals()[name]()
