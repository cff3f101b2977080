"""Which outage hurts most, and when to take it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from promaps._words import counted, first_few
from promaps.results.interval import ROUNDING, ErrorKind
from promaps.view.known_digits import figure_text
from promaps.view.labels import MONTHS, ColumnHeading, heading
from promaps.view.plot.outages import outage_windows
from promaps.view.plot.ranked import ranked_bars, ranked_inches

from .cut_short import answer_with_advice, narrowing_advice
from .outage_figures import LONG_RUN, Row, amount, cell, day, how_solved, interval, risk_columns
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column

if TYPE_CHECKING:
    from promaps.studies.maintenance import Maintenance

_MOST_CHARTS = 4
_WHOLE_MONTH_HOURS = 28 * 24  # a profile may begin or end with a stub of a month
_NEXT = "The next is the best window that does not overlap the best."


def brief(study: Maintenance) -> Brief:
    tables = {name: table.to_dict("records") for name, table in study.tables().items()}
    ranked: list[Row] = [{**row, "error": study._error_kind} for row in tables["outages"]]  # noqa: SLF001
    length = f"{study.outage_hours:,g} h"
    ens = "an estimated ENS" if ranked[0]["error"] == ErrorKind.SAMPLED else "an ENS"
    base = f"With nothing held out, an average {length} have {ens} of {figure_text(study.base_ens_mwh)} MWh."
    common: dict[str, Any] = {
        "basis": " ".join([base, how_solved(study.settings), *study._caveats]),  # noqa: SLF001
        "assumptions": {"Length of an outage": length, "Other outages": LONG_RUN},
        "notes": [note for note in study.notes if note not in study._caveats],  # noqa: SLF001
    }
    ranking = _ranking(study, ranked)
    if "windows" not in tables:
        answer = _worst_outage(study, ranked)
        if len(ranked) == 1 and not study.settings.get("profile"):
            answer += " To find the best time for it, give a profile of the demand."
        answer = answer_with_advice(study, answer)
        bars = [_bars(study, ranked)]
        return Brief(subject="maintenance outages", answer=answer, table=ranking, charts=bars, **common)

    windows = {(row["element"], row["window"]): row for row in tables["windows"]}
    verdicts = tables["verdicts"]
    first = verdicts[0]["element"]
    every_window = _windows(study, tables["windows"], with_names=len(verdicts) > 1)
    if len(ranked) == 1:
        answer = _when(study, verdicts[0], windows)
        if not verdicts[0]["makes_no_difference"]:
            answer += _best_month(study, tables["by_month"])
        table, more = (
            every_window,
            [_periods(study, tables[f"by_{each}"], each) for each in ("month", "week")],
        )
    else:
        answer = f"{_worst_outage(study, ranked)} {_when(study, verdicts[0], windows)}"
        table = _best_windows(study, verdicts, windows)
        more = [ranking, every_window, _periods(study, tables["by_month"], "month")]
    answer = answer_with_advice(study, answer)
    charts = [
        Chart(f"The risk that an outage of {name} adds, by its start", partial(outage_windows, study, name))
        for name in [first, *(row["element"] for row in verdicts[1:_MOST_CHARTS])]
    ]
    return Brief(
        subject="when to take outages", answer=answer, table=table, more=more, charts=charts, **common
    )


def _bars(study: Maintenance, ranked: Sequence[Row]) -> Chart:
    names = [row["element"] for row in ranked]
    figures = [interval(row, study.ranked_by) for row in ranked]
    draw = partial(ranked_bars, names, figures, str(heading(study.ranked_by, study.currency)))
    return Chart(
        f"The risk that an outage of {study.outage_hours:,g} h adds", draw, ranked_inches(len(names))
    )


def _worst_outage(study: Maintenance, ranked: Sequence[Row]) -> str:
    top, length = ranked[0], f"{study.outage_hours:,g} h"
    if math.isnan(top["added_ens_mwh"]):
        return "No outage has an answer, since the flow has no solution with it."
    added = f"{figure_text(cell(top, 'added_ens_mwh'))} MWh of ENS"
    if study.ranked_by == "added_cost":
        added = f"{amount(top, 'added_cost', study.currency)} and {added}"
    if len(ranked) == 1:
        return f"With {top['element']} out, an average {length} add {added}."
    if all(row[f"high_{study.ranked_by}"] <= 0 for row in ranked):
        return f"None of the {len(ranked):,} outages adds any risk."
    unsolved = [row["element"] for row in ranked if math.isnan(row["added_ens_mwh"])]
    rivals = [
        row["element"] for row in ranked[1:] if row["first_rank"] == 1 and row["element"] not in unsolved
    ]
    doubt = f" {first_few(rivals, 3)} may hurt as much." if rivals else ""
    if unsolved:
        doubt += f" There is no answer with {first_few(unsolved, 3)} held out, which may be worse."
    among = counted(len(ranked), "outage")
    hurts = "seems to hurt" if rivals and top["last_rank"] > 1 else "hurts"
    return f"Of {among}, that of {top['element']} {hurts} most: an average {length} add {added}.{doubt}"


def _when(study: Maintenance, verdict: Row, windows: dict[tuple[str, str], Any]) -> str:
    name = verdict["element"]
    best, worst, average = (windows[name, label] for label in ("best", "worst", "average"))
    adds = partial(amount, ranked_by=study.ranked_by, currency=study.currency)
    dates = f"from {day(best['start'])} to {day(best['end'])}"
    shed = f"{figure_text(best['shed_mwh'])} MWh"
    warning = ""
    if verdict["always_sheds"]:
        warning = f"The outage of {name} sheds load in every window, with nothing else failing: {shed} in the best. "
    elif best["shed_mwh"]:
        warning = f"Even in its best window, the outage of {name} sheds {shed} with nothing else failing. "
    if verdict["makes_no_difference"]:
        return f"{warning}The window makes no difference for {name}: any adds about {adds(average)}."
    advice = f"The least harm is {dates}" if warning else f"Take {name} out {dates}"
    figures = f"that adds {adds(best)}, against {adds(average)} on average and {adds(worst)} at worst."
    if not verdict["best_beats_worst"]:
        remedy = "" if narrowing_advice(study) else "; lower the tolerance"
        return (
            f"{warning}The error hides which window is best for {name}{remedy}. "
            f"The estimate is lowest {dates}: {figures}"
        )
    sure = ""
    if following := windows.get((name, "next")):
        judged = "" if verdict["best_beats_next"] else " and may be as good"
        sure = f" The next best window, from {day(following['start'])}, adds {adds(following)}{judged}."
    return f"{warning}{advice}: {figures}{sure}"


def _best_month(study: Maintenance, rows: Sequence[Row]) -> str:
    """The months are compared per hour, since February would otherwise gain by being short."""

    def per_hour(row: Row, end: str = "") -> float:
        return float(row[end + study.ranked_by] / row["hours"])

    months = sorted((row for row in rows if row["hours"] >= _WHOLE_MONTH_HOURS), key=per_hour)
    if len(months) < 2:
        return ""
    best, *others = months
    rivals = [row for row in others if not per_hour(row, "low_") > per_hour(best, "high_")]
    if len(rivals) == len(others):
        return ""

    def name(row: Row) -> str:
        year, month = row["month"].split("-")
        return MONTHS[int(month) - 1] + (f" {year}" if len(months) > len(MONTHS) else "")

    doubt = f" {first_few(map(name, rivals), 3)} may be as good." if rivals else ""
    worst = others[-1]
    is_worst_known = all(
        per_hour(row, "high_") <= per_hour(worst, "low_") * (1 + ROUNDING) for row in months[:-1]
    )
    return (
        f" Per hour out, the profile's best month {'seems to be' if rivals else 'is'} {name(best)}, "
        f"and its worst {'is' if is_worst_known else 'seems to be'} {name(worst)}.{doubt}"
    )


def _ranking(study: Maintenance, ranked: Sequence[Row]) -> ShownTable:
    places = [
        str(row["rank"])
        if row["first_rank"] == row["last_rank"]
        else f"{row['first_rank']} to {row['last_rank']}"
        for row in ranked
    ]
    columns = [
        text_column("Element", (row["element"] for row in ranked)),
        figure_column("rank", places),
        *risk_columns(ranked, study.currency),
    ]
    return ShownTable(f"Outages of {study.outage_hours:,g} average hours, the most harmful first", columns)


def _windows(study: Maintenance, rows: Sequence[Row], with_names: bool) -> ShownTable:
    columns = [
        *([text_column("Element", (row["element"] for row in rows))] if with_names else []),
        text_column("Window", (row["window"] for row in rows)),
        text_column("Start", (day(row["start"]) for row in rows)),
        *risk_columns(rows, study.currency),
    ]
    caption = _NEXT
    if any(row["shed_mwh"] for row in rows):
        columns.append(figure_column("shed_mwh", [row["shed_mwh"] for row in rows]))
        caption += " What is shed is lost with nothing else failing."
    return ShownTable(f"Windows of {study.outage_hours:,g} h", columns, caption=caption)


def _best_windows(
    study: Maintenance, verdicts: Sequence[Row], windows: dict[tuple[str, str], Any]
) -> ShownTable:
    names = [row["element"] for row in verdicts]
    words, unit = heading(study.ranked_by, study.currency)

    def start(verdict: Row) -> str:
        best = windows[verdict["element"], "best"]
        mark = "!" if best["shed_mwh"] else ""
        if verdict["makes_no_difference"]:
            return f"any {mark}".strip()
        return f"{day(best['start'])} {mark}{'' if verdict['best_beats_worst'] else '?'}".strip()

    starts = [start(verdict) for verdict in verdicts]
    columns = [text_column("Element", names), text_column("Best start", starts)]
    for label in ("best", "average", "worst"):
        cells = [cell(windows[name, label], study.ranked_by) for name in names]
        columns.append(ShownColumn(ColumnHeading(label.capitalize(), unit), cells))
    marks = {
        "!": "It sheds load even then, with nothing else failing.",
        "?": "The error hides the best window.",
    }
    caption = " ".join(
        f"{mark} {text}" for mark, text in marks.items() if any(mark in each for each in starts)
    )
    return ShownTable(
        f"{words} of {study.outage_hours:,g} h out, the most harmful first", columns, caption=caption
    )


def _periods(study: Maintenance, rows: Sequence[Row], period: str) -> ShownTable:
    names = [row["element"] for row in rows]
    columns = [
        *([text_column("Element", names)] if len(set(names)) > 1 else []),
        text_column("Month" if period == "month" else "Week from", (row[period] for row in rows)),
        figure_column("hours", [row["hours"] for row in rows]),
        *risk_columns(rows, study.currency),
    ]
    return ShownTable(f"Out for the whole of each {period}", columns)
