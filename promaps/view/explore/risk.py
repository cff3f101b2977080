"""The risk over the year and over the next hours, beside that of the base case."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from promaps._words import first_few
from promaps.grid import Unit
from promaps.markov import MarkovModel
from promaps.results.indices import ENS
from promaps.results.result import Result
from promaps.studies.outlook import Outlook, intervals_in, outlook

from .bodies import Json
from .edits import EditedCase
from .figures import figures_json, indices_json, spread, words_json
from .jobs import Progress
from .parts import AnswerPart, part_lines
from .runs import Question, Runs
from .situation import Situation, next_hours, operating_state
from .units import shares_left, units_by_name

_OF_OUTLOOK = ("probability", "shortage_mw", "ens_mwh")


def risk_lines(
    runs: Runs, case: EditedCase, situation: Situation, hours: float, progress: Progress
) -> Iterator[Json]:
    base = replace(situation, out=runs.start.out, level=runs.start.level)
    parts = [
        AnswerPart("year", runs.assessment(case, situation), _year_json, year_spread),
        AnswerPart("base_year", runs.assessment(runs.base, base), _year_json, year_spread),
        _outlook_part("outlook", runs, case, situation, hours),
        _outlook_part("base_outlook", runs, runs.base, base, hours),
    ]
    return part_lines(runs, case.grid, parts, progress)


def year_spread(result: Result) -> float:
    return spread(result.interval(ENS))


def outlook_json(study: Outlook, further_notes: Sequence[str] = ()) -> Json:
    hours = study.system.index.tolist()
    of_points = {name: figures_json(intervals_in(study.delivery_points, name)) for name in _OF_OUTLOOK}
    points = study.delivery_points.index.get_level_values("delivery_point")[:: len(hours)]
    rows = {point: slice(n * len(hours), (n + 1) * len(hours)) for n, point in enumerate(points)}
    return {
        "method": study.method,
        "out": list(study.settings["out"]),
        "hours": hours,
        "system": {name: figures_json(intervals_in(study.system, name)) for name in _OF_OUTLOOK},
        "delivery_points": {
            point: {name: figures[own] for name, figures in of_points.items()} for point, own in rows.items()
        },
        **words_json(study, further_notes),
    }


def hour_notes(runs: Runs, situation: Situation) -> list[str]:
    is_unused = runs.profile is not None and situation.hour is None
    return ["No hour is chosen, so the profile is not used."] if is_unused else []


def _year_json(result: Result) -> Json:
    return {
        "method": result.method,
        "system": indices_json(result),
        "areas": {area: indices_json(result, area=area) for area in result.to_dict().get("areas", ())},
        "delivery_points": {load: indices_json(result, load) for load in result.figures.loads},
        **words_json(result),
    }


def _outlook_part(name: str, runs: Runs, case: EditedCase, situation: Situation, hours: float) -> AnswerPart:
    """What the command holds out stays out. All else that is out has failed, and is under repair if it can be."""
    units = units_by_name(case.grid)
    failed = [each for each in situation.out if each not in runs.start.out]
    known = {each: state for each in failed if each in units and (state := _state_when_out(units[each]))}
    notes = []
    if unrepaired := [each for each in failed if each not in known]:
        cause = "These have no outage data, or share a station's model with others"
        notes.append(f"{cause}, so they are not repaired here and stay out: {first_few(unrepaired)}.")
    notes += hour_notes(runs, situation)
    if case.grid.operating_states and situation.operating_state is None:
        notes.append("No operating state is chosen, so the tables' own values hold, as on the diagram.")

    def call(**how: Any) -> Outlook:
        grid, profile = case.grid, None
        if grid.operating_states:
            grid = replace(grid, operating_states=[operating_state(grid, situation)])
        if runs.profile is not None and situation.hour is not None:
            profile = next_hours(runs.profile, situation.hour, hours)
        held = [each for each in situation.out if each not in known]
        return outlook(
            grid, hours, known=known, out=held, level=situation.level, profile=profile, **runs.options, **how
        )

    question = Question((outlook, case.key, situation, hours), call, runs.study_method)
    return AnswerPart(name, question, partial(outlook_json, further_notes=notes), _outlook_spread)


def _outlook_spread(study: Outlook) -> float:
    return spread(intervals_in(study.system, "ens_mwh")[-1])


def _state_when_out(unit: Unit) -> str | None:
    """Of the states in which an element's own unit leaves it nothing: "down", or else the likeliest."""
    states = [state for state in unit.model.states if shares_left(unit, state).get(unit.name) == 0]
    if "down" in states:
        return "down"
    chain = MarkovModel.from_unit_model(unit.model)
    probability = dict(zip(chain.states, chain.probabilities.tolist(), strict=True))
    return max(states, key=probability.__getitem__, default=None)
