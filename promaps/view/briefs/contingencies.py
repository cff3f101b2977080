"""The verdict on N-1 security, and the outages that shed load."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from promaps._numbers import written_out
from promaps._words import counted, first_few
from promaps.results.interval import ErrorKind, Interval
from promaps.studies.contingencies import Contingencies
from promaps.view.known_digits import figure_text, percent_text
from promaps.view.plot.ranked import ranked_bars, ranked_inches

from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column

Row = Any  # of the study's table, as a named tuple

_LEAST_PERCENT = 0.1
_ALL_YEAR = 1 - 1e-9  # the shares of all hours sum to 1 only roughly
_CAUSES = {"generation": "too little generation", "no solution": "no flow solution"}
_ORDERS = ("Nothing out", "Single outage", "Double outage")


def brief(study: Contingencies) -> Brief:
    every: list[Row] = list(study.contingencies.itertuples())
    minimal = [row for row in every if row.minimal]
    repeats = [row for row in every if not row.minimal]
    singles = [row for row in minimal if row.order < 2]
    more = [_when_and_how_often(minimal), _by_point(minimal), _repeats(repeats)]
    if 0 < len(singles) < len(minimal):
        more.insert(0, _ranked(study, singles, "The single outages by themselves"))
    return Brief(
        subject=f"N-{study.max_order} security",
        answer=_answer(study, minimal),
        table=_ranked(study, minimal, "Outages that shed load, worst first") if minimal else None,
        more=[table for table in more if table],
        charts=_charts(minimal),
        assumptions=_assumptions(study),
        basis=_basis(study, every, len(repeats)),
        notes=study.notes,
    )


def _answer(study: Contingencies, minimal: Sequence[Row]) -> str:
    intact, singles, doubles = ([row for row in minimal if row.order == order] for order in range(3))
    if study.secure and not study.tested:
        return f"{study.case} serves all its load, but has no outage to test."
    if study.secure:
        kinds = "single" if study.max_order == 1 else "single or double"
        verdict = "N-1" if study.max_order == 1 else "N-1 and N-2"
        return f"{study.case} is {verdict} secure: no {kinds} outage sheds load."
    if intact:
        worse = f"{counted(len(singles) + len(doubles), 'outage')} would make that worse"
        return f"{study.case} is not secure even with nothing out: it sheds {_harm(intact[0])}; {worse}."
    if study.n_minus_1_secure:
        return f"{study.case} is N-1 secure, but not N-2 secure: {_count_and_worst(doubles, 'double')}"
    answer = f"{study.case} is not N-1 secure: {_count_and_worst(singles, 'single')}"
    if all(len(row.out) > 1 for row in singles):
        answer += " Only faults that take out several elements at once do so."
    if doubles:
        worst = f"up to {figure_text(doubles[0].shortage_mw)} MW"
        answer += f" Beyond these, {counted(len(doubles), 'double outage')} would shed {worst}."
    return answer


def _count_and_worst(rows: Sequence[Row], kind: str) -> str:
    worst = rows[0]
    if len(rows) == 1:
        return f"one {kind} outage, {worst.outage}, sheds {_harm(worst)}."
    return f"{len(rows):,} {kind} outages shed load. The worst, {worst.outage}, sheds {_harm(worst)}."


def _harm(row: Row) -> str:
    when = f" in {_when(row)}" if _when(row) else ""
    return f"{figure_text(row.shortage_mw)} MW at {_where(row, 3)}{when} ({_why(row)})"


def _where(row: Row, most: int) -> str:
    points = row.delivery_points
    return ", ".join(points) if len(points) <= most else counted(len(points), "point")


def _why(row: Row) -> str:
    if row.dark == "all" and "no solution" not in row.causes:
        return "blackout"
    words = _CAUSES | {"cut off": "cut off, dark"}
    if row.binding_lines:
        words["line limit"] = f"limit of {first_few(row.binding_lines, 2)}"
    causes = [words.get(cause, cause) for cause in row.causes]
    if row.splits and (row.dark == "none" or row.islands > 2):
        causes.append(f"{row.islands} islands")
    return "; ".join(causes)


def _when(row: Row) -> str:
    parts = [f"operating state {row.operating_state}"] if isinstance(row.operating_state, str) else []
    if isinstance(row.time, str):
        parts.append(f"the hour from {row.time}")
    elif row.hour is not None:
        parts.append(f"hour {row.hour:,}")
    return ", ".join(parts)


def _outages(rows: Sequence[Row]) -> ShownColumn:
    return text_column("Outage", (row.outage or "nothing out" for row in rows))


def _known(*columns: ShownColumn) -> list[ShownColumn]:
    """Less those without a figure."""

    def is_known(cell: Any) -> bool:
        return not math.isnan(cell.value if isinstance(cell, Interval) else cell)

    return [column for column in columns if any(map(is_known, column.cells))]


def _ranked(study: Contingencies, rows: Sequence[Row], title: str) -> ShownTable:
    """The names need most of the width, so how often and how long share one column with few digits."""
    kind = ErrorKind(study.total_error_kind or ErrorKind.APPROXIMATE)
    columns = [
        _outages(rows),
        text_column("Where: why", map(_where_and_why, rows)),
        figure_column("shortage_mw", (row.shortage_mw for row in rows), words="Shed"),
    ]
    if any(row.frequency_per_year > 0 for row in rows):
        columns.append(figure_column("", map(_how_often, rows), words="Once in, for"))
    if study.total_error_kind:
        shares = (Interval(row.share, row.low_share, row.high_share, kind) for row in rows)
        columns.append(figure_column("", map(_share_text, shares), words="Of risk"))
    else:
        columns += _known(figure_column("ens_mwh_per_year", (row.ens_mwh_per_year for row in rows)))
    varies = any(map(_when, rows))
    caption = "The MW are those of the worst hour. How often is for the outage, whether it then sheds or not."
    return ShownTable(title, columns, caption=caption if varies else "")


def _where_and_why(row: Row) -> str:
    time = f"; in {percent_text(row.share_of_year)} of the year" if row.share_of_year < _ALL_YEAR else ""
    return f"{_where(row, 2)}: {_why(row)}{time}"


def _how_often(row: Row) -> str:
    if not row.frequency_per_year > 0:
        return "-"
    return f"{_rough(1 / row.frequency_per_year)} yr, {_rough(row.mean_duration_hours)} h"


def _rough(value: float) -> str:
    """With two digits."""
    return "> 1 million" if value > 1e6 else written_out(value, 2)


def _share_text(share: Interval) -> str:
    if not math.isfinite(share.high):
        return f"> {percent_text(share.low)}" if share.low * 100 > _LEAST_PERCENT else "-"
    low, high = percent_text(share.low), percent_text(share.high)
    if low == high:
        return low
    return f"< {high}" if low.startswith("<") else f"{low.removesuffix(' %')}–{high}"


def _when_and_how_often(rows: Sequence[Row]) -> ShownTable:
    columns = [_outages(rows)]
    if any(row.out and row.outage != " + ".join(row.out) for row in rows):
        columns.append(text_column("Elements", (first_few(row.out) for row in rows)))
    if any(map(_when, rows)):
        columns.append(text_column("Worst in", map(_when, rows)))
    names = ("frequency_per_year", "mean_duration_hours", "ens_mwh_per_year")
    columns += _known(*(figure_column(name, (getattr(row, name) for row in rows)) for name in names))
    return ShownTable("When, how often and how long", columns if len(columns) > 1 else [])


def _by_point(rows: Sequence[Row]) -> ShownTable:
    worst: dict[str, tuple[float, str]] = {}
    count: dict[str, int] = {}
    for row in rows:
        for point, mw in row.delivery_points.items():
            count[point] = count.get(point, 0) + 1
            if point not in worst or mw > worst[point][0] * (1 + 1e-9):
                worst[point] = mw, row.outage or "nothing out"
    points = sorted(worst, key=lambda point: -worst[point][0])
    columns = [
        text_column("Delivery point", points),
        text_column("Worst outage", (worst[point][1] for point in points)),
        figure_column("shortage_mw", (worst[point][0] for point in points), words="Shed"),
        figure_column("outages", (count[point] for point in points)),
    ]
    return ShownTable("The delivery points that go short", columns)


def _repeats(rows: Sequence[Row]) -> ShownTable:
    shed = figure_column("shortage_mw", (row.shortage_mw for row in rows), words="Shed")
    return ShownTable("Outages that only repeat the shortage of their parts", [_outages(rows), shed])


def _charts(rows: Sequence[Row]) -> list[Chart]:
    def chart(name: str, shown: Sequence[Row], column: str, label: str) -> Chart:
        names = [row.outage or "nothing out" for row in shown]
        values = [getattr(row, column) for row in shown]
        figures = [Interval(value, value, value, ErrorKind.EXACT) for value in values]
        orders = [_ORDERS[row.order] for row in shown]
        return Chart(name, partial(ranked_bars, names, figures, label, orders), ranked_inches(len(shown)))

    charts = []
    if rows:
        charts.append(chart("The outages that shed most", rows, "shortage_mw", "Load shed (MW)"))
    if risky := sorted((x for x in rows if x.ens_mwh_per_year > 0), key=lambda x: -x.ens_mwh_per_year):
        charts.append(chart("The outages that add most risk", risky, "ens_mwh_per_year", "ENS (MWh/yr)"))
    return charts


def _basis(study: Contingencies, every: Sequence[Row], repeats: int) -> str:
    settings = study.settings
    under = [f"{study.flow} flow"]
    if settings["level"] != 1:
        under.append(f"demand level {settings['level']:g}")
    if settings["out"]:
        under.append(f"{first_few(settings['out'])} held out")
    sentences = [f"Tested: {counted(study.tested, 'outage')}, with {', '.join(under)} and free redispatch."]
    if study.tested_without_data:
        sentences.append(f"Single outages without outage data ({study.tested_without_data:,}) are included.")
    if study.exempt:
        sentences.append(f"Not tested, for a failure rate of 0: {first_few(study.exempt, 3)}.")
    if repeats or not study.lists_all:
        sentences.append("Outages that only repeat the shortage of their parts are not in this table.")
    if study.total_error_kind:
        ends = study.low_total_ens_mwh_per_year, study.high_total_ens_mwh_per_year
        total = Interval(study.total_ens_mwh_per_year, *ends, ErrorKind(study.total_error_kind))
        listed = math.fsum(row.ens_mwh_per_year for row in every if not math.isnan(row.ens_mwh_per_year))
        sentences.append(
            f"The risk is the ENS of all orders, {figure_text(total)} MWh/yr ({total.kind}); "
            f"the listed outages add {figure_text(listed)}."
        )
    elif any(row.frequency_per_year > 0 for row in every):
        sentences.append("Shares of the risk need the total ENS; --max-seconds S gives it more time.")
    return " ".join(sentences)


def _assumptions(study: Contingencies) -> dict[str, str]:
    settings = study.settings
    return {
        "Criterion": f"No outage of up to {counted(study.max_order, 'failure')} may leave a point short by more "
        f"than {written_out(settings['threshold'])} of its demand, in any operating state or hour.",
        "Outages": "Each line and generator, with or without outage data, and every other failure in the case.",
        "Flow": f"{study.flow}, with generation rescheduled at once. Stability and cascades are not modelled.",
        "Share of the risk": "The ENS that an outage adds to that of its parts, over the ENS of all orders.",
    }
