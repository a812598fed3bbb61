"""The planets and velocities that the files of one star hold."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import InputError, PerturberInverse, RadialVelocities, TransitTimes
from .._data.transits.reading.planets import planet_key
from .arguments import given

_READING = ("columns", "error_unit", "coord", "time_system")
_VELOCITIES_ONLY = (
    "velocity_unit",
    "velocity_error_unit",
    "velocity_columns",
    "velocity_time_system",
)


def transit_problem(arguments: Namespace) -> PerturberInverse:
    planets = _planets(arguments)
    masses: Any = dict(arguments.target_mass) or None
    if masses and None in masses:
        if len(planets) > 1 or len(masses) > 1:
            raise InputError(
                f"Say whose mass it is, as in --target-mass {next(iter(planets))}=10Mearth."
            )
        masses = masses[None]
    transits: Any = planets
    if len(planets) == 1:
        # A planet on its own is the "target", whatever the table calls it.
        ((name, transits),) = planets.items()
        masses = masses[name] if isinstance(masses, dict) and list(masses) == [name] else masses
    return PerturberInverse.from_transits(
        transits,
        target_mass=masses,
        velocities=_velocities(arguments),
        **given(arguments, ("star_mass", "period_range")),
    )


def _planets(arguments: Namespace) -> dict[str, TransitTimes]:
    """A name that is in several files is one planet. One with no name takes its file's."""
    paths, options = list(dict.fromkeys(arguments.files)), given(arguments, _READING)
    if arguments.period is not None and (len(paths) > 1 or len(arguments.planet) > 1):
        raise InputError("--period is one planet's. With several, give each table its epochs.")
    if len(paths) == 1:
        return _of_one_file(paths[0], arguments.planet, options | given(arguments, ("period",)))
    stems = [Path(path).stem for path in paths]
    planets: dict[str, TransitTimes] = {}
    for path, stem in zip(paths, stems, strict=True):
        for name, times in TransitTimes.read_all(path, **options).items():
            own = name if name != "target" else stem if stems.count(stem) == 1 else path
            planets[own] = planets[own].join(times) if own in planets else times
    by_key = {planet_key(name): name for name in planets}
    wanted = [name.strip() for text in arguments.planet for name in text.split(",")]
    for name in wanted:
        if planet_key(name) not in by_key:
            raise InputError(f"No file has a planet {name!r}. Choose from {', '.join(planets)}.")
    return {name: planets[name] for name in [by_key[planet_key(n)] for n in wanted] or planets}


def _of_one_file(path: str, wanted: list[str], options: dict[str, Any]) -> dict[str, TransitTimes]:
    if not wanted:
        if "period" in options:
            return {"target": TransitTimes.read(path, **options)}
        return TransitTimes.read_all(path, **options)
    planets = {}
    for text in wanted:
        with suppress(InputError):  # a name may hold a comma itself, as "142,01" does
            if "," in text:
                planets[text] = TransitTimes.read(path, planet=text, **options)
                continue
        for name in map(str.strip, text.split(",")):
            planets[name] = TransitTimes.read(path, planet=name, **options)
    return planets


def _velocities(arguments: Namespace) -> RadialVelocities | None:
    options = given(arguments, _VELOCITIES_ONLY)
    if arguments.velocities is None:
        for name in options:
            raise InputError(f"--{name.replace('_', '-')} needs --velocities. Give a file too.")
        return None
    try:
        return RadialVelocities.read(
            arguments.velocities,
            velocity_unit=arguments.velocity_unit,
            error_unit=arguments.velocity_error_unit,
            columns=options.get("velocity_columns"),
            time_system=arguments.velocity_time_system,
            coord=arguments.coord,
        )
    except InputError as error:
        # The same arguments of the transit times' reader have the shorter options.
        message = str(error)
        for name in ("columns", "error_unit", "time_system"):
            message = message.replace(f" {name}=", f" velocity_{name}=")
        raise InputError(message) from None
