"""Where the velocities point: Kepler orbits that fit them, eased onto the other data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from ..._core import kepler
from ..._core import parameters as par
from ..._core.least_squares import sum_of_squares
from ..._core.sampling import grid_coordinate
from ..._core.types import Array
from ..._core.vectors import rms
from ..._model.dataset import DataSet
from ..._model.objective import Objective
from ..._model.whitening import JointWhitening
from ..._search import keplerian
from ..._search.keplerian import ECCENTRICITY, GAIN, MOTION, KeplerianScan
from ..._search.merge import distinct
from ..._search.proposals import Context, Scan, anchored
from ..._search.refine import improve

# Between trial orbits: in ln(mean motion), and in radians of phase over the span.
_MOTION_STEP, _PHASE_STEP = 0.05, 0.6
_MOST_TRIALS = 60_000
_NEAREST_RATIO = 1.1  # of a trial period to that of a planet already there
_ECCENTRICITIES = (0.25, 0.5, 0.7)
_ECCENTRIC_TRIALS = 300  # ellipses are tried at so many of the best periods, and of the longest
_CLEARANCE = 1.2  # of an ellipse's periapsis, over the innermost planet's axis
_CIRCLES, _ELLIPSES = 10, 4  # peaks that are kept, the latter for each eccentricity
_LEAST_GAIN, _SHARE_OF_BEST = 10.0, 0.4  # in chi-squared: a peak must pass both
_HEAVIEST = 1.5  # of the star's mass, for a start
_MASS_RIDGE = 1e-3  # keeps the solution finite for a mass whose signal is lost in the noise
_CLEAR_SIGMAS = 2.5  # by which a mass must be off before it is changed
_LIGHTEST = 0.02  # of a planet's mass so far, where the velocities would make it negative
_VARIANTS, _VARIED, _KEPT = 200, 3, 12  # random changes of each of the best few, and those kept
_PHASE_SCATTER = 0.1  # radians, in the new body's longitude and in its drift over the span
_SHORTEST_DRIFT = 10  # radians of its motion: over a shorter span, the period varies no more
_APSE_SCATTERS = (0.02, 0.05, 0.1)


def with_masses_from_velocities(objective: Objective, reflex: DataSet) -> Array:
    """``objective.base``, with the masses that suit the velocities alone."""
    objective = replace(objective, noise=objective.search_noise(objective.base))
    data, masses, signals, _ = _linear_model(objective, reflex)
    return anchored(
        objective, _with_linear_masses(objective.base[None], masses, signals, data[None])
    )


def with_one_more(
    objective: Objective, reflex: DataSet, speed_unit: float, context: Context
) -> Iterator[Scan]:
    """`speed_unit` is an au a day, in the units of the data."""
    noise = objective.noise_of(reflex)
    data, masses, signals, others = _linear_model(objective, reflex)
    basis = orth(np.column_stack([signals / np.linalg.norm(signals, axis=0), others]), rcond=1e-3)
    weighing = noise.whiten(np.eye(reflex.size)).T
    projecting = weighing - weighing @ basis @ basis.T
    elapsed = reflex.days - objective.system.epoch
    residuals = objective.linearize(objective.base)[0][objective.slice_of(reflex)]
    scan = KeplerianScan(elapsed, noise.detrended(residuals), lambda values: values @ projecting)
    circles, fits = _peaks(scan, objective, np.ptp(elapsed))
    if not len(fits):
        return
    size, periapsis = np.hypot(*fits[:, -2:].T), np.arctan2(fits[:, -1], fits[:, -2])
    star = objective.system.central_gm
    flattening = np.sqrt(1 - fits[:, ECCENTRICITY] ** 2)
    ratios = keplerian.mass_ratio(size / speed_unit * flattening / np.cbrt(star * fits[:, MOTION]))
    added = keplerian.bodies_of(fits, periapsis, star * np.minimum(ratios, _HEAVIEST))
    own = np.array([_velocities(fit, elapsed) for fit in fits]) @ weighing
    rows = _with_linear_masses(par.with_body(objective.base, added), masses, signals, data - own)
    rows = np.vstack([rows, _on_circles(objective, rows)])
    eased = _with_inflated_errors(objective, reflex)
    rows = improve(eased, anchored(objective, rows), 10, context.workers)[0]
    kept = distinct(objective, rows, 2 * _KEPT, variants=2)
    yield Scan(rows[kept], 2 * np.pi / circles[:, MOTION], circles[:, GAIN])
    if len(rows):
        yield Scan(_varied(objective, rows[distinct(objective, rows, _VARIED)], context.rng))


def _linear_model(objective: Objective, reflex: DataSet) -> tuple[Array, Array, Array, Array]:
    """Whitened: the residuals; the masses that are fitted, and each one's signal; what else is."""
    assert objective.noise is not None
    share, free = objective.slice_of(reflex), objective.free(objective.base)
    masses = free[par.elements_at(free) == par.MASS]
    residuals, jacobian = objective.linearize(objective.base, free)
    signals = -jacobian[np.isin(free, masses)].T
    whitened = objective.noise.whiten(np.column_stack([residuals, signals]))
    columns, sizes, _ = np.linalg.svd(objective.unexplained()[1][share], full_matrices=False)
    return whitened[share, 0], masses, whitened[share, 1:], columns[:, sizes**2 > 0.5]


