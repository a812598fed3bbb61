"""The noise models and `with_noise`, against dense matrices and SciPy's densities."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from scipy import stats

from perturber import (
    InputError,
    PerturberInverse,
    Prior,
    RadialVelocities,
    TransitTimes,
)
from perturber._base.immutable import record_of
from perturber._inference.noise_proposal import FamilyMixture
from perturber._model.process import Process
from perturber._model.whitening import Whitening

from exoplanets import activity_covariance
from systems import solve_quietly

SPEED, SUN = u.m / u.s, 1 * u.M_sun
RNG = np.random.default_rng(0)
NIGHTS, SPEEDS = np.sort(RNG.uniform(0, 150, 30)), RNG.normal(0, 5, 30)
LAGS = np.abs(NIGHTS[:, None] - NIGHTS)
TIMES = TransitTimes(np.arange(30) * 5 * u.day + RNG.normal(size=30) * u.min, 1 * u.min)
VELOCITIES = RadialVelocities(NIGHTS * u.day, SPEEDS * SPEED, 2 * SPEED)


def problem(times=TIMES, velocities=None):
    return PerturberInverse.from_transits(times, star_mass=SUN, velocities=velocities)


def noise_of(times=TIMES, velocities=None):
    return record_of(problem(times, velocities)).objective(0).datasets[-1].noise


def log_likelihood(noise, residuals, **values):
    lane = np.array([[values.get(each.name, 1.0) for each in noise.parameters]])
    return noise.log_likelihood(residuals[:, None], lane)[0]


def with_free_offset(covariance, values):
    """The log density, with an offset whose prior is Gaussian and 100 km/s wide."""
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), np.c_[np.ones(len(values)), values])
    (own, shared), _ = whitened.T @ whitened
    gain = shared**2 / (own + 1e-10) - np.log1p(1e10 * own)
    return stats.multivariate_normal(cov=covariance).logpdf(values) + gain / 2


@pytest.mark.parametrize("spots", [(23.0, 4.0, 3.0, 0.4), (1.3, 60.0, 0.6, 2.0)])
def test_activity_has_the_density_of_its_dense_covariance(spots):
    noise = noise_of(velocities=VELOCITIES.with_noise(outliers=False))
    names = "rotation_period", "activity_amplitude", "activity_lifetime", "activity_harmonics"
    ours = log_likelihood(
        noise, SPEEDS, jitter=1.5, effect=5, **dict(zip(names, spots, strict=True))
    )
    assert ours == pytest.approx(
        with_free_offset(activity_covariance(NIGHTS, *spots) + 6.25 * np.eye(30), SPEEDS)
    )


def test_a_known_covariance_and_a_fixed_jitter_leave_no_parameter():
    known = 9 * np.exp(-((LAGS / 20) ** 2))
    velocities = VELOCITIES.with_noise(
        jitter=150 * u.cm / u.s, covariance=known * SPEED**2, outliers=False, effects=False
    )
    noise = noise_of(velocities=velocities)
    assert not noise.parameters
    assert log_likelihood(noise, SPEEDS) == pytest.approx(
        with_free_offset(known + 6.25 * np.eye(30), SPEEDS)
    )


def test_faint_activity_is_no_activity_however_heavy_the_tails():
    noise, speeds = noise_of(velocities=VELOCITIES), np.r_[SPEEDS[:-1], 80.0]
    faint = {"jitter": 3.0, "degrees_of_freedom": 3.0, "activity_amplitude": 1e-4}
    without, beside = (log_likelihood(noise, speeds, effect=k, **faint) for k in (0, 5))
    assert beside == pytest.approx(without, abs=0.02)


def test_a_process_whitens_as_its_dense_covariance_does():
    sigma, red = np.linspace(1, 2, 30), 9 * np.exp(-LAGS / 12)
    noise = Whitening(
        sigma, np.empty((30, 0)), process=Process(NIGHTS, np.array([1 / 12, 0, 0, 9]))
    )
    inverse = np.linalg.inv(red + np.diag(sigma**2))
    for each in (noise, noise.with_process_as_terms()):
        whitening = each.whiten(np.eye(30))
        np.testing.assert_allclose(whitening.T @ whitening, inverse, atol=1e-9)
    np.testing.assert_allclose(noise.correlated(SPEEDS), red @ inverse @ SPEEDS)


def test_the_proposal_for_the_noise_draws_from_its_own_density():
    noise, rng = noise_of(velocities=VELOCITIES), np.random.default_rng(1)
    proposal = FamilyMixture.at(noise, SPEEDS, np.empty(0), rng)[0]
    first = proposal.draw(40_000, rng)
    for cubes in (first, proposal.redrawn(first, rng)):
        assert np.mean(np.exp(-proposal.log_density(cubes))) == pytest.approx(1, abs=0.25)
        shares = [each.holds(cubes).mean() for each in noise.families]
        np.testing.assert_allclose(shares, proposal.weights, atol=0.01)


def test_the_options_set_the_parameters_of_the_model():
    def names(times):
        return [name.removeprefix("target_") for name in problem(times).model(0).names[2:]]

    assert names(TIMES.with_noise(effects=False)) == ["error_scale", "jitter", "degrees_of_freedom"]
    assert names(TIMES.with_noise(jitter=0 * u.s, outliers=False, effects=False)) == []
    assert "spot_amplitude" not in names(TIMES)
    fixed = names(TIMES.with_noise(rotation=12 * u.day))
    assert "spot_amplitude" in fixed
    assert "rotation_period" not in fixed
    given = TIMES.with_noise(
        jitter=Prior.uniform(0 * u.min, 3 * u.min), rotation=Prior.normal(12 * u.day, 1 * u.day)
    )
    model = pickle.loads(pickle.dumps(problem(given).model(0)))
    drawn = model.prior_transform(np.random.default_rng(0).random((1000, len(model.names))))
    drawn = dict(zip(model.names, drawn.T, strict=True))
    assert stats.kstest(drawn["target_jitter"] * 1440, stats.uniform(0, 3).cdf).pvalue > 0.01
    assert stats.kstest(drawn["target_rotation_period"], stats.norm(12, 1).cdf).pvalue > 0.01


def test_with_no_free_noise_the_evidence_is_that_of_a_straight_line():
    known = 4 * np.exp(-np.abs(np.subtract.outer(range(30), range(30))) / 3) * u.min**2
    times = TIMES.with_noise(jitter=0 * u.s, covariance=known, outliers=False, effects=False)
    solution = solve_quietly(inverse := problem(times), perturbers=0)
    covariance = (known + np.eye(30) * u.min**2).to_value(u.day**2)
    design = np.vander(np.arange(30.0), 2)
    normal = design.T @ np.linalg.solve(covariance, design)
    line = design @ np.linalg.solve(
        normal, design.T @ np.linalg.solve(covariance, TIMES.time.value)
    )
    height = stats.multivariate_normal(line, covariance).logpdf(TIMES.time.value)
    # The prior is uniform over a tenth in ln(period), and over a whole period in the first time.
    exact = height + np.log(2 * np.pi / np.sqrt(np.linalg.det(normal)) / (0.1 * 5 * 5))
    assert solution.evidence["log_evidence"][0] == pytest.approx(exact, abs=0.1)
    assert "a known covariance" in " ".join(solution.notes)
    assert len(inverse.posterior(solution, 50)) == 50
    with pytest.raises(InputError, match="options of with_noise"):
        problem().posterior(solution)


@pytest.mark.parametrize(("data", "unit"), [(TIMES, u.min), (VELOCITIES, SPEED)])
def test_unusable_options(data, unit):
    lopsided = np.eye(30) + np.eye(30, k=1)
    for options, words in (
        ({"covariance": np.eye(29) * unit**2}, r"shape \(29, 29\).*30 measurements"),
        ({"covariance": np.ones(30) * unit**2}, "shape"),
        ({"covariance": np.eye(30)}, "needs a unit"),
        ({"covariance": np.eye(30) * unit}, "Give it in a unit"),
        ({"covariance": -np.eye(30) * unit**2}, "not positive"),
        ({"covariance": (lopsided + lopsided.T - 1.5 * np.eye(30)) * unit**2}, "not positive"),
        ({"covariance": lopsided * unit**2}, "not symmetric"),
        ({"jitter": -1 * unit}, "greater than zero"),
        ({"jitter": 1.0}, "needs a unit"),
        ({"rotation": Prior.normal(1 * u.kg, 1 * u.kg)}, "needs a unit that converts"),
        ({"rotation": 9 * u.day, "effects": False}, "turns off"),
        ({"outliers": "no"}, "True or False"),
    ):
        with pytest.raises(InputError, match=words):
            data.with_noise(**options)


def test_a_join_keeps_the_instruments_and_the_noise_but_refuses_a_covariance():
    days = 2459000 + 5.0 * np.arange(12)
    early = TransitTimes(days[:7] * u.day, 2 * u.min, instrument="A")
    late = TransitTimes(days[6:] * u.day, 1 * u.min, instrument="B")
    joined = early.with_noise(effects=False).join(late)
    assert "".join(joined.instrument) == "AAAAAABBBBBB"
    assert "target_effect" not in problem(joined).model(0).names
    with pytest.raises(InputError, match="Join the tables first"):
        early.join(late.with_noise(covariance=np.eye(6) * u.min**2))
    with pytest.raises(InputError, match="instrument has shape"):
        TransitTimes(days * u.day, 1 * u.min, instrument=["A", "B"])


def test_the_instrument_column_follows_its_rows(tmp_path):
    rows = [f"{k},{2459000 + 5 * k},0.001,{'TESS' if k < 4 else 'Cheops'}" for k in range(9)]
    rows[1], rows[7] = rows[1].replace("TESS", "tess "), "7,2459035,-1,Hubble"
    (path := tmp_path / "times.csv").write_text(
        "\n".join(["epoch,time,error,telescope", *rows[::-1]])
    )
    with pytest.warns(match="not a positive number"):
        assert TransitTimes.read(path).instrument.tolist() == ["TESS"] * 4 + ["Cheops"] * 4
    with pytest.warns(match="not a positive number"):
        assert set(TransitTimes.read(path, columns={"instrument": None}).instrument) == {""}
