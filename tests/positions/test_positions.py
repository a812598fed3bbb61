"""The blind search in positions, against DE440 and REBOUND."""

import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import M_sun
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from perturber import (
    Ephemeris,
    InputError,
    InsufficientDataError,
    NoDetectionError,
    PerturberInverse,
    PerturberWarning,
)

from systems import (
    Planets,
    lone_planet,
    period,
    random_planets,
    solve_quietly,
    tabulated,
    worst_arcsec,
)

seeds = st.integers(0, 10_000)
PAIR = [{"m": 2e-5, "a": 1.0, "e": 0.05}, {"m": 1e-4, "a": 1.9, "e": 0.1, "inc": 0.1, "M": 2.0}]


def solved(ephemeris, **options):
    return solve_quietly(PerturberInverse(ephemeris, "b"), **options)


@pytest.mark.parametrize(
    ("target", "hidden", "start", "stop", "arcsec", "mass"),
    [
        ("uranus", "neptune", "1781", "2020", 10, 1e-4),
        ("uranus", "neptune", "1781", "1846", 30, 5e-4),
        ("uranus", "neptune", "1990", "2020", 30, 5e-4),
        ("saturn", "uranus", "1700", "1781", 30, 5e-4),
        ("saturn", "neptune", "1781", "2020", 30, 5e-4),
        ("neptune", "uranus", "1850", "2020", 30, 5e-4),
        ("jupiter", "saturn", "1950", "2020", 2, 2e-5),
        ("saturn", "jupiter", "1950", "2020", 2, 2e-5),
        ("mars", "jupiter", "2000", "2020", 2, 2e-5),
        ("venus", "earth", "2010", "2020", 2, 2e-5),
        ("earth", "venus", "2010", "2020", 2, 2e-5),
    ],
)
def test_planets_of_de440(target, hidden, start, stop, arcsec, mass):
    bodies = Ephemeris.solar_system(start, stop)
    solution = PerturberInverse(bodies.without(hidden), target).solve()
    assert worst_arcsec(solution, bodies, hidden) < arcsec
    assert u.isclose(solution.mass, bodies.mass(hidden), rtol=mass)
    assert abs(solution.mass - bodies.mass(hidden)) < 3 * solution.uncertainty["mass"]


@pytest.mark.parametrize(("step", "velocities"), [(30, True), (365, True), (365, False)])
def test_tables_find_neptune(step, velocities):
    bodies = Ephemeris.solar_system("1781", "2020", step=step * u.day)
    solution = PerturberInverse(tabulated(bodies.without(8), velocities=velocities), 7).solve()
    assert worst_arcsec(solution, bodies, 8) < 30
    assert u.isclose(solution.mass, bodies.mass(8), rtol=5e-4)


def test_horizons_planet_centres_find_neptune(real_data):
    with pytest.warns(PerturberWarning, match="barycent"):
        giants = Ephemeris.from_horizons(sorted((real_data / "horizons").glob("0[134]_*")))
    solution = PerturberInverse(giants.with_planets(1, 2, 3, 4), "uranus").solve()
    bodies = Ephemeris.solar_system("1900", "2099", frame="icrf")
    assert worst_arcsec(solution, bodies, 8) < 30
    assert u.isclose(solution.mass, bodies.mass(8), rtol=5e-4)


@settings(max_examples=6)
@given(seeds)
def test_clean_random_systems(seed):
    system = random_planets(np.random.default_rng(seed))
    solution = solved(system.ephemeris())
    assert solution.verdict == "unique"
    assert max(system.errors(solution)[:2]) < 1e-4


@settings(max_examples=5)
@given(seeds)
def test_noisy_random_systems(seed):
    rng = np.random.default_rng(seed)
    system = random_planets(rng)
    mass, place, sigmas = system.errors(solved(system.ephemeris(system.departure() / 20, rng)))
    assert max(mass, place) < 0.05
    assert abs(sigmas) < 3.5


@settings(max_examples=3)
@given(seeds, st.floats(-2e4, 2e4), st.floats(0.05, 20))
def test_invariance_under_rotation_time_shift_and_scaling(seed, shift, scale):
    rng = np.random.default_rng(seed)
    system = Planets.of(PAIR, np.linspace(0, 2500, 150))
    system.states[0, :, :3] += rng.normal(0, 2e-5, (150, 3))
    turn = Rotation.random(random_state=seed).as_matrix()
    states = (system.states.reshape(-1, 3) @ turn.T).reshape(system.states.shape)
    moved = replace(
        system,
        days=system.days * scale**1.5 + shift,
        states=states * np.repeat([scale, scale**-0.5], 3),
    )
    one, two = (solved(each.ephemeris(velocities=False)) for each in (system, moved))
    assert abs(one.mass - two.mass) < 0.2 * one.uncertainty["mass"]
    assert u.isclose(one.uncertainty["mass"], two.uncertainty["mass"], rtol=0.02)
    assert moved.errors(two)[1] == pytest.approx(system.errors(one)[1], abs=1e-3)