def _with_linear_masses(rows: Array, masses: Array, signals: Array, left: Array) -> Array:
    """Each mass changed to explain what each row has `left`, if its signal can be measured."""
    normal = signals.T @ signals + _MASS_RIDGE * np.eye(len(masses))
    changes = np.linalg.solve(normal, signals.T @ left.T).T
    is_clear = np.abs(changes) > _CLEAR_SIGMAS * np.sqrt(np.diag(np.linalg.inv(normal)))
    rows = rows.copy()
    rows[:, masses] += np.log(np.maximum(1 + changes * is_clear, _LIGHTEST))
    return rows


def _on_circles(objective: Objective, rows: Array) -> Array:
    """The `rows` with circular orbits for the observed planets, if those were fitted alone.

    Such a fit imitates the missing signal with an eccentric orbit, which the new one may cross.
    """
    if objective.system.unseen(objective.base):
        return rows[:0]
    rows = rows.copy()
    par.bodies(rows)[:, :-1, par.APSE] = 0.0
    return rows


def _signals(true: Array, mean: Array, eccentricity: float) -> Array:
    """The velocity is -K (sin(f + w) + e sin w), with w counted from the line of sight."""
    return np.stack([-np.sin(true), -np.cos(true) - eccentricity], axis=-2)


def _velocities(fit: Array, elapsed: Array) -> Array:
    mean = fit[keplerian.ANOMALY] + fit[MOTION] * elapsed
    true = kepler.true_anomaly(mean, fit[ECCENTRICITY])
    return fit[-2:] @ _signals(true, mean, fit[ECCENTRICITY])


def _peaks(scan: KeplerianScan, objective: Objective, span: float) -> tuple[Array, Array]:
    """Every circle; and the best of them, with the best ellipses at long periods or theirs."""
    grid = np.geomspace(*objective.scanned_prior.motion_range, 2000)
    cells = grid_coordinate(grid, span, _MOTION_STEP, _PHASE_STEP)
    count = int(min(np.ptp(cells) + 3, _MOST_TRIALS))
    motions = np.interp(np.linspace(cells[0], cells[-1], count), cells, grid)
    taken = par.motions(objective.base)
    motions = motions[np.abs(np.log(motions[:, None] / taken)).min(axis=1) > np.log(_NEAREST_RATIO)]
    if not len(motions):
        return np.empty((0, GAIN + 3)), np.empty((0, GAIN + 3))
    circles = scan.fits(_signals, motions, 0.0)
    tried = np.union1d(
        np.argsort(-circles[:, GAIN])[:_ECCENTRIC_TRIALS],
        np.arange(min(len(motions), _ECCENTRIC_TRIALS)),
    )
    found = [circles[keplerian.highest_peaks(circles[:, GAIN], _CIRCLES)]]
    for shape in _ECCENTRICITIES:
        clear = tried[np.cbrt(taken.max() / motions[tried]) ** 2 * (1 - shape) > _CLEARANCE]
        if len(clear):
            ellipses = scan.fits(_signals, motions[clear], shape)
            found.append(ellipses[keplerian.highest_peaks(ellipses[:, GAIN], _ELLIPSES)])
    fits = np.vstack(found)
    return circles, fits[fits[:, GAIN] > max(_LEAST_GAIN, _SHARE_OF_BEST * fits[:, GAIN].max())]


def _with_inflated_errors(objective: Objective, reflex: DataSet) -> Objective:
    """With the other data's errors as large as their signal, to hold only its broad lines."""
    assert objective.noise is not None
    residuals = objective.plain_residuals(objective.base)
    parts = [
        part if each is reflex else replace(part, sigma=np.hypot(part.sigma, rms(residuals[share])))
        for (each, share), part in zip(objective.data_slices(), objective.noise.parts, strict=True)
    ]
    return replace(objective, noise=JointWhitening(tuple(parts)))


def _varied(objective: Objective, rows: Array, rng: np.random.Generator) -> Array:
    """The best of many random changes in what velocities leave loose, and timing does not."""
    trials = np.repeat(rows, _VARIANTS, axis=0)
    bodies = par.bodies(trials)
    turns = par.motions(trials)[:, -1] * objective.dynamics.span
    drifts = rng.normal(0, _PHASE_SCATTER, len(trials))
    bodies[:, -1, par.MOTION] += drifts / np.maximum(turns, _SHORTEST_DRIFT)
    bodies[:, -1, par.LONGITUDE] += rng.normal(0, _PHASE_SCATTER, len(trials))
    loose = [*range(len(objective.system.planets)), -1]
    widths = rng.choice(_APSE_SCATTERS, (len(trials), 1, 1))
    bodies[:, loose, par.APSE] += widths * rng.normal(size=(len(trials), len(loose), 2))
    trials = anchored(objective, trials)
    costs = sum_of_squares(objective.whitened_residuals(trials)).reshape(len(rows), -1)
    best = np.argsort(costs, axis=1)[:, :_KEPT] + _VARIANTS * np.arange(len(rows))[:, None]
    return trials[best.ravel()]
