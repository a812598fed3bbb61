"""The search in transit times, against REBOUND and published planets."""

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import M_sun
from hypothesis import given, settings
from hypothesis import strategies as st

from perturber import (
    InputError,
    InsufficientDataError,
    NoDetectionError,
    PerturberInverse,
    TransitTimes,
)

from systems import (
    NEAR_RESONANT,
    near_resonant_transits,
    random_transits,
    simulation,
    solve_quietly,
    transit_days,
)


def solved(transits, star=1.0, **options):
    return solve_quietly(
        PerturberInverse.from_transits(transits, star_mass=star * M_sun, **options)
    )


def periods(solution):
    return np.array([candidate.orbit.period.value for candidate in solution.candidates])


def published(real_data, name, star):
    return solved(TransitTimes.read(real_data / "transits" / f"{name}.csv"), star)


def test_a_simulated_planet_is_found(transit_solution):
    assert periods(transit_solution)[0] == pytest.approx(15.45, rel=0.01)
    assert abs(transit_solution.mass - 1e-4 * M_sun) < 3 * transit_solution.uncertainty["mass"]


def test_mean_periods_are_those_of_the_transits(transit_solution):
    (unseen,), target = transit_solution.perturbers, transit_solution.planets["target"]
    assert u.isclose(target.mean_period, near_resonant_transits().period, rtol=1e-9)
    count = int(np.ptp(near_resonant_transits().time) / unseen.period) + 1
    days = transit_days(transit_solution.to_rebound(), count, 2)
    by_rebound = np.polyfit(np.arange(count), days, 1)[0] * u.day
    assert abs(unseen.mean_period - by_rebound) < abs(unseen.period - by_rebound) / 10


def test_the_mean_period_of_neptune(neptune_refined, neptune_geometric):
    assert neptune_refined.perturbers[0].mean_period.to_value(u.yr) == pytest.approx(
        164.79, abs=0.1
    )
    assert u.isclose(neptune_geometric.perturbers[0].mean_period, neptune_geometric.period)


def test_candidates_are_ranked_and_distinct(transit_solution):
    table = transit_solution.to_table()
    assert np.all(np.diff(table["probability"]) <= 0)
    assert 0.9 < table["probability"].sum() <= 1 + 1e-12
    assert np.diff(np.sort(np.log(periods(transit_solution)))).min() > 0.005


def test_the_outlier_is_listed(transit_solution):
    assert list(transit_solution.outliers["time"]) == [near_resonant_transits().time[25]]


def test_what_is_assumed_is_not_measured(transit_solution):
    assert not {"inclination", "ascending_node"} & transit_solution.uncertainty.keys()
    assert "edge-on" in str(transit_solution)
    with pytest.raises(InputError, match="needs the solar system"):
        transit_solution.sky_coord("2020-01-01")


def test_later_transits_are_predicted(transit_solution):
    true = transit_days(simulation(NEAR_RESONANT), 70)[62:]
    assert u.allclose(
        transit_solution.transit_times(np.arange(62, 70)), true * u.day, rtol=0, atol=4 * u.min
    )


def test_deciding_transits_are_those_of_greatest_spread(transit_solution):
    table = transit_solution.deciding_transits(3, start=700 * u.day, stop=900 * u.day)
    epochs = np.arange(70, 90)
    rivals = transit_solution.candidates[: table["offsets"].shape[1]]
    times = u.Quantity([each.transit_times(epochs) for each in rivals]).value
    weights = [max(each.probability, 1e-12) for each in rivals]
    spread = np.diag(np.cov(times.T, aweights=weights, bias=True))
    with pytest.raises(InputError, match="own zero point"):
        transit_solution.deciding_transits(start="2027-01-01")
    assert list(table["epoch"]) == sorted(epochs[np.argsort(-spread)[:3]])


def test_transits_between_hold_the_truth_within_their_errors(transit_solution):
    table = transit_solution.transits_between(700 * u.day, 1500 * u.day)
    true = transit_days(simulation(NEAR_RESONANT), 160) * u.day
    assert list(table["epoch"]) == list(np.flatnonzero((true.value > 700) & (true.value < 1500)))
    assert np.all(abs(table["time"] - true[table["epoch"]]) < 4 * table["error"])
    assert table["error"].max() < 1 * u.h
    with pytest.raises(InputError, match="after start"):
        transit_solution.transits_between(900 * u.day, 700 * u.day)


