"""Tables of radial velocities, as people publish them."""

import re

import astropy.units as u
import numpy as np
import pytest

from perturber import InputError, PerturberWarning, RadialVelocities

DAYS = 2457000 + np.array([1.5, 4.25, 9.75, 30.5, 31.5])
SPEEDS = np.array([12.5, -40.0, 31.25, 3.0, -8.5])


def rows(layout):
    return "\n".join(
        layout.format(t=day, short=day - 2450000, v=speed, km=speed / 1000)
        for day, speed in zip(DAYS, SPEEDS, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,velocity,error\n" + rows("{t},{v},2"),
        "time mnvel errvel tel\n" + rows("{t} {v} 2 k"),
        "BJD-2450000;RV [km/s];e_RV [m/s]\n" + rows("{short};{km};2"),
        "bjd\trv_kms\trv_err_kms\n" + rows("{t}\t{km}\t0.002"),
        "rjd\tvrad [km/s]\tsvrad\n" + rows("{t}\t{km}\t0.002").replace("24570", "570"),
        "BJD & RV (m/s) \\\\\n" + rows("{t} & ${v} \\pm 2$ \\\\"),
        rows("{t} {v} 2"),
        rows("{t} {v} 2 HIRES"),
    ],
)
def test_common_layouts(save, text):
    read = RadialVelocities.read(save(text + "\n"))
    np.testing.assert_allclose(read.velocity.to_value(u.m / u.s), SPEEDS)
    np.testing.assert_allclose(read.error.to_value(u.m / u.s), 2)
    np.testing.assert_allclose((read.time - read.time[0]).to_value(u.day), DAYS - DAYS[0])


@pytest.mark.parametrize("negative", [r"(\1)", r"\1-"])
def test_negative_velocities_in_an_accounting_style_are_refused(save, negative):
    text = re.sub(r"-([\d.]+)", negative, rows("{t},{v},2"))
    with pytest.raises(InputError, match=r"line 3.*may be a negative number"):
        RadialVelocities.read(save("bjd,rv,err\n" + text))


def test_a_bracketed_velocity_among_negative_ones_costs_only_its_row(save):
    path = save("bjd,rv,err\n" + rows("{t},{v},2").replace(",12.5,", ",(12.5),"))
    with pytest.warns(PerturberWarning, match="line 2: this row is left out"):
        assert list(RadialVelocities.read(path).velocity.value) == list(SPEEDS[1:])


def test_instruments_are_kept_with_their_rows(save):
    read = RadialVelocities.read(
        save("bjd,rv,err,inst\n2457009,1,2,B\n2457001,5,2,A\n2457010,3,2,b.\n")
    )
    assert list(read.instrument) == ["A", "B", "B"]
    assert list(read.velocity.value) == [5, 1, 3]


def test_kilometres_with_no_unit_are_refused_until_named(save):
    path = save("bjd,rv,err\n" + rows("{t},{km},0.002"))
    with pytest.raises(InputError, match="velocity_unit='km/s'"):
        RadialVelocities.read(path)
    read = RadialVelocities.read(path, velocity_unit="km/s")
    np.testing.assert_allclose(read.velocity.value, SPEEDS)


def test_errors_in_another_unit_are_noticed(save):
    with pytest.raises(InputError, match="units may differ"):
        RadialVelocities.read(save("bjd,rv,err\n" + rows("{t},{km},2")))


def test_a_bad_row_costs_that_row(save):
    text = "bjd,rv,err\n" + rows("{t},{v},2") + "\n2457040,3,0\n2457041,,\n"
    with pytest.warns(PerturberWarning, match="line 7"):
        assert len(RadialVelocities.read(save(text))) == len(DAYS)


def test_unknown_headings_show_the_remedy(save):
    path = save("bjd,shift,width\n" + rows("{t},{v},2"))
    with pytest.raises(InputError, match="columns="):
        RadialVelocities.read(path)
    read = RadialVelocities.read(path, columns={"velocity": "shift", "error": 2})
    np.testing.assert_allclose(read.velocity.value, SPEEDS)


def test_several_stars_are_refused(save):
    with pytest.raises(InputError, match="several stars"):
        RadialVelocities.read(save("star,bjd,rv,err\nA,2457001,1,2\nB,2457002,5,2\n"))


@pytest.mark.parametrize("heading", ["star", "name", "source_id", "Object name"])
def test_every_star_of_a_table(save, heading):
    lines = [rows("HD 1,{t},{v},2"), rows("HD 2,{t},{km},3"), "hd1,2457040.5,7,2", "HD 3,2457041,,"]
    path = save("\n".join([f"{heading},bjd,rv,err", *lines]))
    with pytest.warns(PerturberWarning, match="left out.* 1 of 3 stars.*HD 3"):
        stars = RadialVelocities.read_all(path)
    assert list(stars) == ["HD 1", "HD 2"]
    np.testing.assert_allclose(stars["HD 1"].velocity.value, [*SPEEDS, 7])
    np.testing.assert_allclose(RadialVelocities.read(path, star="HD-2").error.value, [3] * 5)


def test_a_table_that_names_no_star_holds_the_target(save):
    assert list(RadialVelocities.read_all(save(rows("{t} {v} 2")))) == ["target"]


@pytest.mark.parametrize(
    ("layouts", "words"),
    [
        (["A,{t},{v},2", ",{t},{v},2"], "Name the star in every row"),
        (["1.45749E+18,{t},{v},2"], "lost its last digits"),
        # The third star alone would pass for one in m/s.
        (["A,{t},{km},0.002", "B,{t},{km},0.002", "C,{t},{v},0.2"], "too small for m/s"),
        # The stars' own velocities lie far apart, which must not hide that each scatters little.
        (["A,{t},{km},2", "B,{t},90,2"], "scatters far less"),
    ],
)
def test_doubtful_tables_of_many_stars(save, layouts, words):
    with pytest.raises(InputError, match=words):
        RadialVelocities.read_all(save("\n".join(["star,bjd,rv,err", *map(rows, layouts)])))


def test_arrays_need_units_and_matching_shapes():
    with pytest.raises(InputError, match="needs a unit"):
        RadialVelocities(DAYS * u.day, SPEEDS, 2 * u.m / u.s)
    with pytest.raises(InputError, match="one for each of 5"):
        RadialVelocities(DAYS * u.day, SPEEDS * u.m / u.s, 2 * u.m / u.s, ["A", "B"])
