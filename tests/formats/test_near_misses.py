"""Tables that resemble a known layout or a special case, and must not be misread for it."""

import io
import re

import numpy as np
import pytest
from astropy.io import fits

from perturber import InputError, PerturberWarning, RadialVelocities, SkyPositions, TransitTimes

DAYS = [2457001.6, 2457004.7, 2457211.6, 2457230.6, 2457240.6, 2457250.7]
SPEEDS = [12.5, -8.4, 3.7, -14.6, 2.2, 7.1]
VIZIER = (
    "#Table\tJ_x:\n#Column\tInst\t(a5)\tInstrument\n#Column\tBJD\t(F9.3)\tDate (BJD-2450000)\n"
    "#Column\tRV\t(F5.1)\tSpeed\n#Column\te_RV\t(F3.1)\tError\n"
)
VIZIER_ALL = VIZIER + "Inst\tBJD\tRV\te_RV\n \td\tm/s\tm/s\n---\t---\t---\t---"


def rows(heading, form, ending=""):
    lines = [
        form.format(
            t=day,
            mjd=day - 2400000.5,
            rjd=day - 2400000,
            short=day - 2450000,
            v=speed,
            n=n,
            half=n // 3,
            letter="AB"[n % 2],
            minutes=5 + 5 * (n % 3),
            tc=DAYS[0] + 3.5 * n,
            day=3 * n + 10,
        )
        for n, (day, speed) in enumerate(zip(DAYS, SPEEDS, strict=True))
    ]
    return "\n".join([heading, *lines]) + ending + "\n"


@pytest.mark.parametrize(
    ("text", "options", "instruments"),
    [
        (rows("bjd,rv,err,note", "{t},{v},1.5,x", " nightly mean"), {}, 1),
        (rows("# T0 (BJD-2450000) = 7000.1\nMJD,RV,error", "{mjd},{v},1.5"), {}, 1),
        (rows("# MJD is JD - 2,400,000\nMJD,RV,error", "{rjd},{v},1.5"), {}, 1),
        (rows("MJD,BJD-2450000,RV,err", "{mjd},{short},{v},1.5"), {"columns": {"time": 0}}, 1),
        (rows("bjd,rv,err,jitter,offset,tel", "{t},{v},1.5,0,0,{letter}"), {}, 2),
        (rows("bjd,rv,err,inst,tel", "{t},{v},1.5,,{letter}"), {}, 2),
        (rows("bjd,rv,e_rv,RVcor", "{t},{v},1.5,0.3"), {}, 1),
        (rows("bjd,avc,e_avc,rv,e_rv", "{t},,,{v},1.5"), {}, 1),
        (rows("bjd,rv,err,Spec", "{t},{v},1.5,{letter}"), {}, 2),
        (rows("bjd,rv,rv_err,rv_sigma", "{t},{v},1.5,1.5"), {}, 1),
        (rows("epoch,object,rv,rv_err", "{mjd},0,{v},1.5"), {"velocity_unit": "m/s"}, 1),
        (rows("epoch,object,rv (m/s),rv_err", "{mjd},0,{v},1.5"), {}, 1),
        (rows("bjd\trv\terr\tbis\tinst", "{t}\t{v}\t1.5\t#N/A\t{letter}"), {}, 2),
        (rows(VIZIER_ALL, " \t{short}\t{v}\t1.5"), {}, 1),
        (rows(VIZIER_ALL, "A\t{short}\t{v}\t1.5", "\n\n#Table\tJ_empty:"), {}, 1),
        (rows(VIZIER + "BJD\tRV\te_RV", "{short}\t{v}\t1.5"), {}, 1),
    ],
)
def test_velocities_are_read_whole(save, text, options, instruments):
    read = RadialVelocities.read(save(text), **options)
    assert read.bjd.jd == pytest.approx(DAYS, abs=1e-6)
    assert (list(read.velocity.value), set(read.error.value)) == (SPEEDS, {1.5})
    assert len(set(read.instrument)) == instruments


@pytest.mark.parametrize(
    ("text", "words", "count"),
    [
        (rows("bjd,rv,err,outlier", "{t},{v},1.5,", "maybe"), "line 7.*not a flag", 6),
        (rows("BJD,RV_mlc_nzp,e_RV_mlc_nzp,FLAG", "{t},{v},1.5,0", "1024"), "line 7.*FLAG", 5),
        (
            rows("bjd,inst,rv,err", "{t},A,{v},1.5", "\n#N/A,A,3.3,1.5"),
            "line 8: this row is left out",
            6,
        ),
        (rows(VIZIER_ALL, "A\t{short}\t{v}\t1.5", "\nA\t73"), "line 15.*cut off", 6),
    ],
)
def test_a_doubtful_row_is_named(save, text, words, count):
    with pytest.warns(PerturberWarning, match=words):
        assert len(RadialVelocities.read(save(text))) == count


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        (RadialVelocities, rows("bjd,rv,rv_err,rv_std", "{t},{v},1.5,9"), "each be the error"),
        (RadialVelocities, rows("star,comp,bjd,rv,err", "X,{letter},{t},{v},1.5"), "several stars"),
        (RadialVelocities, rows("name,comp,bjd,rv,err", "X{half},A,{t},{v},1.5"), "several stars"),
        (RadialVelocities, rows("system,star,t,rv,err", "BJD,X{half},{t},{v},1"), "several stars"),
        (RadialVelocities, rows("", "{t} {v} 1.5 {minutes}"), "no known layout"),
        (RadialVelocities, 2 * rows(VIZIER_ALL, "A\t{short}\t{v}\t1.5"), "several of VizieR's"),
        (TransitTimes, rows("tc,tc_err,tc_std", "{tc},0.001,0.009"), "each be the error"),
        (TransitTimes, rows("date,err", "2020.01.{day},0.001"), "no time of day"),
        (TransitTimes, rows("date,err", "2020-01-{day} 00:00:00,0.001"), "no time of day"),
        (TransitTimes, rows("date,err", "2020-01-{day} 03:00,0.01", "\n2020-01-28,0.01"), "line 8"),
    ],
)
def test_a_doubtful_table_is_refused(save, kind, text, words):
    with pytest.raises(InputError, match=words):
        kind.read(save(text))