def test_the_table_of_elements_starts_rebound(transit_solution):
    table = transit_solution.elements()
    sim = simulation([], star=table.meta["star_mass"].value)
    sim.t = table.meta["epoch"].value
    for row in table:
        angles = [row[name].to_value(u.rad) for name in table.colnames[4:8]]
        named = dict(zip(("inc", "Omega", "omega", "M"), angles, strict=True))
        sim.add(m=row["mass"].value, P=row["period"].value, e=row["eccentricity"], **named)
    predicted = transit_solution.transit_times(np.arange(30))
    assert u.allclose(predicted, transit_days(sim, 30) * u.day, rtol=0, atol=1 * u.s)


def test_radial_velocity_amplitude(transit_solution):
    best = transit_solution.candidates[0]
    # Lovis and Fischer (2010): 28.4329 m/s for Jupiter's mass, a year and the Sun.
    expected = 28.4329 * best.mass.to_value(u.M_jup) * best.orbit.period.to_value(u.yr) ** (-1 / 3)
    assert best.rv_amplitude.value == pytest.approx(
        expected / np.sqrt(1 - best.orbit.eccentricity**2), rel=2e-3
    )


@pytest.mark.slow
def test_full_dates_small_errors_and_a_period_range():
    given_times = near_resonant_transits()
    transits = TransitTimes(given_times.time + 2_455_000 * u.day, given_times.error / 3)
    solution = solved(transits, target_mass=3e-5 * M_sun, period_range=[14.5, 16.5] * u.day)
    assert np.all(np.abs(periods(solution) - 15.5) < 1.01)
    assert periods(solution)[0] == pytest.approx(15.45, rel=0.01)
    assert abs(solution.transit_times(transits.epoch[3]) - transits.time[3]) < 10 * u.min
    assert "scaling the stated errors" in " ".join(solution.notes)
    assert solution.verdict != "poor fit"


def assert_true_period_is_listed(seed):
    transits, planets = random_transits(np.random.default_rng(seed), count=40)
    solution = solved(transits)
    right = np.abs(periods(solution) / planets[1]["P"] - 1) < 0.01
    assert right[0] if solution.verdict == "unique" else right[:5].any()


@settings(max_examples=8)
@given(st.sampled_from(range(8)))
@pytest.mark.slow
def test_random_systems(seed):
    assert_true_period_is_listed(seed)


@pytest.mark.slow
def test_a_pair_in_a_resonance_of_high_order():
    transits, planets = random_transits(np.random.default_rng(375), count=40)
    solution = solved(transits)
    right = np.abs(periods(solution) / planets[1]["P"] - 1) < 0.01
    assert right[0] or solution.verdict == "ambiguous"
    if not right[:5].any():
        pytest.xfail("The scan's theory has no term for the 11:5 resonance.")


@pytest.mark.parametrize("stated", [1.0, 0.3])
def test_flat_times_show_no_perturber(stated):
    days = 7.3 * np.arange(40) + np.random.default_rng(0).normal(0, 1e-3, 40)
    days[7] += 0.02
    with pytest.raises(NoDetectionError):
        solved(TransitTimes(days * u.day, np.full(40, stated * 1e-3) * u.day))


def test_predictions_beside_a_heavy_inner_planet_are_converged():
    companion = {"m": 2e-3, "P": 5.2, "e": 0.1, "inc": np.pi / 2, "omega": 1.0, "M": 2.0}
    days = transit_days(simulation([NEAR_RESONANT[0] | {"P": 12.0}, companion]), 50) * u.day
    solution = solved(TransitTimes(days, np.ones(50) * u.s), period_range=[4.5, 6] * u.day)
    assert u.allclose(solution.transit_times(np.arange(50)), days, rtol=0, atol=1 * u.s)


def test_no_perturber_is_a_straight_line():
    days = 7.3 * np.arange(40) + np.random.default_rng(0).normal(0, 1e-3, 40)
    transits = TransitTimes(days * u.day, np.full(40, 1e-3) * u.day)
    solution = PerturberInverse.from_transits(transits, star_mass=M_sun).solve(perturbers=0)
    line = np.polyval(np.polyfit(np.arange(40), days, 1), [0, 100]) * u.day
    assert u.allclose(solution.transit_times([0, 100]), line, rtol=0, atol=1 * u.s)
    assert "mass" not in solution.planets["target"].uncertainty


