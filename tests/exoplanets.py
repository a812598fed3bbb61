"""Published and random exoplanet systems, for tests and benchmarks. REBOUND is the truth."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import ttvfast
from astropy.constants import c
from scipy import stats

from perturber import InputError, PerturberInverse, Priors, RadialVelocities, Solution, TransitTimes
from perturber._base.immutable import from_record, record_of

from systems import NEAR_RESONANT, simulation, transit_days

EARTH = u.M_earth.to(u.M_sun)
LIGHT_SPEED = c.to_value(u.au / u.day)
M_PER_S = (u.au / u.day).to(u.m / u.s)
PRIORS = Priors(
    mass_ratio=stats.lognorm(0.9, scale=4e-5),
    period_ratio=stats.lognorm(0.5, loc=1.2, scale=0.75),
    eccentricity=stats.rayleigh(scale=0.02),
)
PLANET_ODDS = 3.0  # for an unseen planet, in `drawn_from_default_prior`
GIANTS = [
    {"m": 6e-4, "P": 20.0, "e": 0.08, "inc": np.pi / 2, "omega": 0.5, "M": 3.0},
    {"m": 2e-3, "P": 131.0, "e": 0.4, "inc": np.pi / 2, "Omega": np.radians(20), "omega": 2.0},
]


def published(folder, name, star, planets=None, *, velocities=False):
    """The problem of a system in the folder of real data, with all its planets or those named."""
    every = TransitTimes.read_all(folder / "systems" / f"{name}.csv")
    return PerturberInverse.from_transits(
        {each: every[each] for each in planets or every},
        star_mass=star * u.M_sun,
        velocities=RadialVelocities.read(folder / "systems" / f"{name}_rv.csv")
        if velocities
        else None,
    )


def edge_on(rng, mass, period, eccentricity):
    angles = dict(zip(("omega", "M"), rng.uniform(0, 2 * np.pi, 2), strict=True))
    return {"m": mass, "P": period, "e": eccentricity, "inc": np.pi / 2, **angles}


def tilted_by(tilt, node):
    """REBOUND's keywords for an orbit this far from edge-on. At a `node` of 0, it transits."""
    # The pole of an edge-on orbit is -y.
    x, y, z = np.sin(tilt) * np.cos(node), -np.cos(tilt), np.sin(tilt) * np.sin(node)
    return {"inc": np.arccos(z), "Omega": np.arctan2(x, -y)}


def observed(days, noise, rng):
    return TransitTimes(
        (days + rng.normal(0, noise, len(days))) * u.day, noise * u.day, np.arange(len(days))
    )


def star_velocities(sim, days):
    """In m/s, positive away from an observer on +z."""
    sim, speeds = sim.copy(), []
    sim.move_to_com()
    for day in days:
        sim.integrate(day)
        speeds.append(-sim.particles[0].vz * M_PER_S)
    return np.array(speeds)


def stays_put(sim, days):
    """Whether every period holds to 5 % over this time."""
    sim = sim.copy()
    sim.integrator, sim.dt = "whfast", sim.particles[1].P / 40
    first = np.array([orbit.P for orbit in sim.orbits()])
    for day in np.linspace(0, days, 50):
        sim.integrate(day, exact_finish_time=0)
        if np.any(np.abs(np.array([orbit.P for orbit in sim.orbits()]) / first - 1) > 0.05):
            return False
    return True


def off_line(days):
    return days - np.polyval(np.polyfit(np.arange(len(days)), days, 1), np.arange(len(days)))


