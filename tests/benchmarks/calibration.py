"""Whether probabilities, credible intervals and limits hold as often as they say.

python calibration.py probabilities|limits COUNT [FIRST_SEED]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import astropy.units as u
import helper_path  # noqa: F401
import numpy as np

from perturber import NoDetectionError, PerturberWarning

from exoplanets import PLANET_ODDS, drawn_from_default_prior, drawn_from_priors, only

CLAIMS = [0, 0.05, 0.15, 0.45, 0.75, 0.99, 1.001]
SOLVER_ODDS = 1 / 9
DRAWS = 99  # the truth is then as likely in any of the hundred places between them


def attempt(inverse):
    warnings.simplefilter("ignore", PerturberWarning)
    try:
        return inverse.solve()
    except NoDetectionError:
        return None


def claims(seed):
    """What the solver says of one system, beside the truth."""
    inverse, true = drawn_from_default_prior(np.random.default_rng(seed))
    warnings.simplefilter("ignore", PerturberWarning)
    try:
        solution = inverse.solve()
    except NoDetectionError as error:
        solution, evidence = None, error.evidence
    else:
        evidence = solution.evidence
    # The systems have a planet more often than the solver expects, so its odds are rescaled.
    planet = evidence["probability"][1] * PLANET_ODDS / SOLVER_ODDS
    found = {"planet": (planet / (planet + evidence["probability"][0]), true is not None)}
    if solution is not None:
        # A candidate is right if it is the nearest, within its own width or a per cent.
        periods = solution.to_table()["period"].value
        widths = np.maximum(3 * solution.to_table()["period_error"].value / periods, 0.01)
        offsets = np.abs(np.log(periods / true["P"])) / widths if true else np.inf + periods
        right = (offsets < 1) & (offsets == offsets.min())
        found["unique"] = (solution.verdict == "unique", right[0], seed)
        if true:
            shares = solution.to_table()["probability"] / evidence["probability"][1]
            found["candidates"] = list(zip(shares, right, strict=True))
            found["converged"] = solution.converged
        if right.any():
            masses = inverse.posterior(only(solution, right), DRAWS)["mass"]
            found["rank"] = np.sum(masses < true["m"] * u.M_sun)
    print(seed, found, file=sys.stderr, flush=True)
    return found


def show_claims(pairs):
    claimed, right = np.array(pairs, dtype=float).T
    for low, high in pairwise(CLAIMS):
        if (own := (claimed >= low) & (claimed < high)).any():
            error = np.sqrt(np.sum(claimed[own] * (1 - claimed[own])))
            print(
                f"  {own.sum()} claim {claimed[own].mean():.3f}: {right[own].sum():.0f} are right, "
                f"against {claimed[own].sum():.1f} +- {error:.1f}"
            )


def summarise(found):
    detected = [each["unique"] for each in found if "unique" in each]
    print(f"{len(detected)} of {len(found)} detected. That there is a planet:")
    show_claims([each["planet"] for each in found])
    print("That a candidate is the planet, where there is one:")
    show_claims([pair for each in found for pair in each.get("candidates", [])])
    print("The same, among the solutions that have converged:")
    show_claims([pair for each in found if each.get("converged") for pair in each["candidates"]])
    wrong = [seed for is_unique, is_right, seed in detected if is_unique and not is_right]
    print(f"{sum(each[0] for each in detected)} unique; wrong: {wrong}")
    ranks = np.array([each["rank"] for each in found if "rank" in each])
    for width in (0.5, 0.68, 0.9):
        holds = np.abs(ranks - DRAWS / 2) < width * (DRAWS + 1) / 2
        print(f"The {width:.0%} interval holds the true mass in {holds.sum()} of {len(ranks)}")


def probabilities(pool, seeds):
    summarise(list(pool.map(claims, seeds)))


def injected(seed):
    """Whether the limit lies above the true mass, and whether twice a limit is detected."""
    inverse, true = drawn_from_priors(np.random.default_rng(seed))
    limit = inverse.limits(true["P"] * u.day)["mass"][0].to_value(u.M_sun)
    empty = drawn_from_priors(np.random.default_rng(seed), mass=0.0)[0]
    twice = 2 * empty.limits(true["P"] * u.day)["mass"][0].to_value(u.M_sun)
    if seed % 5 or twice > 2e-3:
        return limit > true["m"], np.nan
    return limit > true["m"], bool(
        attempt(drawn_from_priors(np.random.default_rng(seed), twice)[0])
    )


def limits(pool, seeds):
    holds, detected = np.array(list(pool.map(injected, seeds))).T
    print(f"The limit holds in {holds.sum():.0f} of {len(holds)}")
    print(f"Twice it is detected in {np.nansum(detected):.0f} of {np.isfinite(detected).sum()}")


def main(name, count, first_seed=0):
    seeds = range(int(first_seed), int(first_seed) + int(count))
    with ProcessPoolExecutor() as pool:
        {each.__name__: each for each in (probabilities, limits)}[name](pool, seeds)


if __name__ == "__main__":
    main(*sys.argv[1:])