@pytest.mark.parametrize(
    ("spacing", "curvature", "verdict", "words"),
    [
        (15, 8e-8, "ambiguous", "The fit needs the alternative 'changing period'"),
        (1, 3e-5, "poor fit", "The residuals form a pattern"),  # far faster than any tide
    ],
)
def test_a_curved_line_is_not_called_unique(spacing, curvature, verdict, words):
    epochs = spacing * np.arange(40)
    days = 7.3 * epochs + curvature * epochs**2 + np.random.default_rng(0).normal(0, 1e-3, 40)
    transits = TransitTimes(days * u.day, np.full(40, 1e-3) * u.day, epochs)
    solution = solve_quietly(
        PerturberInverse.from_transits(transits, star_mass=M_sun), perturbers=0
    )
    assert solution.verdict == verdict
    assert words in " ".join(str(solution).split())


def test_unusable_requests():
    few = TransitTimes(7.3 * np.arange(6) * u.day, np.ones(6) * u.min)
    with pytest.raises(InsufficientDataError, match="at least 9"):
        solved(few)
    with pytest.raises(InputError, match="needs a unit"):
        PerturberInverse.from_transits(few, star_mass=1.0)
    with pytest.raises(InputError, match="shorter first"):
        solved(few, period_range=[30, 20] * u.day)
    with pytest.raises(InputError, match="needs state vectors"):
        PerturberInverse.from_transits(few, star_mass=M_sun).solve("geometric")


def test_kepler_88(real_data):
    solution = published(real_data, "kepler88_b", 0.99)
    assert solution.verdict == "unique"
    assert periods(solution)[0] == pytest.approx(22.26, rel=0.01)
    assert solution.mass.to_value(u.M_earth) == pytest.approx(214, rel=0.15)
    by_rebound = transit_days(solution.to_rebound(), 135) * u.day
    assert u.allclose(solution.transit_times(np.arange(135)), by_rebound, rtol=0, atol=1 * u.s)


@pytest.mark.slow
def test_kepler_9(real_data):
    solution = published(real_data, "kepler9_b", 1.03)
    assert periods(solution)[0] == pytest.approx(38.99, rel=0.01)
    assert solution.mass.to_value(u.M_earth) == pytest.approx(30, rel=0.3)
    # Holding the mass and refitting the rest allows about two Earth masses.
    assert 1.5 < solution.uncertainty["mass"].to_value(u.M_earth) < 4


@pytest.mark.slow
def test_a_weak_real_signal_is_ambiguous(real_data):
    solution = published(real_data, "kepler18_c", 0.972)
    assert np.abs(periods(solution)[:5] / 14.859 - 1).min() < 0.01
    assert solution.verdict == "ambiguous"
    assert solution.candidates[0].probability < 0.8


def test_real_scatter_with_no_pattern_is_no_planet(real_data):
    with pytest.raises(NoDetectionError, match="larger noise"):
        published(real_data, "kepler307_b", 0.78)


def unevenly_stated(wave_days=0.0):
    """The scatter is the same throughout, but a third of the errors claim a tenth of it."""
    rng, epochs = np.random.default_rng(0), np.arange(150)
    days = 3.0 * epochs + wave_days * np.sin(epochs / 9) + rng.normal(0, 0.01, len(epochs))
    times = TransitTimes(days * u.day, np.where(epochs % 3, 0.01, 0.001) * u.day)
    return PerturberInverse.from_transits(times, star_mass=1 * u.M_sun)


def test_errors_that_are_far_too_small_get_a_floor_and_make_no_planet():
    solution = solve_quietly(unevenly_stated(), perturbers=0)
    assert solution.verdict != "poor fit"
    assert any("added in quadrature" in note for note in solution.notes)
    assert 0.005 * u.day < solution.residuals["error"].min() < 0.02 * u.day
    with pytest.raises(NoDetectionError):
        unevenly_stated().solve()


def test_a_floor_hides_no_wave():
    solution = solve_quietly(unevenly_stated(wave_days=0.015), perturbers=0)
    assert solution.verdict == "poor fit"


@pytest.mark.parametrize(("stated", "is_doubted"), [(1, False), (0.2, True)])
@pytest.mark.slow
def test_a_non_detection_doubts_itself_if_the_errors_are_far_too_small(stated, is_doubted):
    days = 10.0 * np.arange(30) * u.day + np.random.default_rng(1).normal(size=30) * u.min
    inverse = PerturberInverse.from_transits(
        TransitTimes(days, stated * u.min), star_mass=1 * u.M_sun, period_range=[24, 28] * u.day
    )
    with pytest.raises(NoDetectionError) as raised:
        inverse.solve()
    assert ("the search missed" in str(raised.value)) == is_doubted