def test_row_numbers_are_no_stars_but_components_are(save):
    assert len(RadialVelocities.read_all(save(rows("id,bjd,rv,err", "{n},{t},{v},1.5")))) == 1
    binary = save(rows("star,comp,bjd,rv,err", "X,{letter},{t},{v},1.5"))
    with pytest.raises(InputError, match="several stars under one name"):
        RadialVelocities.read_all(binary)
    assert list(RadialVelocities.read_all(binary, columns={"star": "comp"})) == ["A", "B"]


def test_a_row_that_lacks_only_the_corrected_velocity_is_named(save):
    text = rows("bjd,avc,e_avc,rv,e_rv", "{t},{v},1.7,{v},1.5", "\n2457300.1,nan,nan,3,1.5")
    with pytest.warns(
        PerturberWarning, match="most corrected|line 8: this row is left out"
    ) as caught:
        assert len(RadialVelocities.read(save(text))) == 6
    assert len(caught) == 2


def test_blocks_of_ades_may_begin_with_the_time(save):
    second = "\nobsTime|dec|ra|stn\n2020-01-28T03:00:00Z|4.7|10.7|568"
    text = rows("obsTime|ra|dec|stn", "2020-01-{day}T03:00:00Z|10.{n}|4.{n}|568", second)
    assert SkyPositions.read(save(text), frame="icrs").coord.ra.deg[-1] == pytest.approx(10.7)


@pytest.mark.parametrize(("prefix", "declared"), [("", "xmlns"), ("a:", "xmlns:a")])
def test_ades_may_have_a_namespace(save, prefix, declared):
    fields = "<obsTime>2020-01-2{n}T03:00:00Z</obsTime><ra>10.{n}</ra><dec>4.{n}</dec>"
    places = "".join(f"<optical>{fields.format(n=n)}</optical>" for n in (1, 2, 3))
    text = f'<ades {declared}="urn:example">{places}</ades>'
    path = save(re.sub("(</?)", rf"\1{prefix}", text))
    assert SkyPositions.read(path, frame="icrs").coord.ra.deg == pytest.approx([10.1, 10.2, 10.3])


def test_summary_rows_are_no_planets(save):
    text = rows("planet,epoch,tc,err", "b,{n},{tc},0.001", "\nMean,2,2457010,1\nMax,5,2457019,1")
    with pytest.warns(PerturberWarning, match="line 8, line 9.*summary"):
        assert list(TransitTimes.read_all(save(text))) == ["b"]


def test_one_mistyped_epoch_does_not_hide_a_plain_layout(save):
    with pytest.warns(PerturberWarning, match="line 8.*epoch"):
        assert (
            len(TransitTimes.read(save(rows("", "{n} {tc} 0.001", "\n6.2 2457022.6 0.001")))) == 6
        )


def test_a_comment_defines_the_mjd_of_sky_positions_too(save):
    text = rows("# MJD = JD - 2400000\nmjd,ra_deg,dec_deg", "{rjd},10.{n},4.{n}")
    assert SkyPositions.read(save(text), frame="icrs").time.jd == pytest.approx(DAYS, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "unit", "step", "start", "keys", "first"),
    [
        ("TMID", "d", 3.5, 0, {"BJDREFI": 2457000, "TIMEUNIT": "days"}, 0),
        ("TIME", "BJD - 2457000, days", 3.5, 0, {"TIMEUNIT": "d", "TIMEZERO": 0.25}, 0.25),
        ("TMID", None, 302400.0, 0, {"MJDREF": 57000.0, "TIMEUNIT": "s"}, 0.5),
        ("TMID", "s", 302400, 0, {"MJDREF": 57000.0, "TIMEOFFS": 8640}, 0.6),
        ("BJD", "d", 3.5, 2457000.1, {"MJDREF": 57000.0, "TIMEOFFS": 8640}, 0.1),
    ],
)
def test_fits_times_count_as_their_own_header_says(save, name, unit, step, start, keys, first):
    days = start + step * np.arange(5)
    times = fits.Column(name, "D" if days.dtype == float else "K", unit, array=days)
    table = fits.BinTableHDU.from_columns([times, fits.Column("ERROR", "D", "d", array=[1e-3] * 5)])
    table.header.update(keys)
    primary, stream = fits.PrimaryHDU(), io.BytesIO()
    if "MJDREF" in keys:
        primary.header.update(MJDREFI=50000, MJDREFF=0.0)
    fits.HDUList([primary, table]).writeto(stream)
    read = TransitTimes.read(save(stream.getvalue()))
    assert read.bjd[0].jd == pytest.approx(2457000 + first, abs=1e-8)
    assert np.diff(read.bjd.jd) == pytest.approx(3.5)
