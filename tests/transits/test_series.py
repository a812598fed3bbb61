"""The perturbation theory that the search scans, beside REBOUND."""

import numpy as np
import pytest

from perturber._data.transits.theory.series import HARMONICS, TimingSeries

from exoplanets import off_line
from systems import simulation, transit_days


@pytest.mark.parametrize("tilt", [0.0, 0.2, 0.2j])
def test_the_series_gives_the_variations_from_a_tilted_perturber(tilt):
    """Near 2:1, so that a tilt adds a strong wave at 4:2."""
    mass, ratio, phase, q, p = 1e-7, 2.07, 1.0, np.real(tilt), np.imag(tilt)
    # A tilt about the line of sight turns the node, and one across it changes the inclination.
    angles = {"inc": np.pi / 2 + 2 * np.arctan(p), "Omega": 2 * np.arctan(q)}
    target = {"m": 0, "P": 10.0, "inc": np.pi / 2, "M": np.pi / 2 - 0.5}
    other = {"m": mass, "P": 10 * ratio, "M": np.pi / 2 + phase, **angles}
    days = transit_days(simulation([target, other]), 60)
    longitudes = phase + 2 * np.pi * days / (10 * ratio)

    def miss(tilt):
        series = TimingSeries(0.3, 0.7, np.zeros(4), tilt=complex(tilt))
        terms = series.coefficients(np.array([1 / ratio]), 0.0)[0, 0]
        lags = (np.exp(1j * np.outer(longitudes, HARMONICS)) @ terms).real * mass * 10 / (2 * np.pi)
        return np.std(off_line(days - lags)) / np.std(off_line(days))

    assert miss(tilt) < 0.01
    assert not tilt or miss(0.0) > 0.1
