"""`TransitTimes`, from arrays and from tables."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

from perturber import InputError, PerturberWarning, TransitTimes

EPOCHS = np.array([3, 4, 6, 7, 10, 11])
LINEAR = 55.5 + 10.25 * EPOCHS
MINUTES = np.array([12.0, -7.0, 3.5, -20.0, 9.0, 1.5])
DAYS = LINEAR + MINUTES / 1440
TWO = np.full(6, 2.0)
ERRORS = TWO / 1440
MRT = """\
Title: Transit times
Authors: None
Table: Timing
================================================================================
Byte-by-byte Description of file: table1.txt
--------------------------------------------------------------------------------
   Bytes Format Units Label  Explanations
--------------------------------------------------------------------------------
   1-  7 F7.2   ---   KOI    Planet
   9- 11 I3     ---   N      Transit number
  13- 21 F9.4   d     tn     Expected time; BJD-2454900
  23- 28 F6.1   min   O-C    Timing variation
  30- 32 F3.1   min   E_O-C  Upper error
  34- 36 F3.1   min   e_O-C  Lower error
--------------------------------------------------------------------------------
""" + "".join(
    f"{koi:7.2f} {epoch:3d} {time + koi - 142.01:9.4f} {offset:6.1f} 2.5 1.5\n"
    for koi in (142.01, 377.01)
    for epoch, time, offset in zip(EPOCHS, LINEAR, MINUTES, strict=True)
)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)), ""])


def assert_is_sample(transits):
    assert_allclose(transits.time.to_value(u.day), DAYS, rtol=0, atol=1e-9)
    assert_allclose(transits.error.to_value(u.min), 2)
    assert_equal(transits.epoch - transits.epoch[0], EPOCHS - 3)


TABLES = [
    table("epoch,time,sigma", EPOCHS, DAYS, ERRORS),
    table("", EPOCHS, DAYS, ERRORS).replace(",", " "),
    table("tnum,tc,tcerr", EPOCHS, DAYS, ERRORS),
    table("E,T_mid (BJD_TDB - 2454900),Uncertainty (min)", EPOCHS, DAYS, TWO),
    table("BJD-2454833,err_s", DAYS, 60 * TWO),
    table("Mid-transit time,-1sigma,+1sigma", DAYS, -0.5 * ERRORS, 1.5 * ERRORS),
    table("transit_time,time_err_lo_min,time_err_hi_min", DAYS, TWO - 1, TWO + 1),
    table("n,tn,TTVn,e_TTVn", EPOCHS, LINEAR, MINUTES / 1440, ERRORS),
    table("tc,O-C [min],e_O-C", LINEAR, MINUTES, TWO),
    table("n,tc,O-C [min],e_tc", EPOCHS, DAYS, MINUTES, ERRORS),
    table("n,tn,ttv,error", EPOCHS, DAYS, MINUTES / 1440, ERRORS),
    table("t_calc,t_obs,sigma_t", LINEAR, DAYS, ERRORS),
    table("ID,BJD_mid,Error", range(6), DAYS, ERRORS),
    table("ID,Midpoint,Midpoint error", [1, 2, 1, 2, 1, 2], DAYS, ERRORS),
    table("Epoch (BJD),Error", DAYS, ERRORS),
    table("Epoch,Tc", EPOCHS, [f"{day} \N{PLUS-MINUS SIGN} {2 / 1440}" for day in DAYS]),
    table("N,Tc", EPOCHS, [f"{day} +{1 / 1440} -{3 / 1440}" for day in DAYS]),
    table("n,Tc", EPOCHS, [f"{day:.10f}(13888889)" for day in DAYS]),
    table("n,tc,err,ref", EPOCHS, DAYS, ERRORS, ["One et al. 2009"] * 6).replace(",", " "),
    table("Transit number,Mid time,Error", EPOCHS, DAYS, ERRORS).replace(",", "   "),
]


@pytest.mark.parametrize("text", TABLES, ids=[text.partition("\n")[0] for text in TABLES])
def test_the_columns_in_common_use(save, text):
    assert_is_sample(TransitTimes.read(save(text)))


def test_one_planet_of_a_machine_readable_catalogue(save):
    for planet in (142.01, "KOI-142.01"):
        transits = TransitTimes.read(save(MRT), planet=planet)
        assert_is_sample(transits)
        assert_equal(transits.epoch, EPOCHS)
    for planet in (None, "b"):
        with pytest.raises(InputError, match=r"142\.01, 377\.01"):
            TransitTimes.read(save(MRT), planet=planet)


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits", "ascii.csv"])
@settings(max_examples=5)
@given(order=st.permutations(range(6)))
def test_rows_are_sorted_and_repeats_merged(save, form, order):
    path, rows = save(""), QTable({"time": DAYS * u.day, "error_min": TWO})
    rows[[*order, order[0]]].write(path, format=form, overwrite=True)
    assert_is_sample(TransitTimes.read(path))


def test_full_julian_dates_come_back_as_times(save):
    full = DAYS + 2454900
    for transits in (
        TransitTimes.read(save(table("BJD_TDB,error", full, ERRORS))),
        TransitTimes(full * u.day, 2 * u.min),
        TransitTimes(Time(full, format="jd", scale="tdb").tt, 2 * u.min),
    ):
        assert transits.time.scale == "tdb"
        assert_allclose(transits.time.jd, full, rtol=0, atol=1e-9)
    in_utc = TransitTimes.read(save(table("BJD_UTC,error", full, ERRORS)))
    assert_allclose((in_utc.time.jd - full) * 86400, 66.184, atol=0.01)


def test_bare_errors_in_minutes_are_queried(save):
    path = save(table("time,sigma", DAYS, TWO))
    with pytest.raises(InputError, match="too large for days"):
        TransitTimes.read(path)
    assert_is_sample(TransitTimes.read(path, error_unit="min"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("12,188.75,0.001", "line 8.*at least 1.00 periods"),
        ("12,250.25,0.001", "line 8.*at least 7.00 periods"),
        ("9,153.0,0.001", "line 8.*occultations"),
        ("12.5,183.6,0.001", "line 8.*occultations"),
        ("12.3,178.5,0.001", "line 8.*not a transit number"),
        ("12,178.5,0", "line 8.*positive"),
        ("12,178.5", "line 8.*3 fields"),
        ("12,178.5,", "line 8.*positive"),
        ("12,178.5?,0.001", "line 8.*not a number"),
        ("12,2455078.5,0.001", "line 8.*zero point"),
    ],
)
def test_a_bad_row_costs_that_row(save, row, message):
    with pytest.warns(PerturberWarning, match=message):
        assert_is_sample(TransitTimes.read(save(TABLES[0] + row)))


@pytest.mark.parametrize(("gaps", "shift"), [((1, 2), 0.15), ((1, 4), 0.15), ((2, 6), 0.05)])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_epochs_are_inferred_through_gaps_and_large_variations(gaps, shift, seed):
    rng = np.random.default_rng(seed)
    steps = rng.integers(*gaps, 60)
    steps[30] += 12
    epochs, period = np.cumsum(steps) - steps[0], rng.uniform(1, 200)
    shifts = shift * np.sin(2 * np.pi * epochs / rng.uniform(10, 60) + rng.uniform(0, 7))
    assert_equal(TransitTimes(period * (epochs + shifts) * u.day, 1 * u.min).epoch, epochs)


def test_an_ambiguous_count_is_refused_until_a_period_settles_it():
    epochs = np.array([0, 1, 2, 3, 500, 501, 502, 503])
    time = (10 * epochs + 0.1 * np.array([1, -1, -1, 1, -1, 1, 1, -1])) * u.day
    with pytest.raises(InputError, match="ambiguous"):
        TransitTimes(time, 1 * u.min)
    assert_equal(TransitTimes(time, 1 * u.min, period=10.0005 * u.day).epoch, epochs)


def test_a_period_tells_that_every_other_transit_was_missed():
    time = [0, 20, 40, 80] * u.day
    assert TransitTimes(time, 1 * u.min).epoch.tolist() == [0, 1, 2, 4]
    assert TransitTimes(time, 1 * u.min, period=10.1 * u.day).epoch.tolist() == [0, 2, 4, 8]


def test_times_with_no_period_are_refused():
    with pytest.raises(InputError, match="period"):
        TransitTimes(np.random.default_rng(0).uniform(3, 20, 25).cumsum() * u.day, 1 * u.min)


@pytest.mark.parametrize(
    "arguments",
    [
        (DAYS, 1 * u.min),
        (DAYS * u.day, 0.001),
        (DAYS * u.day, -1 * u.min),
        (DAYS * u.day, [1, 2, 3] * u.min),
        (DAYS * u.day, 1 * u.min, EPOCHS + 0.5),
        (DAYS * u.day, 1 * u.min, EPOCHS[1:]),
        ([] * u.day, 1 * u.min),
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        TransitTimes(*arguments)


def test_the_object_is_weighted_immutable_and_picklable():
    errors = np.arange(1.0, 7.0)
    transits = pickle.loads(pickle.dumps(TransitTimes(DAYS * u.day, errors * u.min, EPOCHS)))
    assert transits.period.value == pytest.approx(np.polyfit(EPOCHS, DAYS, 1, w=1 / errors)[0])
    transits.epoch[0] = 99
    assert transits.epoch[0] == 3
    with pytest.raises(AttributeError):
        transits.time = None
    assert repr(TransitTimes(5 * u.day, 1 * u.min)) == "<TransitTimes: 1 transit, day 5.00 to 5.00>"


def test_real_tables_read_and_their_epochs_can_be_inferred(real_data):
    paths = sorted((real_data / "transits").glob("*.csv"))
    assert paths
    for path in paths:
        epochs, days, errors = np.loadtxt(path, delimiter=",", skiprows=1).T
        transits = TransitTimes.read(path)
        assert_equal(
            [transits.epoch, transits.time.value, transits.error.value], [epochs, days, errors]
        )
        assert_equal(TransitTimes(transits.time, transits.error).epoch, epochs - epochs[0])


def test_negative_offsets_in_brackets_are_refused_only_if_they_are_needed(save):
    offsets = [f"({-each})" if each < 0 else each for each in MINUTES]
    with pytest.raises(InputError, match=r"line 3.*may be a negative number"):
        TransitTimes.read(save(table("n,tn,O-C [min],e_O-C", EPOCHS, LINEAR, offsets, TWO)))
    observed = save(table("n,tc,O-C [min],e_tc", EPOCHS, DAYS, offsets, ERRORS))
    assert_allclose(TransitTimes.read(observed).time.to_value(u.day), DAYS)
