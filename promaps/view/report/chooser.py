"""The diagram, with a choice between the risk over the year and each main contingency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from promaps.grid.grid import bus_names
from promaps.results.delivery import Delivery
from promaps.results.indices import ENS
from promaps.results.result import Result
from promaps.studies.main_states import MainStates
from promaps.view.briefs.parts import ShownColumn, ShownTable, figure_column, text_column
from promaps.view.briefs.runs import with_kinds
from promaps.view.known_digits import column_texts, figure_text
from promaps.view.labels import ColumnHeading
from promaps.view.plot.bars import index_bars
from promaps.view.plot.diagram import single_line, size_of

from .parts import Picture, picture

_MOST_LINES = 6
_MOST_POINTS = 20
_WHOLE_BUSES = 150  # a larger grid cannot be read on a page, so parts of it are drawn
_MOST_PARTS = 4


@dataclass(frozen=True)
class ViewChoice:
    name: str
    weight: str  # how much it matters
    remark: str = ""
    picture: Picture | None = None
    tables: Sequence[ShownTable] = ()
    unsolved: bool = False


def views(result: Result, found: MainStates) -> list[ViewChoice]:
    """The risk over the year, and then each contingency."""
    is_large = _is_large(result)
    if is_large:
        remark = "The grid is too large for one diagram, so each shows a part of it."
        risk = picture(partial(index_bars, result), (7, 7), "The delivery points with the most ENS")
    else:
        remark = ""
        risk = picture(partial(single_line, result), size_of(result.grid), "The grid, coloured by risk")
    choices = [ViewChoice("Risk over the year", "all outages together", remark, risk)]

    for rank, state in enumerate(found.states, 1):
        diagram = None
        if state.delivery:
            around = str(state.delivery.shortage_mw.idxmax()) if is_large else None
            diagram = _diagram(state.delivery, around, f"Contingency {rank}")
        (probability,) = column_texts([state.probability], digits=2, is_probability=True)
        choice = ViewChoice(
            name=f"Out: {with_kinds(result.grid, state.out) or 'nothing'}",
            weight=f"probability {probability}, {figure_text(state.ens)} MWh/yr",
            remark=f"Shown for {state.when}." if state.when else "",
            picture=diagram,
            tables=_tables(state.delivery) if state.delivery else (),
            unsolved=state.delivery is None,
        )
        choices.append(choice)
    return choices


def parts_of_grid(result: Result) -> list[Picture]:
    """In a large grid: the worst points, each with what lies around it."""
    if not _is_large(result):
        return []
    ens = result.intervals(ENS)
    worst = sorted((name for name in ens if ens[name].value), key=lambda name: -ens[name].value)[:_MOST_PARTS]
    return [_diagram(result, name, f"Around {name}: {figure_text(ens[name])} MWh/yr") for name in worst]


def _is_large(result: Result) -> bool:
    return len(bus_names(result.grid)) > _WHOLE_BUSES


def _diagram(subject: Result | Delivery, around: str | None, name: str) -> Picture:
    return picture(partial(single_line, subject, around=around), size_of(subject.grid, around), name)


def choice_text(found: MainStates) -> str:
    if not found.states:
        return ""
    text = "These contingencies add most to the energy not supplied."
    if found.sampled:
        text = (
            "Of the minimal cuts that were found, these add most to the energy not supplied. "
            "Each probability is that of the outages named, whatever else is out."
        )
    return text


def _tables(state: Delivery) -> list[ShownTable]:
    """The points that are short, the most loaded lines, and with ac flow the limits that bind."""
    data = state.to_dict()
    tables = [_short_points(data["shortage_mw"], data["demand_mw"])]

    flow_mw, loading = data["flow_mw"], state.loading.to_dict()
    lines = sorted((name for name in flow_mw if loading.get(name)), key=lambda name: -loading[name])[
        :_MOST_LINES
    ]
    if lines:
        columns = [
            text_column("Most loaded lines", lines),
            figure_column("flow_mw", (abs(flow_mw[name]) for name in lines)),
            ShownColumn(ColumnHeading("Loading", ""), [f"{100 * loading[name]:.0f} %" for name in lines]),
        ]
        tables.append(ShownTable("Lines", columns))
    if limits := data.get("binding_limits"):
        columns = [text_column(key.title(), (row[key] for row in limits)) for key in ("bus", "limit", "line")]
        tables.append(ShownTable("Limits", columns))
    return tables


def _short_points(shortage_mw: dict[str, float], demand_mw: dict[str, float]) -> ShownTable:
    short = sorted((name for name, mw in shortage_mw.items() if mw), key=lambda name: -shortage_mw[name])
    rows = {name: [name] for name in short[:_MOST_POINTS]}
    if others := short[_MOST_POINTS:]:
        rows[f"{len(others):,} more"] = others
    columns = [
        figure_column(key, (sum(mw[name] for name in names) for names in rows.values()))
        for key, mw in (("shortage_mw", shortage_mw), ("demand_mw", demand_mw))
    ]
    return ShownTable("Points", [text_column("Point", rows), *columns])