def three_planets(rng, span=1460):
    """Four years of two planets' transits, and the true period of the third.

    The third's signal is what it adds to their variations; the noise is a tenth of its root mean
    square.
    """
    while True:
        periods = rng.uniform(8, 14) * np.cumprod([1, *rng.uniform(1.4, 2.6, 2)])
        masses = EARTH * np.exp(rng.uniform(np.log(3), np.log(30), 3))
        planets = [
            edge_on(rng, *each, rng.uniform(0, 0.05)) for each in zip(masses, periods, strict=True)
        ]
        if stays_put(simulation(planets), 10 * span):
            break
    hidden = int(rng.integers(3))
    seen = [k for k in range(3) if k != hidden]
    whole, pair = simulation(planets), simulation([planets[k] for k in seen])
    days = [transit_days(whole, int(span / periods[k]), k + 1) for k in seen]
    added = [
        off_line(own) - off_line(transit_days(pair, len(own), k + 1)) for k, own in enumerate(days)
    ]
    noise = np.std(np.concatenate(added)) / 10
    transits = {"bcd"[k]: observed(own, noise, rng) for k, own in zip(seen, days, strict=True)}
    return PerturberInverse.from_transits(transits, star_mass=1 * u.M_sun), planets[hidden]


def warm_jupiter(rng, span=1460):
    """Four years of transits good to a minute, 30 velocities good to 5 m/s, and the outer giant."""
    while True:
        period, masses = (
            rng.uniform(12, 40),
            1e-3 * np.exp(rng.uniform(np.log([0.3, 0.5]), np.log([2, 6]))),
        )
        ratio = np.exp(rng.uniform(np.log(2), np.log(25)))
        inner = edge_on(rng, masses[0], period, rng.uniform(0, 0.15))
        outer = edge_on(rng, masses[1], period * ratio, rng.uniform(0, 0.6))
        tilt = np.radians(rng.uniform(0, 20)) * np.exp(2j * np.pi * rng.random())
        outer |= {"inc": np.pi / 2 + tilt.real, "Omega": tilt.imag}
        if stays_put(sim := simulation([inner, outer]), 30 * span):
            break
    nights = np.sort(rng.uniform(0, span, 30))
    speeds = star_velocities(sim, nights) + rng.normal(0, 5, 30) + 1234
    velocities = RadialVelocities(nights * u.day, speeds * u.m / u.s, 4 * u.m / u.s)
    transits = observed(transit_days(sim, int(span / period)), 1 / 1440, rng)
    return PerturberInverse.from_transits(
        transits, star_mass=1 * u.M_sun, velocities=velocities
    ), outer


def resonant_pair():
    """Both planets of `NEAR_RESONANT`, timed to half a minute."""
    sim, rng = simulation(NEAR_RESONANT), np.random.default_rng(0)
    return {
        name: observed(transit_days(sim, count, number), 3e-4, rng)
        for name, count, number in (("b", 60, 1), ("c", 40, 2))
    }


def weak_signal(**options):
    """A slow wave of a few minutes from a planet just wide of 3:2, which other periods mimic."""
    rng = np.random.default_rng(2)
    pair = [edge_on(rng, 2e-5, 15.0, 0.01), edge_on(rng, 3e-5, 23.0, 0.01)]
    transits = observed(transit_days(simulation(pair), 40), 2.5 / 1440, rng)
    return PerturberInverse.from_transits(transits, star_mass=1 * u.M_sun, **options)


def tilted_giants():
    """The inner of `GIANTS`, and velocities from two instruments with a slope of 30 m/s a year."""
    sim, rng = simulation(GIANTS), np.random.default_rng(0)
    nights, names = np.sort(rng.uniform(0, 640, 36)), np.resize(["A", "B"], 36)
    speeds = star_velocities(sim, nights) + rng.normal(0, 4, 36)
    speeds += 20_000 * (names == "B") + 30 * nights / 365.25
    velocities = RadialVelocities(nights * u.day, speeds * u.m / u.s, 3 * u.m / u.s, names)
    return observed(transit_days(sim, 32), 3e-4, rng), velocities


