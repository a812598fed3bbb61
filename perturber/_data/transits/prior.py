"""What is assumed and expected of planets that are known by their transit times."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from scipy.special import ndtr

from ..._base.quantities import to_mass
from ..._core import parameters as par
from ..._core.types import Array
from ..._model.body_prior import BodyPrior, TiltPrior
from ..._model.prior import SystemPrior
from .population import exoplanets, likeness, likeness_transform

# Of each component of the eccentricity vector in a trial orbit, and the most eccentricity allowed.
ECCENTRICITY, MOST_ECCENTRIC = 0.05, 0.85
_SMALL, _MOST_ECCENTRIC_IF_SMALL = 1e-4, 0.55  # of the star's mass
TYPICAL_MASS = 10 * u.M_earth


@dataclass(frozen=True, eq=False)
class TransitPrior(SystemPrior):
    """Planets that are seldom eccentric, tilted or extreme, though the data may insist."""

    given_gms: tuple[float | None, ...] = ()  # of each observed planet, where it is held
    feels_each: bool = False  # whether some data show a planet's mass even if it is alone

    own_elements = (par.MOTION, par.LONGITUDE)
    unseen_tilt = TiltPrior(coplanar=0.9, width=np.tan(np.radians(12) / 2))
    motion_window = 0.05

    def observed(self, count: int) -> tuple[BodyPrior, ...]:
        """Their masses keep the default distribution, whatever the unseen are given."""
        each = zip(self.system.planets, self.observed_motions, self.given_gms, strict=True)
        if not self._is_felt(count):
            return tuple(BodyPrior(planet.name, motion) for planet, motion, _ in each)
        masses = exoplanets().mass_ratio
        return tuple(
            BodyPrior(planet.name, motion, self.eccentricity, None, masses if gm is None else None)
            for planet, motion, gm in each
        )

    def unknowns(self, count: int) -> int:
        """Each planet's period and phase; each further body's mass and eccentricity vector too.

        One is added for the first planet's eccentricity and mass, which rest mostly on the prior.
        """
        return 5 * count - (0 if self.feels_each else 3 if count == 1 else 2)

    def mass_density(self, rows: Array) -> Array:
        density = super().mass_density(rows)
        if self._expects_likeness:
            logs = par.bodies(rows)[:, self.weighed(par.count(rows)), par.MASS]
            ratios = logs - np.log(self.system.central_gm)
            density *= likeness(exoplanets().mass_ratio.sigmas(ratios))
        return density

    def mass_transform(self, shares: Array, count: int) -> Array:
        if self._expects_likeness:
            shares = ndtr(likeness_transform(shares))
        return super().mass_transform(shares, count)

    def allows(self, rows: Array) -> Array:
        is_small = par.gms(rows) < _SMALL * self.system.central_gm
        is_wild = is_small & (par.eccentricities(rows) > _MOST_ECCENTRIC_IF_SMALL)
        return super().allows(rows) & ~is_wild.any(axis=1)

    def mirror_images(self, rows: Array) -> Array:
        """Reflected in the observed planets' plane."""
        rows = rows.copy()
        par.bodies(rows)[..., par.TILT] *= -1
        return rows

    def notes(self, row: Array) -> list[str]:
        star, count = to_mass(self.system.central_gm).to_value(u.M_sun), par.count(row)
        is_fitted, is_tilted = self._is_felt(count), par.is_tilted(row).any()
        planets = f"{count} planets, coplanar and" if count > 1 else "one planet,"
        planets = "the observed planets in one plane," if is_tilted else planets
        circle = "" if is_fitted else " on a circle"
        sentences = [f"Assumed: {planets}{circle} seen edge-on, about a star of {star:.4g} M_sun."]
        if is_tilted:
            sentences.append(
                "The data demand a tilt for the unseen, so it is fitted; its mirror image fits as "
                "well."
            )
        for planet, gm in zip(self.system.planets, self.given_gms, strict=True):
            assert planet.transits is not None
            if gm is not None:
                mass = f"held at {to_mass(gm).to_value(u.M_earth):.4g} Earth masses"
            else:
                mass = (
                    "fitted" if is_fitted else f"assumed to be {TYPICAL_MASS.value:g} Earth masses"
                )
            sentences.append(
                f"The mean period of {planet.label} is {planet.transits.period:.6g} d, and its "
                f"mass is {mass}."
            )
        if not is_fitted:
            return [" ".join(sentences)]
        longest, shortest = 2 * np.pi / np.array(self.motion_range)
        expected = f"eccentricity {self.population.eccentricity[0].text}"
        if count > len(self.given_gms):
            expected = (
                f"a period from {shortest:.4g} to {longest:.4g} d; {self.population.notes()}; a "
                f"{self.unseen_tilt.near:.0%} chance of a tilt"
            )
        alike = "; masses that tend to be alike" * self._expects_likeness
        return [
            " ".join(sentences),
            f"Priors: {expected}{alike}. Crossing orbits count as unlikely to last.",
        ]

    def _is_felt(self, count: int) -> bool:
        """Alone, a planet's times are a straight line, whatever its mass and eccentricity."""
        return count > 1 or self.feels_each

    @property
    def _expects_likeness(self) -> bool:
        """By default. One observed planet's own mass is too loose to say anything of another's."""
        is_default = self.population.mass_ratio.text == exoplanets().mass_ratio.text
        return is_default and len(self.given_gms) > 1
