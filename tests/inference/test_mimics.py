"""Things that pass for a small planet, alone and beside a real one. REBOUND is the truth."""

import re
from dataclasses import replace

import astropy.units as u
import mimics
import numpy as np
import pytest

from perturber import NoDetectionError, RadialVelocities
from perturber._base.immutable import record_of
from perturber._inference.evidence import sample
from perturber._search.beside_effects import beside_effects

from systems import solve_quietly

SLOW = pytest.mark.slow


def rejected(case):
    """The error, once it is seen that no planet is claimed."""
    with pytest.raises(NoDetectionError) as raised:
        case.inverse.solve()
    assert raised.value.evidence["probability"][1] < 0.2
    return raised.value


def number_after(words, text):
    return float(re.search(rf"{words} ([-+]?[\d.]+)", str(text))[1])


def test_a_step_at_an_unknown_date_is_measured():
    error = rejected(mimics.step(0))
    assert error.alternatives["name"][0] == "step between telescopes"
    assert number_after("jump by", error) == pytest.approx(69, abs=25)


def test_a_step_at_a_stated_change_names_the_instruments():
    error = rejected(mimics.stated_step(0))
    assert number_after("from second are about", error) == pytest.approx(69, abs=25)


def test_an_effect_that_the_data_do_not_show_gets_no_number():
    days = 7.3 * np.arange(40)
    times = mimics.timed(days, mimics.MINUTE, np.random.default_rng(0))
    table = rejected(mimics.Case(mimics.problem(times))).alternatives
    described = dict(zip(table["name"], table["description"], strict=True))
    for name in ("changing period", "precession", "cadence beat", "red noise"):
        assert described[name].startswith("The data show no sign of this effect")


@SLOW
@pytest.mark.parametrize(
    ("case", "name", "words", "value"),
    [
        (mimics.cadence, "cadence beat", "swing by", 120),
        (mimics.red_noise, "red noise", "wander by about", 1.5),
        (mimics.spots, "stellar activity", "once in about", 25.9),
    ],
)
def test_a_mimic_is_named_and_measured(case, name, words, value):
    error = rejected(case(0))
    assert error.alternatives["name"][0].startswith(name)
    assert number_after(words, error) == pytest.approx(value, rel=0.35)


@SLOW
def test_without_the_effects_the_cadence_passes_for_a_planet():
    times = mimics.timed(
        (days := 15.64 * np.arange(80)) + np.sin(2 * np.pi * days / mimics.KEPLER_CADENCE) / 720,
        mimics.MINUTE,
        np.random.default_rng(0),
    )
    solution = solve_quietly(mimics.problem(times.with_noise(effects=False)), effort="quick")
    assert solution.evidence["probability"][1] > 0.99
    assert set(solution.alternatives["name"]) == {"no signal", "larger noise"}


@SLOW
@pytest.mark.parametrize(
    ("case", "seed", "words"),
    [(mimics.cadence, 1, "Kepler's cadence"), (mimics.spot_crossings, 1, "crosses starspots")],
)
def test_a_planet_is_found_beside_a_mimic(case, seed, words):
    solution = solve_quietly((case := case(seed, True)).inverse)
    found = [each.period.value for each in solution.candidates[:3]]
    assert np.isclose(found, case.period, rtol=0.01).any()
    assert words in " ".join(solution.notes)


@SLOW
def test_a_loud_planet_and_spots_do_not_change_places():
    # Fitted alone, the transiting planet takes an eccentric orbit that crosses the unseen one's.
    solution = solve_quietly((case := mimics.lasting_spots(1012, mimics.LOUD)).inverse)
    assert solution.period.to_value(u.day) == pytest.approx(case.period, rel=0.01)


def test_a_fit_that_cannot_be_integrated_needs_no_other_effect():
    objective = record_of(mimics.spot_crossings(0).inverse).objective(0)
    objective = replace(objective, noise=objective.fitted_noise(objective.base))
    assert objective.noise.has_effect
    assert not objective.needs_other_effect(np.full_like(objective.base, np.nan))