def by_ttvfast(solution, name, span):
    """One planet's transit times, from the solution's table of elements."""
    table = solution.elements("ttvfast")
    planets = [
        ttvfast.models.Planet(*(u.Quantity(row[column]).value for column in table.colnames[1:8]))
        for row in table
    ]
    start, step = table.meta["epoch"].value, table["period"][0].value / 400
    result = ttvfast.ttvfast(planets, table.meta["star_mass"].value, start, step, start + span)
    number, _, day = np.array(result["positions"][:3])
    return day[(number == list(table["planet"]).index(name)) & (day != -2)] * u.day


def drawn_from_priors(rng, mass=None):
    """Fifty transits good to 2 min, a perturber from `PRIORS`, and a problem that is given them."""
    while True:
        ratio = PRIORS.period_ratio.rvs(random_state=rng) ** rng.choice([-1, 1])
        masses = 2e-5, PRIORS.mass_ratio.rvs(random_state=rng)
        shapes = PRIORS.eccentricity.rvs(2, random_state=rng)
        planets = [
            edge_on(rng, *each) for each in zip(masses, (15, 15 * ratio), shapes, strict=True)
        ]
        if stays_put(simulation(planets), 3000):
            break
    planets[1]["m"] = masses[1] if mass is None else mass
    transits = observed(transit_days(simulation(planets), 50), 2 / 1440, rng)
    options = {"star_mass": 1 * u.M_sun, "target_mass": masses[0] * u.M_sun, "priors": PRIORS}
    return PerturberInverse.from_transits(transits, **options), planets[1]


def drawn_from_default_prior(rng, span=300):
    """One or two transiting planets, perhaps with velocities, and the unseen planet or None.

    The numbers come from the model's own prior, noise included, and the data from REBOUND.
    """
    periods = [10.0, 10 * rng.uniform(1.3, 3)][: rng.choice([1, 1, 1, 2])]
    errors = rng.uniform(0.3, 0.9, (len(periods), 50)) / 1440
    nights = np.sort(rng.uniform(0, span, 20)) if rng.random() < 0.25 else None

    def problem(days, speeds):
        times = {
            name: TransitTimes(own * u.day, error[: len(own)] * u.day, np.arange(len(own)))
            for name, own, error in zip("bc", days, errors, strict=False)
        }
        velocities = None
        if nights is not None:
            velocities = RadialVelocities(nights * u.day, speeds * u.m / u.s, 2 * u.m / u.s)
        return PerturberInverse.from_transits(times, star_mass=1 * u.M_sun, velocities=velocities)

    blank = problem([np.arange(1, span, period) for period in periods], np.zeros(20))
    models = blank.model(0), blank.model(1)
    while True:
        count = int(rng.random() < PLANET_ODDS / (1 + PLANET_ODDS))
        values = models[count].prior_transform(rng.random(len(models[count].names)))
        drawn = dict(zip(models[count].names, values, strict=True))
        # The prior's period ratios refer to the periods that are observed.
        drawn |= {f"{name}_period": period for name, period in zip("bc", periods, strict=False)}
        planets = [_planet(drawn, name) for name in [*"bc"[: len(periods)], *["perturber"] * count]]
        if _has_lasted(planets, rng) and stays_put(sim := _jacobi(planets), span):
            break
    days, order = [], np.argsort([each["P"] for each in planets]).tolist()
    for k, (name, period) in enumerate(zip("bc", periods, strict=False)):
        own = as_seen(sim, transit_days(sim, int(span / period), 1 + order.index(k)))
        sizes = np.hypot(
            drawn[f"{name}_error_scale"] * errors[k, : len(own)], drawn[f"{name}_jitter"]
        )
        days.append(own + sizes * rng.standard_t(drawn[f"{name}_degrees_of_freedom"], len(own)))
    speeds = None
    if nights is not None:
        noise = np.hypot(2, drawn["star_jitter"]) * rng.standard_t(
            drawn["star_degrees_of_freedom"], 20
        )
        has_spots, slope = divmod(int(drawn["star_effect"]), 5)
        slope = [0, 1, 10, 100, 1000][slope] * rng.normal()
        if has_spots:
            spots = (
                "rotation_period",
                *(f"activity_{k}" for k in ("amplitude", "lifetime", "harmonics")),
            )
            kernel = activity_covariance(nights, *(drawn[f"star_{name}"] for name in spots))
            noise += rng.multivariate_normal(np.zeros(20), kernel)
        speeds = star_velocities(sim, nights) + noise + slope * nights / 365.25
    try:
        return problem(days, speeds), planets[-1] if count else None
    except InputError:  # noise so large that the transits are out of order
        return drawn_from_default_prior(rng, span)


