"""The decoder and the table reader that every kind of file goes through."""

import gzip

import astropy.units as u
import pytest
from astropy.time import Time

from perturber import InputError
from perturber._formats import text
from perturber._formats.dates import TIME_COLUMNS, parse_times, time_column
from perturber._formats.table import read_table

COLUMNS = {"body": ["body"], **TIME_COLUMNS, "x": ["x"], "vx": ["vx"]}
CLEAN = "body,jd,x [km]\nb,2451545.5,1.25\nc,2451546.5,-2500.5\n"
HEADER, ROWS = CLEAN.split("\n", 1)
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{code: CLEAN.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page in a comment": ("# Besançon\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER + '\nb,"2451545,5","1,25"\nc,"2451546,5","-2500,5"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with tabs": CLEAN.replace(",", "\t").replace("b\t", "b\t\t"),
    "spaces": CLEAN.replace(",", "   "),
    "markdown": "| body | jd | x [km] |\n|---|---|---|\n|b|2451545.5|1.25|\n|c|2451546.5|-2500.5|",
    "capitals": HEADER.upper() + "\n" + ROWS,
    "title": "The body and its x against time\n\nExported,2024-01-01,\n" + CLEAN,
    "commented header": "# by jd and x\n# " + CLEAN,
    "comments": CLEAN.replace("1.25\n", "1.25  # cloudy\n# c,1,2\n\n,,\n"),
    "fortran": CLEAN.replace("1.25", "0.125D+01"),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "index column": "," + CLEAN.replace("\nb", "\n0,b").replace("\nc", "\n1,c"),
    "header repeated": CLEAN.replace("\nc", f"\n{HEADER}\nc"),
    **{name: CLEAN.replace("x [km]", name) for name in ("x (km)", "x_km", "X/km")},
    "units row": "body,jd,x\n,d,km\n" + ROWS,
    "commented units row": "# body jd x\n# - d km\n" + ROWS.replace(",", " "),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(save, content):
    table = read_table(save(content), COLUMNS)
    assert table.need("body").text() == ["b", "c"]
    assert table.need("time").numbers().tolist() == [2451545.5, 2451546.5]
    assert table.need("x").numbers_in(u.km, "unit", None).tolist() == [1.25, -2500.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04", "save it as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut-off gzip"),
        (HEADER, "no rows"),
        (ROWS, "no line of column names.*columns="),
        (ROWS + HEADER, "line 1: data come before"),
        (CLEAN + "d,2451547.5", "line 4.*cut off"),
        (CLEAN + "d,2451547.5,1,5", "line 4.*decimal comma"),
        (CLEAN + 'd,2451547.5,"1,500"', "line 4.*thousands"),
        (CLEAN + "d,2451547.5,1_5", "line 4.*not a plain number"),
        (CLEAN + "d,2451547.5,#DIV/0!", "line 4.*a spreadsheet wrote"),
        (CLEAN + "d,2451547.5,", "line 4.*not a number"),
        (CLEAN + "d,2451547.5,inf", "line 4.*not finite"),
        (HEADER + "\nb,2451545.5,1.250E+03" * 30 + "\nb,2451545.5,1.25", "line 32.*cut off"),
        (CLEAN.replace("[km]", "[furlongs]"), "unknown unit"),
        (CLEAN.replace("[km]", "[kg]"), "needs a unit such as"),
        (CLEAN.replace(" [km]", ""), "has no unit"),
        (CLEAN.replace("body", "x"), "could each be the x"),
    ],
)
def test_a_doubtful_file_is_refused_by_name_with_its_cause(save, content, message):
    path = save(content)
    with pytest.raises(InputError, match=message) as caught:
        read_table(path, COLUMNS).need("x").numbers_in(u.km, "unit", None)
    assert path.name in str(caught.value)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_table(path, COLUMNS)


def test_size_is_limited_before_and_after_unpacking(save, monkeypatch):
    with pytest.raises(InputError, match="too large"):
        text.read_text(save(gzip.compress(b"0" * 20_000_000, mtime=0)))
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="too large"):
        text.read_text(save(CLEAN))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("vx_km_s", "km/s"),
        ("VX (KM/S)", "km/s"),
        ("vx [km s-1]", "km/s"),
        ("v_x_kms", "km/s"),
        ("vx_au_per_day", "au/d"),
        ("vx [m/s]", "m/s"),
        ("vx [mm/s]", "mm/s"),
        ("vx [1e3 km/s]", "Mm/s"),
    ],
)
def test_units_in_headings(save, heading, unit):
    table = read_table(save(f"jd,{heading}\n1,2\n"), COLUMNS)
    assert table.need("vx").stated_unit() == u.Unit(unit)


@pytest.mark.parametrize(
    ("heading", "cell", "scale"),
    [
        ("jd", "2451545.25", "tdb"),
        ("JD_UTC", "2451545.25", "utc"),
        ("time (MJD, TT)", "51544.75", "tt"),
        ("JD-2450000", "1545.25", "tdb"),
        ("time", "2000-01-01 18:00", "tdb"),
        ("time", "2000-01-01T18:00:00Z", "utc"),
        ("date_ut", "2000 01 01.75", "ut1"),
        ("date", "A.D. 2000-Jan-01 18:00:00.0000 TDB", "tdb"),
        ("date", "1 January 2000 18:00", "tdb"),
        ("date;UTC", "2000/01/01;18:00:00", "utc"),
    ],
)
def test_ways_to_write_an_instant(save, heading, cell, scale):
    table = read_table(save(f"x;{heading}\n1;{cell}\n"), COLUMNS)
    assert parse_times(time_column(table), None, None) == Time("2000-01-01 18:00", scale=scale)


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("time", "01/02/2000", "line 2.*unambiguous"),
        ("time", "2000-02-30", "line 2.*unambiguous"),
        ("time", "2451545.5", "time_format"),
        ("jd", "51544.5", "line 2.*not a full Julian date"),
        ("mjd", "2451545.5", "line 2.*too large"),
        ("time_tdb", "2000-01-01T00:00Z", "line 2.*elsewhere in tdb"),
    ],
)
def test_a_doubtful_instant_is_refused(save, heading, cell, message):
    table = read_table(save(f"x,{heading}\n1,{cell}\n"), COLUMNS)
    with pytest.raises(InputError, match=message):
        parse_times(time_column(table), None, None)


def test_a_julian_date_keeps_digits_beyond_one_float(save):
    table = read_table(save("x,jd\n1,2451545.000000000123\n"), COLUMNS)
    time = parse_times(time_column(table), None, None)
    assert (time.jd1 - 2451545) + time.jd2 == pytest.approx(1.23e-10, abs=1e-15)
