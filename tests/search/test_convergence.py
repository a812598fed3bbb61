"""The search's check on itself, the modes that no theory points to, and the caller's starts."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest

from perturber import InputError, PerturberInverse, PerturberWarning, Solution, TransitTimes
from perturber._base.immutable import from_record, record_of
from perturber._base.workers import Workers
from perturber._core import parameters as par
from perturber._data.transits import dataset
from perturber._inference.convergence import _with_best_draw
from perturber._inference.levels import Level
from perturber._inference.proposal import Sampled
from perturber._inference.smc import Particles
from perturber._inference.starts import Starts
from perturber._inference.verdict import Doubts, judge
from perturber._search import repeats
from perturber._search.modes import Modes, with_starts
from perturber._search.proposals import Context, Scan
from perturber._search.refine import linearized_at

from exoplanets import observed, published, resonant_pair
from hidden_planets import hidden_planet
from systems import NEAR_RESONANT, near_resonant_transits, simulation, solve_quietly, transit_days

SUN = 1 * u.M_sun


@pytest.fixture
def blinded(monkeypatch):
    """A search whose scans and random starts both pass over the true period, of 15.45 days."""

    def elsewhere(objective, rows):
        is_true = np.abs(2 * np.pi / np.exp(rows[:, -8]) / 15.45 - 1) < 0.1
        return rows if objective.focus else rows[~is_true]

    scans, draws = dataset.with_one_more, dataset.random_starts
    monkeypatch.setattr(
        dataset,
        "with_one_more",
        lambda own, *rest: (Scan(elsewhere(own, each.starts)) for each in scans(own, *rest)),
    )
    monkeypatch.setattr(
        dataset, "random_starts", lambda own, *rest: elsewhere(own, draws(own, *rest))
    )


def test_a_clear_answer_has_converged_and_a_saved_one_says_so(transit_solution, tmp_path):
    transit_solution.write(tmp_path / "saved.ecsv")
    assert transit_solution.verdict == "unique"
    assert transit_solution.converged is Solution.read(tmp_path / "saved.ecsv").converged is True


def test_the_geometric_method_has_nothing_to_converge(neptune_geometric):
    assert neptune_geometric.converged


def test_a_quick_look_is_never_unique():
    inverse = PerturberInverse.from_transits(resonant_pair(), star_mass=SUN)
    with pytest.warns(PerturberWarning, match="not been checked.*effort='normal'"):
        solution = inverse.solve(perturbers=0, effort="quick")
    assert (solution.verdict, solution.converged) == ("ambiguous", False)


def test_an_orbit_that_no_other_search_reaches_has_not_converged(monkeypatch):
    monkeypatch.setattr(repeats, "from_random_starts", lambda own, leaders, *_: leaders[:0])
    monkeypatch.setattr(repeats, "from_hops", lambda own, leaders, *_: leaders[:0])
    for name in ("scan_again", "scan_briefly"):
        monkeypatch.setattr(repeats, name, lambda own, _: np.empty((0, len(own.base) + 8)))
    inverse = PerturberInverse.from_transits(
        near_resonant_transits(), star_mass=SUN, period_range=[15, 16] * u.day
    )
    with pytest.warns(PerturberWarning, match="only one of its independent searches.*thorough"):
        assert not inverse.solve().converged


def test_an_unstable_orbit_is_not_unique(monkeypatch):
    monkeypatch.setattr(dataset, "keeps_apart", lambda *_: False)
    inverse = PerturberInverse.from_transits(resonant_pair(), star_mass=SUN)
    with pytest.warns(PerturberWarning, match="unstable"):
        assert inverse.solve(perturbers=0).verdict == "ambiguous"


@pytest.mark.slow
def test_a_search_that_misses_says_so(blinded):
    days = transit_days(simulation(NEAR_RESONANT), 60)
    precise = observed(days, 1e-5, np.random.default_rng(0))
    solution = solve_quietly(PerturberInverse.from_transits(precise, star_mass=SUN))
    assert not u.isclose(solution.period, 15.45 * u.day, rtol=0.01)
    assert not solution.converged
    assert "has not converged" in str(solution)


@pytest.mark.parametrize("kind", ["period", "candidate"])
def test_a_start_finds_what_the_search_misses_and_gets_no_favour(blinded, transit_solution, kind):
    start = 15.3 * u.day if kind == "period" else transit_solution.candidates[0]
    inverse = PerturberInverse.from_transits(near_resonant_transits(), star_mass=SUN)
    solution = solve_quietly(inverse, starts=[start], effort="quick")
    assert u.isclose(solution.period, transit_solution.period, rtol=1e-4)
    logs = [each.candidates[0].log_evidence for each in (solution, transit_solution)]
    # A prior that was narrowed to the start would add about four.
    assert logs[0] == pytest.approx(logs[1], abs=1.5)


def test_an_answer_is_carried_to_other_data_and_another_star(transit_solution):
    times = near_resonant_transits()
    later = TransitTimes(times.time[20:], times.error[20:], times.epoch[20:])
    objective = record_of(PerturberInverse.from_transits(later, star_mass=0.8 * SUN)).objective(1)
    result = record_of(transit_solution)
    rows = np.array(Starts.of(objective, [], [(result, result.fits[:1])]).rows)
    left = objective.residuals(rows, objective.steps(rows) / 8)[:, 0] * u.day
    assert u.allclose(left, transit_solution.residuals["after"][20:, 0], rtol=0, atol=20 * u.s)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"starts": [50 * u.day]}, "50 d, outside the range.*12 to 20 d"),
        ({"starts": [15.0]}, "needs a unit"),
        ({"starts": "15 d"}, "must be periods"),
        ({"starts": [15] * u.day, "perturbers": 0}, "seeks no planet"),
    ],
)
def test_unusable_starts(options, words):
    inverse = PerturberInverse.from_transits(
        near_resonant_transits(), star_mass=SUN, period_range=[12, 20] * u.day
    )
    with pytest.raises(InputError, match=words):
        inverse.solve(**options)


@pytest.mark.slow
def test_two_giants_in_resonance_are_weighed():
    shared = {"inc": np.pi / 2, "omega": 0.7}
    giants = [
        {"m": 1.5e-3, "P": 30.0, "e": 0.12, "M": 0.0, **shared},
        {"m": 3e-3, "P": 61.0, "e": 0.02, "M": 0.3, **shared},
    ]
    sim, rng = simulation(giants), np.random.default_rng(0)
    times = {
        name: observed(transit_days(sim, count, number), 2e-3, rng)
        for name, count, number in (("b", 30, 1), ("c", 15, 2))
    }
    solution = solve_quietly(PerturberInverse.from_transits(times, star_mass=SUN), perturbers=0)
    masses = [each.mass.to_value(u.M_sun) for each in solution.planets.values()]
    assert solution.converged
    assert masses == pytest.approx([1.5e-3, 3e-3], rel=0.05)


@pytest.mark.slow
def test_toi_4504_c_and_d_reach_their_stated_errors(real_data):
    solution = solve_quietly(published(real_data, "toi4504", 0.885), perturbers=0)
    times = TransitTimes.read_all(real_data / "systems" / "toi4504.csv").values()
    errors = np.concatenate([each.error for each in times])
    assert np.sum((solution.residuals["after"][:, 0] / errors).to(u.one) ** 2) < 40


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "star", "planets", "period"),
    [("toi4504", 0.885, "c", 41.3), ("kepler419", 1.39, "b", 675.5)],
)
def test_a_giants_perturber_is_first(real_data, name, star, planets, period):
    solution = solve_quietly(published(real_data, name, star, planets))
    assert u.isclose(solution.period, period * u.day, rtol=0.01)
    assert solution.candidates[0].chi2 < 2 * len(solution.residuals)


@pytest.mark.slow
def test_a_period_that_leads_only_by_its_prior_volume_is_not_unique():
    """Beside two giants, a small planet fits equally well at several periods."""
    inverse, period, _ = hidden_planet(1190)
    solution = solve_quietly(inverse)
    assert solution.verdict == "ambiguous" or u.isclose(solution.period, period * u.day, rtol=0.02)


def test_a_close_rival_is_named_and_shown(transit_solution):
    result = record_of(transit_solution)
    objective = record_of(
        PerturberInverse.from_transits(near_resonant_transits(), star_mass=SUN)
    ).objective(1)
    objective = replace(objective, noise=objective.fitted_noise(result.fits[0].row))
    best, second, third = result.fits[:3]
    sure = Doubts("", "")
    verdicts = [
        judge(objective, [best, second, replace(third, chi2=best.chi2 + lag)], (0, 0), [], sure)
        for lag in (-5, 5, 15)
    ]
    assert [each[0] for each in verdicts] == ["ambiguous", "ambiguous", "unique"]
    assert verdicts[0][1].startswith("The first candidate is over 99% probable, but another fits")
    fits = best, second, replace(third, chi2=best.chi2)
    assert "\n  3 " in str(from_record(Solution, replace(result, fits=fits)))
    assert "\n  3 " not in str(transit_solution)


@pytest.fixture
def poor_modes(transit_solution):
    """A fit with the wrong mass, under the noise that it leaves; and the right one."""
    row = record_of(transit_solution).fits[0].row
    inverse = PerturberInverse.from_transits(near_resonant_transits(), star_mass=SUN)
    objective, poor = record_of(inverse).objective(1), row.copy()
    par.bodies(poor)[-1, par.MASS] += 0.5
    rough = linearized_at(objective, objective.base)
    objective = replace(rough, fineness=1, noise=rough.fitted_noise(poor))
    return Modes(rough, objective, poor[None], Scan(poor[None])), row


def test_draws_that_outdo_every_mode_lead_the_search(poor_modes):
    modes, row = poor_modes
    points, rng = modes.objective.to_points(np.tile(row, (20, 1))), np.random.default_rng(0)
    draws = Particles(points, points[:, :0], *np.zeros((2, 20)), np.arange(20), 20)
    found = _with_best_draw(
        Level(modes, Sampled(None, draws, 0.0), rng), [], Context(rng, Workers())
    )
    assert found.objective.noise.scale < 1.3 < 2 < modes.objective.noise.scale
    assert par.gms(found.rows[0])[-1] == pytest.approx(par.gms(row)[-1], rel=0.05)


def test_inflated_errors_are_dropped_once_the_leader_does_without(poor_modes):
    modes, row = poor_modes
    found = with_starts(modes._replace(rows=row[None]), row[None], Workers())
    assert found.objective.noise.scale < 1.3 < 2 < modes.objective.noise.scale


@pytest.mark.slow
def test_a_planet_is_sought_although_the_observed_two_can_be_bent_to_hide_it():
    inverse, period, _ = hidden_planet(2140)
    solution = solve_quietly(inverse)
    assert solution.verdict == "ambiguous"
    assert any(u.isclose(each.period, period * u.day, rtol=0.02) for each in solution.candidates)
