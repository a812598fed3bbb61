"""The command for transit times, on several planets and files."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from perturber import TransitTimes
from perturber._cli.main import main

from exoplanets import resonant_pair, simulated_kepler_88, star_velocities
from systems import NEAR_RESONANT, simulation


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    named = {
        name: [f"{day + 2457000},0.0003" for day in times.time.value]
        for name, times in resonant_pair().items()
    }
    whole = [f"{name},{row}" for name, rows in named.items() for row in rows]
    nights = np.linspace(3, 500, 20)
    speeds = star_velocities(simulation(NEAR_RESONANT), nights) / 1000
    files = {
        "all.csv": ["planet,time,error", *whole],
        "early.csv": ["planet,time,error", *whole[:30]],
        "late.csv": ["planet,time,error", *whole[30:]],
        "rv.csv": ["bjd,shift,err", *map("{},{},0.001".format, nights + 2457000, speeds)],
        **{f"{name}.csv": ["time,error", *rows] for name, rows in named.items()},
    }
    for name, lines in files.items():
        Path(name).write_text("\n".join(lines) + "\n")


def run(capsys, options):
    status = main(f"transits {options} --star-mass 1 --perturbers 0 --json".split())
    printed = capsys.readouterr()
    return printed.err if status else json.loads(printed.out)["candidates"][0]


@pytest.mark.parametrize(
    "options",
    [
        "all.csv --planet b,c",
        "b.csv c.csv",
        "early.csv late.csv --target-mass b=10",
        "all.csv --velocities rv.csv --velocity-unit km/s --velocity-columns velocity=shift",
    ],
)
def test_the_planets_are_taken_together(capsys, options):
    assert run(capsys, options)["c_mass_kg"] == pytest.approx(1.99e26, rel=0.1)


def test_what_is_known_goes_into_the_fit(capsys):
    known = "--known-planet c=15.449+-0.002 --target-mass c=0.1+-0.05Mjup --target-radius 3"
    main(
        f"transits b.csv {known} --star-mass 1 --star-mass-error 0.1 --perturbers 0 --json".split()
    )
    found = json.loads(capsys.readouterr().out)
    assert found["converged"]
    assert found["candidates"][0]["c_mass_kg"] == pytest.approx(1.99e26, rel=0.1)
    for words in ("from its radius, 3 earthRad", "0.1 +- 0.05 jupiterMass", "1 +- 0.1 solMass"):
        assert words in " ".join(found["notes"])


def test_one_planet_of_a_table_is_the_target(capsys):
    assert run(capsys, "all.csv --planet c")["target_period_days"] == pytest.approx(15.45, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("all.csv --target-mass 5", "--target-mass b=10Mearth"),
        ("all.csv --target-radius e=2", "--target-radius names 'e'. Choose from b, c"),
        ("all.csv --target-mass b=5 --target-radius b=2", "mass and radius both"),
        ("all.csv --known-planet 30", "--known-planet c=15.4"),
        ("all.csv --star-mass-error 0", "--star-mass-error must be greater than zero"),
        ("all.csv --starts 30", "seeks no planet"),
        ("all.csv --velocities rv.csv", "--velocity-columns"),
        ("all.csv --velocity-unit km/s", "needs --velocities"),
        ("all.csv --planet b,e", "no planet 'e'"),
        ("b.csv c.csv --planet e", "Choose from b, c"),
    ],
)
def test_mistakes_name_the_option(capsys, options, message):
    assert message in run(capsys, options)


def test_the_posterior_and_the_limits_are_saved(capsys):
    run(capsys, "b.csv --posterior draws.ecsv --limits limits.ecsv")
    assert len(QTable.read("draws.ecsv")["target_period"]) == 2000
    assert QTable.read("limits.ecsv").colnames == ["period", "mass"]


def test_nothing_found_gives_limits(capsys):
    days = 10 * np.arange(40) + np.random.default_rng(0).normal(0, 1e-3, 40)
    Path("flat.csv").write_text("time,error\n" + "".join(f"{day},0.001\n" for day in days))
    assert main(["transits", "flat.csv", "--star-mass", "1", "--limits", "limits.ecsv"]) == 1
    printed = capsys.readouterr()
    assert "could hide" in printed.out
    assert "no signal" in printed.err
    assert len(QTable.read("limits.ecsv")) == 60


def test_the_example_times_are_those_that_rebound_gives():
    days = [float(line.split(",")[1]) for line in simulated_kepler_88()[1:]]
    assert TransitTimes.simulated().time.value == pytest.approx(days, abs=2e-5)


def test_the_exoplanet_example_is_labelled_and_finds_its_planet(capsys):
    assert main(["exoplanet"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("These times are SIMULATED")
    found, true = ([float(cell) for cell in line.split()[1:]] for line in lines[-2:])
    assert found == pytest.approx(true, rel=0.02)


def test_the_options_for_the_noise_reach_both_kinds_of_data(capsys):
    velocities = "--velocities rv.csv --velocity-unit km/s --velocity-columns velocity=shift"
    noise = "--timing-jitter 6s --velocity-jitter 1+-0.5 --rotation 20+-1 --no-outliers"
    solving = "--star-mass 1 --perturbers 0 --effort quick"
    assert main(f"transits all.csv {velocities} {noise} {solving}".split()) == 0
    notes = " ".join(capsys.readouterr().out.split())
    for words in ("jitter 0.1 min", "normal, 1 +- 0.5 m / s", "20 +- 1 d", "Gaussian errors"):
        assert words in notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--velocity-jitter 2", "needs --velocities"),
        ("--rotation 20 --no-effects", "which --no-effects turns off"),
        ("--timing-jitter=-1", "jitter must be greater than zero"),
    ],
)
def test_unusable_options_for_the_noise(capsys, options, words):
    assert main(f"transits all.csv --star-mass 1 {options}".split()) == 1
    assert words in capsys.readouterr().err