def activity_covariance(nights, period, amplitude, lifetime, ratio):
    """As docs/background/probability.md states it."""
    lags, powers = (
        np.abs(nights[:, None] - nights),
        [1, 1, ratio, min(ratio, 1) * ratio / (1 + ratio)],
    )
    waves = np.cos(2 * np.pi * lags[..., None] / period * np.arange(4)) @ powers / sum(powers)
    ages = np.sqrt(3) * lags / (lifetime * period)
    return amplitude**2 * (1 + ages) * np.exp(-ages) * waves


def as_seen(sim, days):
    """Transit times of the innermost planets, with the light time of the star's own orbit."""
    sim, heights = sim.copy(), []
    for day in days:
        sim.integrate(day)
        heights.append(sim.particles[0].z)
    return days - np.array(heights) / LIGHT_SPEED


def _planet(drawn, name):
    """REBOUND's keywords. What the model leaves out makes no difference to the data."""
    apse, tilt = (
        complex(drawn.get(f"{name}_{each}_cos", 0), drawn.get(f"{name}_{each}_sin", 0))
        for each in ("eccentricity", "tilt")
    )
    return {
        "m": u.kg.to(u.M_sun, drawn.get(f"{name}_mass", 6e25)),
        "P": drawn[f"{name}_period"],
        "e": abs(apse),
        "omega": np.angle(apse) + np.pi / 2,
        "M": drawn[f"{name}_longitude"] - np.angle(apse),
    } | tilted_by(2 * np.arctan(abs(tilt)), np.angle(tilt))


def _has_lasted(planets, rng):
    """By the chance of survival that docs/background/probability.md states."""
    if any(each["m"] < 1e-4 and each["e"] > 0.55 for each in planets):
        return False
    axes = np.array([each["P"] for each in planets]) ** (2 / 3)
    centres = axes * [each["e"] * np.exp(1j * each["omega"]) for each in planets]
    one, two = np.triu_indices(len(planets), 1)
    overlap = np.abs((centres[one] - centres[two]) / (axes[one] - axes[two])) ** 4
    return rng.random() < np.exp(-10 * np.sum((overlap / (0.3 + overlap)) ** 2))


def _jacobi(planets):
    sim = simulation([])
    for planet in sorted(planets, key=lambda each: each["P"]):
        sim.add(**planet)
    sim.move_to_com()
    return sim


def only(solution, chosen):
    """With all the probability on one candidate, which saves sampling the others.

    If the shares hold, and so does each candidate's own posterior, then so does their mixture.
    """
    result = record_of(solution)
    fits = (replace(f, probability=float(c)) for f, c in zip(result.fits, chosen, strict=True))
    return from_record(Solution, replace(result, fits=tuple(fits)))


def simulated_kepler_88():
    """The table that `TransitTimes.simulated` reads, as its lines."""
    shape = {"e": 0.056, "inc": np.pi / 2}
    planets = [
        {"m": 9.5 * EARTH, "P": 10.91647, "omega": np.pi, "M": np.radians(186), **shape},
        {"m": 214 * EARTH, "P": 22.2649, "omega": 0.0, "M": np.radians(297), **shape},
    ]
    days = transit_days(simulation(planets, star=0.99), 100)
    days += np.random.RandomState(88).normal(0, 2 / 1440, len(days))
    return ["epoch,time [d],error [min]", *(f"{k},{day:.5f},2" for k, day in enumerate(days))]
