"""A solution in words: the printed report, and its twin for notebooks."""

import textwrap
from collections.abc import Sequence
from html import escape

import astropy.units as u
import numpy as np

from .._base.immutable import record_of
from .._inference.result import Result
from .._inference.verdict import SURE, close_rival
from . import prediction
from .body import Body
from .candidate import Candidate
from .layout import WIDTH, Rows, aligned, html_table, second_mass_unit, viewpoint, with_error

_MOST_SHOWN, _CONJUNCTIONS = 12, 3
_HELD, _SLIGHT = 0.95, 0.01  # of the probability: what the list shows, and an alternative it omits
_ROUGH, _UNKNOWN = 0.5, 5  # errors in ln(mass), between which one is shown as a factor
_ROUND_OFF = 12  # decimals, beyond which a circle's eccentricity is not quite zero
_ANGLES = ("inclination", "ascending_node", "argument_of_periapsis")


def as_text(result: Result, candidates: Sequence[Candidate]) -> str:
    parts = [
        textwrap.fill(block, WIDTH, break_on_hyphens=False)
        if isinstance(block, str)
        else aligned(block)
        for block in _blocks(result, candidates)
    ]
    notes = [
        textwrap.fill(
            note, WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )
        for note in result.notes
    ]
    return "\n\n".join([*parts, "\n".join(notes)]).rstrip()


def as_html(result: Result, candidates: Sequence[Candidate]) -> str:
    parts = [
        f"<p>{escape(block)}</p>" if isinstance(block, str) else html_table(block)
        for block in _blocks(result, candidates)
    ]
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    return f"<div>{''.join(parts)}<ul>{notes}</ul></div>"


def title(result: Result) -> str:
    count = len(result.system.unseen(result.fits[0].row))
    orbits = "The orbits" if len(result.system.planets) > 1 else "The orbit"
    found = {0: orbits, 1: "Perturber"}.get(count, f"{count} perturbers")
    return f"{found} of {result.subject}, {result.method}, {result.shown_span}"


def measured(body: Body, name: str, unit: u.UnitBase) -> str:
    """A body's mass or element, with its error if it has one."""
    value = body.mass if name == "mass" else getattr(body.orbit, name) * u.one
    sigma = body.uncertainty.get(name)
    if name == "eccentricity":
        value = value.round(_ROUND_OFF)
    return with_error(value.to_value(unit), None if sigma is None else sigma.to_value(unit))


def _blocks(result: Result, candidates: Sequence[Candidate]) -> list[str | Rows]:
    best = candidates[0]
    blocks: list[str | Rows] = [title(result), f"Verdict: {result.verdict}. {result.reason}"]
    is_alone = not best.perturbers and len(best.planets) == 1
    for body in best.planets.values() if is_alone else best.perturbers:
        is_only = len(best.perturbers) == 1
        blocks.append(_in_full(body, "best candidate" if is_only else record_of(body).label))
    if (is_alone or best.perturbers) and not result.system.planets[0].transits:
        blocks.append(viewpoint(result.system))
    if not is_alone and not result.system.keplerian:
        blocks.append(_in_brief(list(best.planets.values())))
    if len(candidates) > 1:
        blocks += _rivals(result, candidates)
    for each in result.alternatives:
        if best.perturbers and each.probability > _SLIGHT:
            blocks.append(f"Without this planet ({each.probability:.0%}): {each.description}")
    return blocks


def _rivals(result: Result, candidates: Sequence[Candidate]) -> list[str | Rows]:
    """The few that hold most of the probability, and at least the runner-up."""
    shares = np.array([each.probability for each in candidates])
    if np.isnan(shares).any():
        more = len(candidates) - _MOST_SHOWN
        unlisted = f" ({more} more are not shown)" if more > 0 else ""
        return [f"Candidates, best first{unlisted}:", _ranking(result, candidates[:_MOST_SHOWN])]
    no_planet = sum(each.probability for each in result.alternatives)
    planet = 1 - no_planet if candidates[0].perturbers else 1
    last = int(np.sum(np.cumsum(shares) < _HELD * planet))
    if shares[0] >= SURE:
        last = close_rival([each.chi2 for each in candidates])
    count = int(np.clip(last + 1, 2, _MOST_SHOWN))
    rest = f"All other orbits together hold {_percent(planet - shares[:count].sum())}."
    return ["Candidates, the most probable first:", _ranking(result, candidates[:count]), rest]