def hide_from_the_search(monkeypatch):
    """The search keeps no orbit beside an effect, and the sampler comes upon the best one alone."""
    overlooked = []

    def without_effects(modes, context):
        overlooked.append(beside_effects(modes, context).rows[:1])
        return modes

    def with_overlooked(*args, rivals, **options):
        return sample(*args, rivals=rivals or overlooked, **options)

    monkeypatch.setattr("perturber._inference.counting.beside_effects", without_effects)
    monkeypatch.setattr("perturber._inference.levels.sample", with_overlooked)


@SLOW
@pytest.mark.parametrize("finder", ["search", "sampler"])
def test_a_planet_keeps_its_rivals_when_the_mimic_is_the_stronger_wave(finder, monkeypatch):
    if finder == "sampler":
        hide_from_the_search(monkeypatch)
    solution = solve_quietly((case := mimics.cadence(1019, True)).inverse)
    assert solution.verdict == "ambiguous"
    assert np.isclose([each.period.value for each in solution.candidates], case.period, 0.005).any()
    assert "Kepler's cadence" in " ".join(solution.notes)


@SLOW
def test_the_report_says_which_data_carry_the_detection():
    solution = solve_quietly((case := mimics.no_spots(2, True)).inverse)
    assert solution.period.value == pytest.approx(case.period, rel=0.03)
    assert solution.notes[0].startswith("The detection rests on the radial velocities.")
    assert "the leading explanation is 'stellar activity'" in solution.notes[1]


def with_step_and_wave(amplitude):
    """Times with a step, and velocities with a slope and a wave of this many m/s."""
    rng, is_later = np.random.default_rng(0), np.arange(60) >= 35
    days = 6.1 * np.arange(60) + 69 * mimics.SECOND * is_later
    names = np.where(is_later, "new", "old")
    times = mimics.timed(days, 20 * mimics.SECOND, rng, instrument=names)
    nights = np.sort(rng.uniform(0, 300, 50))
    speeds = nights / 10 + amplitude * np.sin(2 * np.pi * nights / 47) + rng.normal(0, 1.5, 50)
    velocities = RadialVelocities(nights * u.day, speeds * u.m / u.s, 1.5 * u.m / u.s)
    return mimics.Case(mimics.problem(times, velocities=velocities))


@SLOW
def test_an_effect_in_other_data_is_no_rival_to_the_planet():
    solution = solve_quietly(with_step_and_wave(30).inverse, effort="quick")
    assert solution.period.value == pytest.approx(47, rel=0.02)
    assert solution.alternatives["name"][0].startswith("stellar activity")
    assert "The times from new are about" in " ".join(solution.notes)


@SLOW
def test_effects_in_two_data_sets_are_both_named():
    first = rejected(with_step_and_wave(0)).alternatives[0]
    (other,) = {"slope", "step between telescopes"} - {first["name"]}
    assert f"The other data need '{other}' as well." in first["description"]


@SLOW
def test_two_transiting_planets_may_be_tilted_to_each_other():
    solution = solve_quietly(mimics.tilted_pair(3).inverse, perturbers=0)
    assert solution.verdict == "unique"
    poles = [np.array([o.hvec.x, o.hvec.y, o.hvec.z]) / o.h for o in solution.to_rebound().orbits()]
    assert np.degrees(np.arccos(np.dot(*poles))) == pytest.approx(20, abs=2)


@SLOW
def test_a_planet_is_found_beside_a_tilted_pair():
    # It lies near 5:3 with the outer planet, where circular orbits would feel nothing if flat.
    solution = solve_quietly((case := mimics.tilted_pair(1012, mimics.LOUD)).inverse)
    assert solution.period.value == pytest.approx(case.period, rel=0.005)
    assert abs(solution.mass - case.mass * u.M_sun) < 3 * solution.uncertainty["mass"]


@SLOW
@pytest.mark.parametrize(
    ("case", "seed"),
    [
        (mimics.tilted_perturber, 0),
        (mimics.stellar_companion, 1002),  # the length of the steps shifts its fit by many sigma
        (mimics.stellar_companion, 1017),  # other periapses give other masses, and nearly fit
        (mimics.co_orbital, 3),
    ],
)
def test_an_unusual_companion_is_found_and_weighed(case, seed):
    solution = solve_quietly((case := case(seed)).inverse)
    assert solution.period.value == pytest.approx(case.period, rel=0.02)
    assert abs(solution.mass - case.mass * u.M_sun) < 3 * solution.uncertainty["mass"]
    assert solution.candidates[0].stable