def test_a_retrograde_eccentric_perturber():
    pair = [PAIR[0], {"m": 1e-4, "a": 4.0, "e": 0.6, "inc": 2.4, "Omega": 1, "omega": 2, "M": 4}]
    system = Planets.of(pair, np.linspace(0, 1.5 * period(4), 250))
    assert max(system.errors(solved(system.ephemeris(velocities=False)))[:2]) < 1e-4


def test_uneven_gapped_rows_with_stated_errors():
    rng = np.random.default_rng(3)
    days = np.sort(np.r_[rng.uniform(0, 900, 60), rng.uniform(1900, 2600, 50)])
    system = Planets.of(PAIR, days)
    solution = solved(system.ephemeris(1e-5, rng, position_error=1e-5 * u.au))
    mass, place, sigmas = system.errors(solution)
    assert (solution.verdict, max(mass, place) < 0.02, abs(sigmas) < 3) == ("unique", True, True)
    assert solution.candidates[0].chi2 == pytest.approx(330, rel=0.25)


def test_a_long_noisy_table_is_averaged_and_not_thinned():
    sigmas = []
    for count in (300, 7500):
        system = Planets.of(PAIR, np.linspace(0, 2500, count))
        solution = solved(system.ephemeris(3e-5, np.random.default_rng(0)))
        assert abs(system.errors(solution)[2]) < 3
        sigmas.append(solution.uncertainty["mass"])
    assert float(sigmas[0] / sigmas[1]) == pytest.approx(5, rel=0.15)


def test_another_known_planet_with_noisy_positions():
    other = {"m": 3e-4, "a": 0.45, "e": 0.02, "inc": 0.05}
    system = Planets.of([PAIR[0], other, PAIR[1]], np.linspace(0, 2500, 700))
    solution = solved(system.ephemeris(1e-6, np.random.default_rng(0), count=2))
    assert max(system.errors(solution, hidden=2)[:2]) < 2e-3


def test_a_wrong_central_mass_is_noticed():
    system = Planets.of(PAIR, np.linspace(0, 2500, 200))
    ephemeris = Ephemeris.from_arrays(
        system.days * u.day,
        {"b": system.states[0, :, :3] * u.au},
        masses={"b": 2e-5 * M_sun},
        central_mass=1.00004 * M_sun,
    )
    solution = solved(ephemeris)
    assert max(system.errors(solution)[:2]) < 1e-4
    assert "central mass by -4e-05" in " ".join(solution.notes)


def test_two_hidden_planets_are_a_poor_fit():
    system = Planets.of([*PAIR, {"m": 3e-5, "a": 0.55, "inc": 0.05}], np.linspace(0, 1800, 150))
    with pytest.warns(PerturberWarning, match="poor fit"):
        assert PerturberInverse(system.ephemeris(), "b").solve().verdict == "poor fit"


def test_a_short_noisy_arc_is_ambiguous():
    system = Planets.of(PAIR, np.linspace(0, 200, 60))
    ephemeris = system.ephemeris(system.departure() / 5, np.random.default_rng(0))
    with pytest.warns(PerturberWarning, match="ambiguous"):
        solution = PerturberInverse(ephemeris, "b").solve()
    chi2 = [candidate.chi2 for candidate in solution.candidates]
    assert len(chi2) > 1
    shares = [candidate.probability for candidate in solution.candidates]
    assert shares == sorted(shares, reverse=True)
    assert chi2[0] == min(chi2)


@pytest.mark.parametrize("noise", [0, 1e-6])
def test_a_planet_alone(noise):
    system = Planets.of(PAIR[:1], np.linspace(0, 1200, 100))
    with pytest.raises(NoDetectionError):
        solved(system.ephemeris(noise, np.random.default_rng(0)))


def test_noise_that_draws_a_fit_to_the_limit_of_eccentricity_is_no_detection():
    with pytest.raises(NoDetectionError):
        solved(lone_planet(np.random.default_rng(11)))


def test_there_is_no_ninth_planet():
    with pytest.raises(NoDetectionError):
        PerturberInverse(Ephemeris.solar_system("1781", "2020"), "uranus").solve()


def test_executors_and_progress_change_nothing(capsys):
    ephemeris = Planets.of(PAIR, np.linspace(0, 2000, 80)).ephemeris(1e-5, np.random.default_rng(0))
    alone = solved(ephemeris)
    assert capsys.readouterr().err == ""
    with ThreadPoolExecutor(2) as threads, warnings.catch_warnings():
        assert solved(ephemeris, executor=threads, progress=True).mass == alone.mass
    assert "seeking perturber 1" in capsys.readouterr().err
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert solved(ephemeris, executor=processes).mass == alone.mass


def test_unusable_requests():
    system = Planets.of(PAIR, np.linspace(0, 500, 5))
    with pytest.raises(InsufficientDataError, match="at least 8"):
        solved(system.ephemeris())
    with pytest.raises(InputError, match="Choose 'auto' or 'geometric'"):
        PerturberInverse(system.ephemeris(), "b").solve("best")
    with pytest.raises(InputError, match="Choose from: b"):
        PerturberInverse(system.ephemeris(), "c")
