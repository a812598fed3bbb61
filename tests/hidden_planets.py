"""Random systems of two or three planets, of which one is hidden. REBOUND is the truth."""

import astropy.units as u
import numpy as np

from perturber import PerturberInverse, TransitTimes

from exoplanets import EARTH, edge_on, off_line, stays_put
from systems import simulation, transit_days

RESONANCES = [(2, 1), (2, 1), (3, 2), (3, 2), (4, 3), (5, 3), (3, 1)]
SECTOR = 27.4  # days for which TESS watches one field
SPAN = 40 * SECTOR


def hidden_planet(seed):
    """The problem, the hidden planet's mean period, and a few words on the system.

    Every fourth seed has the hidden planet librate in a resonance with a neighbour, and every third
    has gaps. The noise is a tenth of what the hidden planet adds to the others' variations.
    """
    rng, is_resonant, has_gaps = np.random.default_rng(seed), seed % 4 == 0, seed % 3 == 0
    count = int(rng.integers(2, 4))
    hidden = int(rng.integers(count))
    planets = _planets(rng, count, min(hidden, count - 2) if is_resonant else None)
    seen = [k for k in range(count) if k != hidden]
    whole, rest = simulation(planets), simulation([planets[k] for k in seen])
    days = [transit_days(whole, int(SPAN / each["P"]), k + 1) for k, each in enumerate(planets)]
    added = [
        off_line(days[k]) - off_line(transit_days(rest, len(days[k]), place + 1))
        for place, k in enumerate(seen)
    ]
    noise = np.std(np.concatenate(added)) / 10
    # Most of the first and the third year, as for a star near a pole of the ecliptic.
    sectors = (np.arange(99) // 13 % 2 == 0) & (rng.random(99) < 0.8) | (not has_gaps)
    transits = {}
    for k in seen:
        epochs = np.flatnonzero(sectors[(days[k] / SECTOR).astype(int)])
        times = days[k][epochs] + rng.normal(0, noise, len(epochs))
        transits["bcd"[k]] = TransitTimes(times * u.day, noise * u.day, epochs)
    period = np.polyfit(np.arange(len(days[hidden])), days[hidden], 1)[0]
    shown = "; ".join(f"{e['P']:.2f} d, {e['m'] / EARTH:.0f}, e {e['e']:.2f}" for e in planets)
    words = f"{'bcd'[hidden]} of {shown}{', resonant' * is_resonant}{', gaps' * has_gaps}"
    return PerturberInverse.from_transits(transits, star_mass=1 * u.M_sun), period, words


def _planets(rng, count, resonant):
    """`resonant` is the inner planet of the pair that librates, or None."""
    outer, inner = RESONANCES[rng.integers(len(RESONANCES))]
    while True:
        ratios = rng.uniform(1.4, 3.2 if count == 2 else 2.6, count - 1)
        if resonant is not None:
            ratios[resonant] = outer / inner * (1 + rng.uniform(-0.003, 0.006))
        periods = rng.uniform(10, 18) * np.cumprod([1, *ratios])
        is_giant = rng.random(count) < 0.1
        masses = EARTH * np.where(is_giant, 60, 3) * 10 ** rng.random(count)
        shapes = rng.uniform(0, 0.05 if resonant is None else 0.1, count)
        planets = [edge_on(rng, *each) for each in zip(masses, periods, shapes, strict=True)]
        sim = simulation(planets)
        if stays_put(sim, 10 * SPAN) and (
            resonant is None or _librates(sim, resonant, outer, inner)
        ):
            return planets


def _librates(sim, first, outer, inner):
    """Whether either resonant angle stays within one turn for ten times the span."""
    sim, angles = sim.copy(), []
    sim.integrator, sim.dt = "whfast", sim.particles[1].P / 40
    for day in np.linspace(0, 10 * SPAN, 400):
        sim.integrate(day, exact_finish_time=0)
        one, two = sim.orbits()[first : first + 2]
        slow = outer * (two.M + two.omega) - inner * (one.M + one.omega)
        angles.append([slow - (outer - inner) * each.omega for each in (one, two)])
    return np.ptp(np.unwrap(angles, axis=0), axis=0).min() < 1.8 * np.pi
