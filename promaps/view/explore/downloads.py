"""The files that the page can download. Each is made in memory, or in a temporary folder."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from promaps.errors import InputError
from promaps.grid import Grid
from promaps.grid.elements import Element
from promaps.grid.grid import elements
from promaps.io.case.write import csv_bytes, write
from promaps.io.tables.spelling import plain_name
from promaps.results.progress import with_progress
from promaps.view.report import report

from .bodies import Json
from .edits import KINDS, EditableKind, EditedCase
from .jobs import Progress
from .places import BusPlaces
from .runs import Runs
from .situation import Situation

_FORMULA_STARTS = ("=", "+", "-", "@")
_INSTEAD = "download the case instead, and name it in a row with the action `case`"


def workbook(case: EditedCase, places: BusPlaces) -> bytes:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "case.xlsx"
        write(places.written_into(case.grid, case.moved), path)
        return path.read_bytes()


def report_page(
    runs: Runs, case: EditedCase, places: BusPlaces, situation: Situation, progress: Progress
) -> bytes:
    result = runs.answer(runs.assessment(case, situation), progress)
    notes = (*result.notes, *(f"Changed in the explorer. {sentence}." for sentence in case.changes))
    shown = replace(result, grid=places.written_into(case.grid, case.moved), notes=notes)
    return report(with_progress(shown, progress)).encode(errors="backslashreplace")


def table_of_changes(base: Grid, grid: Grid, situation: Situation) -> bytes:
    """One alternative for `what_if`. A table cannot hold the level, so the alternative's name gives that."""
    before = {element.name: element for element in elements(base)}
    rows = []
    for word, kind in KINDS.items():
        for element in getattr(grid, kind.part):
            if element.name not in before:
                rows.append(_addition(word, kind, element, is_out=element.name in situation.out))
            elif element != before[element.name]:
                rows.append(_change(kind, before[element.name], element))
    rows += [{"action": "out", "name": name} for name in situation.out if name in before]
    if not rows:
        raise InputError("there is no table of changes yet; first edit or add an element, or take one out")
    alternative = "Explored" if situation.level == 1 else f"Explored at level {situation.level:g}"
    columns = list(dict.fromkeys(column for row in rows for column in row))
    body = [[alternative, *(_cell(row.get(column)) for column in columns)] for row in rows]
    return csv_bytes([["alternative", *columns], *body])


def _addition(word: str, kind: EditableKind, element: Element, is_out: bool) -> Json:
    values = {name: getattr(element, name) for name in (*kind.buses, *kind.numbers)}
    given = {name: value for name, value in values.items() if value != kind.default(name)}
    return {
        "action": f"add_{word}",
        "name": element.name,
        **given,
        **({"in_service": "no"} if is_out else {}),
    }


def _change(kind: EditableKind, old: Element, new: Element) -> Json:
    values = {name: getattr(new, name) for name in kind.numbers if getattr(new, name) != getattr(old, name)}
    if new.failure_rate_per_year is None and old.failure_rate_per_year is not None:
        values["failure_rate_per_year"] = 0.0  # either way it never fails
        values.pop("repair_hours", None)
    for name, value in values.items():
        if value is None:  # there an empty cell means that the value stays
            raise InputError(f"a table of changes cannot empty the {name} of {new.name!r}; {_INSTEAD}")
    return {"action": "change", "name": new.name, **values}


def _cell(value: str | float | None) -> str | float | None:
    """A space in front keeps a spreadsheet from calculating a name, and the reader drops it."""
    if not isinstance(value, str):
        return value
    if plain_name(value) != value:
        raise InputError(f"a table of changes cannot hold the name {value!r}; {_INSTEAD}")
    return f" {value}" if value.startswith(_FORMULA_STARTS) else value