def _percent(share: float) -> str:
    if np.isnan(share):
        return ""
    return "< 0.1 %" if share < 0.001 else "> 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"


def _stated(body: Body, name: str, unit: u.UnitBase, words: str) -> str:
    is_assumed = body.uncertainty and name not in body.uncertainty
    return f"{measured(body, name, unit)} {words}".rstrip() + (" (assumed)" if is_assumed else "")


def _mass(body: Body) -> str:
    """One that is known only roughly was fitted as a logarithm, and is shown as a factor."""
    width = float(body.uncertainty.get("mass", 0 * u.kg) / body.mass)
    if not _ROUGH < width < _UNKNOWN:
        return _stated(body, "mass", u.M_earth, "Earth masses")
    return f"{body.mass.to_value(u.M_earth):.3g} Earth masses, within a factor {np.exp(width):.2g}"


def _period(body: Body) -> str:
    unit = record_of(body).result.clock.period_unit(body.period)
    return _stated(body, "period", unit, str(unit))


def _in_full(body: Body, heading: str) -> Rows:
    record, sigmas = record_of(body), body.uncertainty
    system, clock = record.result.system, record.result.clock
    mass, axis = _mass(body), _stated(body, "semi_major_axis", u.au, "au")
    if "mass" in sigmas or not sigmas:
        mass += f" ({body.mass.to(second_mass_unit(clock)):.4g})"
    if clock.length_unit != "au":
        axis += f" ({body.orbit.semi_major_axis.to(clock.length_unit):.6g})"
    rows = [
        [heading, ""],
        ["mass", mass],
        ["period", _period(body)],
        ["semi-major axis", axis],
        ["eccentricity", _stated(body, "eccentricity", u.one, "")],
        *([name.replace("_", " "), _stated(body, name, u.deg, "deg")] for name in _ANGLES),
    ]
    passage = clock.show(record.orbit.periapsis_day)
    if "periapsis_time" in sigmas:
        passage += f" +- {_two_digits(sigmas['periapsis_time'].to_value(clock.unit))} {clock.unit}"
    elif sigmas:
        return rows[:-1]  # a circle that was assumed has no periapsis
    rows.append(["periapsis time", passage])
    if not system.about_sun:
        rows.append(["velocity amplitude K", f"{body.rv_amplitude.value:.3g} m/s"])
    if record.number >= len(system.planets) and system.planets[0].transits:
        days, errors = prediction.coming_conjunctions(*record, _CONJUNCTIONS)
        for rank, (day, error) in enumerate(zip(days, errors, strict=True)):
            moment = f"{clock.show(day)} +- {_two_digits(error)} d"
            rows.append(["" if rank else "next transits, if any", moment])
    return rows


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _in_brief(planets: list[Body]) -> Rows:
    return [
        ["observed", "mass", "period", "eccentricity"],
        *(
            [body.name, _mass(body), _period(body), _stated(body, "eccentricity", u.one, "")]
            for body in planets
        ),
    ]


def _telling(candidate: Candidate) -> Sequence[Body]:
    """The bodies in which candidates differ."""
    return candidate.perturbers or list(candidate.planets.values())


def _ranking(result: Result, candidates: Sequence[Candidate]) -> Rows:
    unit = result.clock.period_unit(_telling(candidates[0])[0].period)
    share = "" if np.isnan(candidates[0].probability) else "probability"
    rows = [["", f"period ({unit})", "mass (Earth)", "eccentricity", "K (m/s)", "chi2", share, ""]]
    for rank, candidate in enumerate(candidates, start=1):
        whole = [
            str(rank),
            f"{candidate.chi2:.1f}",
            _percent(candidate.probability),
            "" if candidate.stable else "unstable",
        ]
        for body in _telling(candidate):
            own = [
                measured(body, "period", unit),
                measured(body, "mass", u.M_earth),
                f"{body.orbit.eccentricity:.3f}",
                f"{body.rv_amplitude.value:.3g}",
            ]
            rows.append([whole[0], *own, *whole[1:]])
            whole = [""] * len(whole)
    return [row[:4] + row[5:] for row in rows] if result.system.about_sun else rows
