"""The evidence beside that of nautilus on the same model: python evidence.py [NAME ...]."""

import sys
import warnings

import astropy.units as u
import numpy as np
from baselines import timed
from nautilus import Sampler

from perturber import NoDetectionError, PerturberInverse, PerturberWarning, RadialVelocities

from exoplanets import edge_on, observed, star_velocities
from systems import simulation, transit_days

LIVE_POINTS = 800


def problem(planets, seen, minutes, period_range, speed=None, transits=30):
    """`planets` are masses and periods; the first `seen` transit. `speed` is a velocity's error."""
    rng = np.random.default_rng(0)
    sim = simulation([edge_on(rng, mass, period, 0.02) for mass, period in planets])
    span, velocities = transits * planets[0][1], None
    times = {
        "bc"[k]: observed(transit_days(sim, int(span / period), k + 1), minutes / 1440, rng)
        for k, (_, period) in enumerate(planets[:seen])
    }
    if speed:
        nights = np.sort(rng.uniform(0, span, 25))
        speeds = star_velocities(sim, nights) + rng.normal(0, speed, len(nights))
        velocities = RadialVelocities(nights * u.day, speeds * u.m / u.s, speed * u.m / u.s)
    return PerturberInverse.from_transits(
        times, star_mass=1 * u.M_sun, period_range=period_range * u.day, velocities=velocities
    )


LONE, PAIR, WIDE = [(2e-5, 10)], [(2e-5, 10), (5e-5, 15.4)], [(2e-5, 10), (2e-4, 20.9)]
# How many unseen bodies, and the problem.
PROBLEMS = {
    "line": (0, LONE, 1, 2, [14, 17]),
    "line-velocities": (0, LONE, 1, 2, [14, 17], 2),
    "pair": (0, PAIR, 2, 2, [25, 40]),
    "pair-velocities": (0, PAIR, 2, 2, [25, 40], 3),
    "quiet": (1, LONE, 1, 2, [12, 40]),
    "weak": (1, PAIR, 1, 4, [12, 35]),
    "clear": (1, PAIR, 1, 1, [15, 16]),
    "clear-velocities": (1, WIDE, 1, 2, [20, 22], 3),
    "pair-and-quiet": (1, PAIR, 2, 3, [25, 40]),
    "two-velocities": (2, [*WIDE, (3e-4, 70)], 1, 2, [18, 90], 3),
}


def ours(inverse, perturbers, seed):
    try:
        return inverse.solve(perturbers=perturbers, rng=seed).evidence[perturbers]
    except NoDetectionError as error:
        return error.evidence[perturbers]


def by_nautilus(model):
    sampler = Sampler(
        model.prior_transform,
        model.log_likelihood,
        len(model.names),
        n_live=LIVE_POINTS,
        n_batch=512,
        n_networks=1,
        vectorized=True,
        seed=0,
    )
    sampler.run(n_eff=500, discard_exploration=True)
    return sampler.log_z, sampler.n_like


if __name__ == "__main__":
    warnings.simplefilter("ignore", PerturberWarning)
    ours(problem(*PROBLEMS["line"][1:]), 0, 0)  # loads the compiled loops
    for name in sys.argv[1:] or PROBLEMS:
        perturbers, *arguments = PROBLEMS[name]
        inverse = problem(*arguments)
        rows, seconds = zip(*(timed(ours, inverse, perturbers, k) for k in range(3)), strict=True)
        shown = ", ".join(f"{row['log_evidence']:.2f} +- {row['error']:.2f}" for row in rows)
        print(f"{name}: {shown} in {np.mean(seconds):.2f} s", flush=True)
        (theirs, calls), slower = timed(by_nautilus, inverse.model(perturbers))
        print(
            f"  nautilus: {theirs:.2f} in {slower:.0f} s and {calls} calls, "
            f"{slower / np.mean(seconds):.0f} times as long",
            flush=True,
        )
