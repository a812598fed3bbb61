"""The commands and their options."""

import argparse
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import astropy.units as u

from .._core.frames import FRAMES
from .._inference.effort import EFFORTS
from .._version import __version__
from . import values
from .noise import add_noise_options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="perturber",
        description="Find unseen planets from their pull on known ones.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"perturber {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_options in (
        ("neptune", "hide Neptune, then find it by the paper's geometric method", _neptune),
        ("exoplanet", "find an unseen exoplanet in simulated transit times", lambda _: None),
        ("solve", "find a perturber from DE440, or from files of state vectors", _solve),
        ("transits", "weigh exoplanets and find their perturbers from transit times", _transits),
        ("sky", "find a perturber from sky positions; with no file, Le Verrier's", _sky),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        add_options(command)
        command.set_defaults(posterior=None, limits=None, starts=None)
        if add_options is not _neptune:
            command.add_argument(
                "--perturbers",
                type=values.to_count,
                default=1,
                metavar="N",
                help="how many unseen bodies: 0, 1 (the default), 2 and so on, or auto",
            )
        _search_options(command.add_argument)
        _jobs_option(command.add_argument, default=1)
        add = command.add_argument_group("output").add_argument
        _output(add)
        if add_options is not _neptune:
            add("--posterior", metavar="FILE", help="draw from the posterior, and save as ECSV")
            add("--limits", metavar="FILE", help="save the heaviest body that could hide, as ECSV")
    _survey(
        commands.add_parser(
            "survey",
            help="search every system in tables of transit times",
            description="Search every system in tables of transit times. Run again, it goes on "
            "where it stopped.",
            allow_abbrev=False,
        )
    )
    return parser


def shows_progress(arguments: argparse.Namespace) -> bool:
    return sys.stderr.isatty() if arguments.progress is None else arguments.progress


def given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of these options that were typed, as keyword arguments."""
    typed = {name: getattr(arguments, name) for name in names}
    return {
        name: dict(value) if name.endswith("columns") else value
        for name, value in typed.items()
        if not (value is None or (isinstance(value, list) and not value))
    }


def _neptune(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--start", default="1781-03-13", metavar="DATE", help="default: %(default)s")
    add("--stop", default="2020-03-13", metavar="DATE", help="default: %(default)s")
    add("--step", type=values.to_quantity(u.day), help="in days, or such as '2 h'")
    add("--frame", choices=FRAMES, default="sun-equator", help="default: the paper's, %(default)s")
    add("--method", choices=("geometric", "auto"), default="geometric", help="default: %(default)s")


def _solve(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="*", metavar="FILE", help="Horizons tables, or one CSV, ECSV or FITS table")
    add("--target", required=True, metavar="NAME", help="the perturbed body")
    add("--hide", help="bodies to leave out, such as neptune", **_name_list())
    add("--method", choices=("auto", "geometric"), default="auto", help="default: %(default)s")
    add("--frame", choices=FRAMES, help="of the result; for a plain table, of the table")
    add(
        "--mass",
        action="append",
        type=values.to_named_mass,
        default=[],
        metavar="NAME=MASS",
        help="such as ceres=9.38e20kg or b=3Mearth; may be repeated",
    )
    add = command.add_argument_group("without files").add_argument
    add("--start", metavar="DATE", help="such as 1781 or 1781-03-13")
    add("--stop", metavar="DATE")
    add("--kernel", metavar="FILE", help="an SPK file to use instead of DE440")
    add = command.add_argument_group("with files").add_argument
    add(
        "--with-planets",
        help="planets to add from DE440, such as mercury,venus,earth,mars",
        **_name_list(),
    )
    add = command.add_argument_group("what a plain table does not state").add_argument
    add(
        "--central-mass",
        type=values.to_quantity(u.M_sun),
        metavar="MASS",
        help="in solar masses, or with a unit",
    )
    _columns_option(add, "body=name,x=2")
    add(
        "--position-error",
        type=values.to_quantity(u.km, bare=False),
        metavar="LENGTH",
        help="such as 50km",
    )
    for name in ("length", "velocity", "time"):
        add(f"--{name}-unit", metavar="UNIT")
    _time_options(add)
    add = command.add_argument_group("what a Horizons table without its header lacks").add_argument
    add("--body", metavar="NAME")
    add("--center", metavar="NAME")
    add("--units", help="KM-S, KM-D or AU-D")
    add("--table-frame", metavar="FRAME")


def _transits(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="mid-transit times of one planet or several")
    add(
        "--star-mass",
        required=True,
        type=values.to_quantity(u.M_sun),
        metavar="MASS",
        help="in solar masses",
    )
    _star_mass_error_option(add)
    for option, unit, example, meaning in (
        ("--target-mass", u.M_earth, "MASS", "in Earth masses; with no error, it is held fixed"),
        ("--target-radius", u.R_earth, "RADIUS", "in Earth radii, which sets a prior on the mass"),
        ("--known-planet", u.day, "PERIOD", "in days, to add a planet that has no transit times"),
    ):
        add(
            option,
            action="append",
            type=values.to_measurement(unit),
            default=[],
            metavar=f"[NAME=]{example}[+-ERROR]",
            help=f"{meaning}; may be repeated",
        )
    add(
        "--starts",
        action="extend",
        type=values.to_periods,
        metavar="PERIODS",
        help="periods to search about as well, in days, such as 41.3,20.6",
    )
    _period_range_option(add)
    add(
        "--planet", action="append", default=[], metavar="NAMES", help="such as b,c; all by default"
    )
    add(
        "--period",
        type=values.to_quantity(u.day),
        help="the target's, in days, to number transits that have no epoch",
    )
    _columns_option(add, "time=Tmid,error=2")
    _transit_table_options(add)
    add = command.add_argument_group("the star's radial velocities").add_argument
    add("--velocities", metavar="FILE", help="times, velocities, errors and perhaps instruments")
    add("--velocity-unit", metavar="UNIT", help="where the file states none; m/s by default")
    add("--velocity-error-unit", metavar="UNIT", help="if that of the errors differs")
    _columns_option(add, "time=0,velocity=RV", "--velocity-columns")
    add("--velocity-time-system", metavar="NAME", help="such as BJD-2450000, if not stated")
    add_noise_options(command, is_one_star=True)


def _sky(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("file", nargs="?", metavar="FILE", help="times, right ascensions and declinations")
    add("--frame", choices=("icrs", "apparent"), help="of the file; required with one")
    add("--target", metavar="NAME", help="the planet observed")
    add(
        "--target-mass",
        type=values.to_quantity(u.M_earth),
        metavar="MASS",
        help="in Earth masses, if it is not a planet",
    )
    add("--hide", help="planets that count as unknown", **_name_list())
    add("--date", help="the night to point on; by default the last observed")
    add("--body", metavar="NAME", help="which to take from a table of several")
    _columns_option(add, "time=0,ra=1,dec=2")
    add("--error-unit", metavar="UNIT", help="where the file states none, such as arcsec")
    _time_options(add)


def _survey(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="TABLE", help="mid-transit times, perhaps with a system column")
    add(
        "-o",
        "--output",
        required=True,
        type=values.to_text,
        metavar="FOLDER",
        help="for the outcomes",
    )
    either = command.add_mutually_exclusive_group(required=True).add_argument
    either(
        "--star-mass",
        type=values.to_quantity(u.M_sun),
        metavar="MASS",
        help="of all, in solar masses",
    )
    either(
        "--stars", metavar="TABLE", help="each system's name and star mass, and what else is known"
    )
    _star_mass_error_option(add)
    either = command.add_mutually_exclusive_group().add_argument
    _jobs_option(either, default=None)
    either(
        "--scheduler", type=values.to_text, metavar="ADDRESS", help="of a Dask cluster to run on"
    )
    add(
        "--time-limit",
        type=values.to_quantity(u.s),
        metavar="TIME",
        help="for each system, in seconds, or such as '10 min'",
    )
    add(
        "--perturbers",
        type=values.to_count,
        default="auto",
        metavar="N",
        help="how many unseen bodies: 0, 1, 2 and so on, or auto (the default)",
    )
    _period_range_option(add)
    _search_options(add)
    add("--json", action="store_true", help="print the summary as JSON")
    _progress_option(add)
    add = command.add_argument_group("what the tables do not state").add_argument
    _columns_option(add, "system=KIC,time=Tmid")
    _columns_option(add, "name=KIC,mass=2", "--star-columns")
    _transit_table_options(add)
    add_noise_options(command, is_one_star=False)


def _search_options(add: Callable[..., Any]) -> None:
    add(
        "--effort",
        choices=tuple(EFFORTS),
        default="normal",
        help="quick is a first look, and thorough takes about ten times as long as normal",
    )
    add(
        "--seed",
        type=values.to_seed,
        default=0,
        metavar="N",
        help="of the random starts and draws; default: %(default)s",
    )


def _star_mass_error_option(add: Callable[..., Any]) -> None:
    add(
        "--star-mass-error",
        type=values.to_quantity(u.M_sun),
        metavar="MASS",
        help="the 1-sigma error of --star-mass, in solar masses; by default it is exact",
    )


def _period_range_option(add: Callable[..., Any]) -> None:
    add(
        "--period-range",
        nargs=2,
        type=values.to_quantity(u.day),
        metavar=("MIN", "MAX"),
        help="of the perturber, in days",
    )


def _transit_table_options(add: Callable[..., Any]) -> None:
    add("--error-unit", metavar="UNIT", help="where the file states none, such as min")
    add(
        "--coord",
        metavar="'RA DEC'",
        help="of the star, such as '06:30:32.8 +29:40:20', to convert JD_UTC or HJD",
    )
    add("--time-system", metavar="NAME", help="such as BJD_UTC or BJD-2454900, if not stated")


def _jobs_option(add: Callable[..., Any], default: int | None) -> None:
    add(
        "--jobs",
        type=values.to_jobs,
        default=default,
        metavar="N",
        help="cores to use; one by default",
    )


def _columns_option(add: Callable[..., Any], example: str, name: str = "--columns") -> None:
    add(
        name,
        action="extend",
        type=values.to_columns,
        metavar="ROLE=COLUMN",
        help=f"headings, or positions counted from zero, such as {example}",
    )


def _time_options(add: Callable[..., Any]) -> None:
    add("--time-format", choices=("jd", "mjd", "iso"))
    add("--time-scale", choices=("tdb", "tt", "utc", "ut"))


def _output(add: Callable[..., Any]) -> None:
    add("--json", action="store_true", help="print JSON instead of the report")
    add("-o", "--output", metavar="FILE", help="save the solution as ECSV")
    add("--plot", metavar="FILE", help="save a one-page summary, as PNG, PDF or SVG")
    add("--overwrite", action="store_true", help="replace those files if they exist")
    _progress_option(add)


def _progress_option(add: Callable[..., Any]) -> None:
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar; by default only on a terminal",
    )


def _name_list() -> dict[str, Any]:
    """Settings of an option that takes comma-separated names, and may be repeated."""
    return {"action": "extend", "type": values.to_names, "default": [], "metavar": "NAMES"}
