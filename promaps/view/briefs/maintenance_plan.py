"""What a plan of dated outages adds, and where it is unsafe."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from promaps._words import counted, first_few
from promaps.view.known_digits import figure_text
from promaps.view.labels import ColumnHeading, heading
from promaps.view.plot.outages import outage_plan

from .cut_short import answer_with_advice
from .outage_figures import LONG_RUN, Row, amount, cell, day, how_solved, risk_columns
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column

if TYPE_CHECKING:
    from promaps.studies.maintenance_plan import MaintenancePlan

_END = "An end without a time includes that day."
_EXPOSED = "A point is exposed if one more outage would make it short at the peak, but not without the plan."


def brief(study: MaintenancePlan) -> Brief:
    tables = {name: table.to_dict("records") for name, table in study.tables().items()}
    by_harm = partial(sorted, key=lambda row: row[f"high_{study.ranked_by}"], reverse=True)
    stretches, outages = by_harm(tables["stretches"]), by_harm(tables["outages"])
    singly = [
        text_column("Outage", (row["outage"] for row in outages)),
        *_dates(outages),
        *risk_columns(outages, study.currency),
    ]
    overlaps = [row for row in stretches if row["under_way"] > 1]
    beyond = [_outages(overlaps), *_dates(overlaps), *risk_columns(overlaps, study.currency, "overlap")]
    return Brief(
        subject="maintenance plan",
        answer=answer_with_advice(study, _answer(study, tables["total"][0], stretches)),
        table=_stretches(study, stretches),
        more=[
            ShownTable("Each outage, if it were the only one", singly),
            ShownTable("What each overlap adds beyond its outages taken singly", beyond),
            _unsafe([row for row in stretches if row["shed_mwh"] or row["exposed_points"]]),
        ],
        charts=[
            Chart("The outages of the plan, over the risk that they add", partial(outage_plan, study), (8, 5))
        ],
        assumptions={"Dates": _END, "Other outages": LONG_RUN, "Exposed points": _EXPOSED},
        basis=" ".join(
            [how_solved(study.settings), _END, *(note for note in study.notes if _is_caveat(note))]
        ),
        notes=[note for note in study.notes if not _is_caveat(note)],
    )


def _is_caveat(note: str) -> bool:
    return note.startswith(("Without a profile", "A run that carries"))


def _answer(study: MaintenancePlan, total: Row, stretches: Sequence[Row]) -> str:
    adds = partial(amount, ranked_by=study.ranked_by, currency=study.currency)
    text = f"The plan of {counted(len(study.outages), 'outage')} adds {adds(total)}"
    if study.ranked_by == "added_cost":
        text += f" and {figure_text(cell(total, 'added_ens_mwh'))} MWh of ENS"
    if any(row["under_way"] > 1 for row in stretches):
        text += f"; its overlaps account for {adds(total, prefix='overlap')}"
    if shedding := [row for row in stretches if row["shed_mwh"]]:
        worst = max(shedding, key=lambda row: row["shed_mwh"])
        return (
            f"{text}. It sheds {figure_text(total['shed_mwh'])} MWh with nothing else failing, most of all from "
            f"{day(worst['start'])} to {day(worst['end'])}, at {_few(worst['shed_points'])}."
        )
    if exposed := "; ".join(row["exposed_points"] for row in stretches if row["exposed_points"]):
        return f"{text}. It sheds no load by itself, but leaves {_few(exposed)} on a single element."
    return f"{text}. It sheds no load by itself, and leaves no further point on a single element."


def _few(listed: str) -> str:
    return first_few(dict.fromkeys(listed.split("; ")), 3)


def _outages(rows: Sequence[Row]) -> ShownColumn:
    return text_column("Out", (row["outages"] for row in rows))


def _dates(rows: Sequence[Row]) -> list[ShownColumn]:
    hours = [int(row["hours"]) if row["hours"] % 1 == 0 else row["hours"] for row in rows]
    return [text_column("Start", (day(row["start"]) for row in rows)), figure_column("hours", hours)]


def _stretches(study: MaintenancePlan, rows: Sequence[Row]) -> ShownTable:
    states = ["sheds" if row["shed_mwh"] else "exposed" if row["exposed_points"] else "" for row in rows]
    start, hours = _dates(rows)
    title = heading(study.ranked_by, study.currency)
    columns = [_outages(rows), start, *([text_column("State", states)] if any(states) else []), hours]
    columns.append(ShownColumn(title, [cell(row, study.ranked_by) for row in rows]))
    if any(row["under_way"] > 1 for row in rows):
        name = study.ranked_by.replace("added", "overlap")
        cells = [cell(row, name) if row["under_way"] > 1 else None for row in rows]
        columns.append(ShownColumn(ColumnHeading("By overlap", title.unit), cells))
    return ShownTable(
        "Stretches, the most harmful first", columns, caption=_EXPOSED if "exposed" in states else ""
    )


def _unsafe(rows: Sequence[Row]) -> ShownTable:
    columns = [
        _dates(rows)[0],
        text_column("Shed at", (_few(row["shed_points"]) for row in rows)),
        text_column("Exposed", (_few(row["exposed_points"]) for row in rows)),
        text_column("To the loss of", (_few(row["critical_elements"]) for row in rows)),
        figure_column("shed_mwh", [row["shed_mwh"] for row in rows]),
    ]
    return ShownTable("Stretches that shed load, or leave a point on a single element", columns)
