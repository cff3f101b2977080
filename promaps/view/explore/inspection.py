"""A closer look at one delivery point or one component."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from promaps._words import ERROR, first_few
from promaps.grid import Grid, Load, Unit
from promaps.grid.elements import Element
from promaps.grid.grid import elements
from promaps.results.indices import ENS, INDICES
from promaps.results.interval import ErrorKind, Interval, Z, interval_around
from promaps.results.result import Result
from promaps.studies.causes import Causes, causes
from promaps.studies.sweep import Sweep, sweep
from promaps.view.briefs import brief_of
from promaps.view.known_digits import share_text

from .bodies import Json
from .edits import EditedCase
from .figures import figure_json, figures_json, indices_json, spread
from .jobs import Progress
from .models import point_model_json, unit_model_json
from .parts import AnswerPart, part_lines
from .risk import year_spread
from .runs import Runs
from .situation import Situation
from .units import shares_left_by, units_by_name

_CURVE = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2)  # times the situation's level
_MOST_CONTINGENCIES = 10


def inspection_lines(
    runs: Runs, case: EditedCase, situation: Situation, element: Element, progress: Progress
) -> Iterator[Json]:
    name = element.name
    if isinstance(element, Load):
        parts = _of_point(runs, case, situation, name)
    else:
        every = units_by_name(case.grid).values()
        units = [unit for unit in every if any(name in group for group in unit.elements)]
        units.sort(key=lambda unit: unit.name != name)  # its own first
        yield {"part": "models", "final": True, "result": [unit_model_json(unit, name) for unit in units]}
        if not units:
            notes = [f"{name} never fails in this case, so it has no share of the risk."]
            yield {"part": "share", "final": True, "result": {"units": [], "warnings": [], "notes": notes}}
            return
        question = runs.of_year(causes, case, situation, runs.study_method)
        parts = [AnswerPart("share", question, partial(_share, units, name, situation), _causes_spread)]
    yield from part_lines(runs, case.grid, parts, progress)


def _of_point(runs: Runs, case: EditedCase, situation: Situation, name: str) -> list[AnswerPart]:
    levels = tuple(dict.fromkeys(factor * situation.level for factor in _CURVE))
    of_causes = runs.of_year(causes, case, situation, runs.study_method, delivery_point=name)
    of_curve = runs.of_year(_sweep, case, situation, runs.method, levels=levels)
    return [
        AnswerPart("indices", runs.assessment(case, situation), partial(_indices, name), year_spread),
        AnswerPart(
            "contingencies", of_causes, partial(_contingencies, runs, case.grid, situation), _causes_spread
        ),
        AnswerPart("curve", of_curve, partial(_curve, name)),
    ]


def _sweep(grid: Grid, *, level: float, **arguments: Any) -> Sweep:
    """Its `levels` take the place of the `level`."""
    return sweep(grid, **arguments)


def _causes_spread(study: Causes) -> float:
    ens, reach = study.ens_mwh_per_year, Z * (study.standard_error_ens_mwh_per_year or 0)
    high = ens + reach + study.left_out_ens_mwh_per_year
    return spread(Interval(ens, ens - reach, high, ErrorKind.SAMPLED if reach else ErrorKind.BOUNDED))


def _indices(name: str, result: Result) -> Json:
    return {"indices": indices_json(result, name), **point_model_json(result, name)}


def _curve(name: str, swept: Sweep) -> Json:
    indices = {index: figures_json(result.interval(index, name) for result in swept) for index in INDICES}
    return {"levels": list(swept.levels), "indices": indices, "warnings": list(swept.warnings)}


def _contingencies(runs: Runs, grid: Grid, situation: Situation, study: Causes) -> Json:
    units, known = units_by_name(grid), {element.name for element in elements(grid)}
    is_sampled = "cut_ens_mwh_per_year" in study.cuts
    rows, derating = [], []
    for _, cut in study.cuts.head(_MOST_CONTINGENCIES).iterrows():
        left = list(shares_left_by(cut["cut"], units))
        if any(0 < share < 1 for _, share in left):
            derating.append(cut["cut"])
        rows.append(
            {
                "name": cut["cut"] or ("nothing else out" if situation.out else "nothing out"),
                "out": sorted({name for name, share in left if share == 0 and name in known}),
                **{name: figure_json(_interval(cut, name)) for name in ("shortage_mw", "frequency_per_year")},
                ENS: figure_json(_interval(cut, "cut_ens_mwh_per_year" if is_sampled else ENS)),
            }
        )
    notes = [
        "Each row counts all the time in which these are out, whatever else has failed."
        if is_sampled
        else "Each row counts only the time in which nothing else has failed."
    ]
    if runs.profile is not None or grid.operating_states:
        notes.append("A shortage here is a mean over the year, so the diagram may show more, less or none.")
    if derating:
        notes.append(f"The diagram cannot show the derating in {first_few(derating)}.")
    if grid.stations or grid.breakers:
        notes.append("The diagram shows the elements that are lost, but not a station that splits.")
    return {"contingencies": rows, "warnings": list(study.warnings), "notes": [*notes, *study.notes]}


def _share(units: list[Unit], name: str, situation: Situation, study: Causes) -> Json:
    rows, notes = [], []
    harmless = [unit.name for unit in units if unit.name not in study.units.index]
    if name in situation.out:
        notes.append("It is held out, so its own failures add nothing. Put it back to see its share.")
    elif harmless:
        notes.append(f"In the states assessed, nothing is added to a shortage by {first_few(harmless)}.")
    if any(unit.name != name for unit in units):
        notes.append(f"Each unit that can take {name} out is listed with its whole share.")
    notes += [brief_of(study).basis, *study.notes]
    for unit in units:
        if unit.name in harmless:
            continue
        share, ens = (_interval(study.units.loc[unit.name], column) for column in ("share", ENS))
        if study.left_out_ens_mwh_per_year:  # how the rest would be shared is not known
            share, ens = (replace(each, kind=ErrorKind.APPROXIMATE) for each in (share, ens))
        text = share_text(share)
        rows.append({"name": unit.name, "share": figure_json(share) | {"text": text}, ENS: figure_json(ens)})
    return {"units": rows, "warnings": list(study.warnings), "notes": notes}


def _interval(row: Any, column: str) -> Interval:
    standard_error = float(row[ERROR + column]) if ERROR + column in row else None
    return interval_around(float(row[column]), standard_error)
