"""The transit times that jnkepler gives by the recipe in the docs, beside the solution's own.

python beside_jnkepler.py
"""

import re
from contextlib import redirect_stdout
from importlib.metadata import version
from io import StringIO
from pathlib import Path

import astropy.units as u
import helper_path  # noqa: F401
import numpy as np
from astropy.time import Time
from jnkepler.jaxttv import JaxTTV

from perturber import PerturberInverse, RadialVelocities, TransitTimes

from exoplanets import resonant_pair, tilted_giants
from systems import solve_quietly

PAGE = Path(__file__).parents[2] / "docs" / "how-to" / "hand-over.md"
STEPS_PER_ORBIT = 200


def dated(days):
    """The recipe is written for Julian dates."""
    return Time(2_457_000, days.to_value(u.day), format="jd", scale="tdb")


def solved(transits, perturbers, velocities=None):
    """A solution, and the epochs of each planet's transits."""
    times = {
        name: TransitTimes(dated(each.time), each.error, each.epoch)
        for name, each in transits.items()
    }
    inverse = PerturberInverse.from_transits(times, star_mass=1 * u.M_sun, velocities=velocities)
    epochs = {name: each.epoch for name, each in times.items()}
    return solve_quietly(inverse, perturbers=perturbers), epochs


def flat():
    return solved(resonant_pair(), 0)


def tilted():
    transits, star = tilted_giants()
    velocities = RadialVelocities(dated(star.time), star.velocity, star.error, star.instrument)
    return solved({"b": transits}, 1, velocities)


def by_recipe(solution):
    """The variables that the page's own code sets."""
    code = re.search(r"## jnkepler.*?```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1]
    variables = {"np": np, "u": u, "solution": solution}
    with redirect_stdout(StringIO()):
        exec(code, variables)
    return variables


def largest_difference(recipe, expected, left_out=()):
    """In seconds. `expected` has each transiting planet's Julian dates, innermost first."""
    parameters = {key: value for key, value in recipe["parameters"].items() if key not in left_out}
    orbits, periods = recipe["transit_orbit_idx"], parameters["period"]
    dates, step = np.concatenate(expected), periods[0] / STEPS_PER_ORBIT
    end = dates.max() + periods[0]
    model = JaxTTV(recipe["t_start"], end, step, expected, periods[orbits], print_info=False)
    found, _ = model.get_transit_times_obs(parameters, orbits)
    return u.day.to(u.s, np.abs(np.asarray(found) - dates).max())


def main():
    print(f"jnkepler {version('jnkepler')}, {STEPS_PER_ORBIT} steps in the innermost orbit")
    for make in flat, tilted:
        solution, epochs = make()
        recipe = by_recipe(solution)
        expected = [solution.planets[name].transit_times(own).jd for name, own in epochs.items()]
        inclination, node = (recipe["table"][name] for name in ("inclination", "ascending_node"))
        cosine = np.prod(np.cos(inclination)) + np.prod(np.sin(inclination)) * np.cos(np.ptp(node))
        print(
            f"{make.__name__}: {sum(map(len, expected))} transits, orbits "
            f"{np.arccos(cosine).to(u.deg):.1f} apart. Largest difference "
            f"{largest_difference(recipe, expected):.2f} s, or "
            f"{largest_difference(recipe, expected, ('cosi', 'lnode')):.2f} s without the tilts"
        )


if __name__ == "__main__":
    main()
