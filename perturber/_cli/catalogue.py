"""The systems that a survey's tables hold, each read when its turn comes."""

from argparse import Namespace
from collections.abc import Iterator, Mapping

from .. import InputError, PerturberError, PerturberInverse, TransitTimes
from .._arguments import to_period_range
from .._base.immutable import from_record
from .._data.transits.reading.planets import planet_key
from .._data.transits.reading.stars import Stars
from .._data.transits.reading.systems import Member, read_systems
from .._data.transits.reading.table import Options, planet_transits
from .noise import noise_options
from .planets import problem_of, star_mass
from .wording import in_options


class Catalogue(Mapping[str, PerturberInverse]):
    def __init__(self, arguments: Namespace) -> None:
        self._stars = _stars(arguments)
        self._star_mass = None if self._stars else star_mass(arguments)
        self._period_range = arguments.period_range
        self._noise = noise_options(arguments, "timing_jitter")
        to_period_range(self._period_range)
        self._options = Options.checked(
            arguments.error_unit, None, arguments.coord, arguments.time_system
        )
        paths, columns = list(dict.fromkeys(arguments.files)), dict(arguments.columns or {})
        self._systems = read_systems(paths, columns, self._options)
        if arguments.coord is not None and len(self) > 1:
            raise InputError(
                f"--coord is the position of one star, and there are {len(self)} systems. Give "
                "their times as BJD, or survey each alone."
            )

    def require_any(self) -> None:
        """A fault that every system has is one of the command, and no outcome to record."""
        errors = []
        for system in self:
            try:
                self[system]
            except PerturberError as error:
                errors.append(error)
            else:
                return
        raise errors[0]

    def __getitem__(self, system: str) -> PerturberInverse:
        try:
            return self._problem(system)
        except PerturberError as error:
            raise type(error)(in_options(error)) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._systems)

    def __len__(self) -> int:
        return len(self._systems)

    def _problem(self, system: str) -> PerturberInverse:
        if isinstance(members := self._systems[system], InputError):
            raise members
        names = [member.planet for member in members]
        mass = self._stars.mass(system, names) if self._stars else self._star_mass
        planets = self._planets(members)
        known = self._stars.planets(system, list(planets)) if self._stars else {}
        return problem_of(planets, known, star_mass=mass, period_range=self._period_range)

    def _planets(self, members: list[Member]) -> dict[str, TransitTimes]:
        """A planet that is in several tables is joined."""
        planets: dict[str, TransitTimes] = {}
        spellings: dict[str | float, str] = {}
        for planet, rows in members:
            try:
                times = from_record(TransitTimes, planet_transits(rows, self._options))
            except InputError as error:
                whose = f"Planet {planet!r} cannot be read. " * (len(members) > 1)
                raise InputError(f"{whose}{error}") from None
            name = spellings.setdefault(planet_key(planet), planet)
            planets[name] = planets[name].join(times) if name in planets else times
        return {name: each.with_noise(**self._noise) for name, each in planets.items()}


def _stars(arguments: Namespace) -> Stars | None:
    if arguments.stars is None:
        if arguments.star_columns:
            raise InputError("--star-columns needs --stars. Give a table too.")
        return None
    if arguments.star_mass_error is not None:
        raise InputError(
            "--star-mass-error goes with --star-mass. With --stars, give the table a column "
            "'mass_error'."
        )
    try:
        return Stars(arguments.stars, dict(arguments.star_columns or {}))
    except InputError as error:
        raise InputError(str(error).replace(" columns=", " star_columns=")) from None
