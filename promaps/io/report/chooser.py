"""The diagram, with a choice between the risk over the year and each main contingency."""

from collections.abc import Iterator
from functools import partial

from promaps.errors import LimitError
from promaps.flow.delivery import Delivery
from promaps.grid.grid import Grid, elements
from promaps.plot.diagram import single_line, size_of
from promaps.results.result import Result
from promaps.studies.contingencies import Contingencies

from .markup import number, picture, table, tag

_ROWS = 6


def chooser(result: Result, found: Contingencies) -> Iterator[str]:
    """Radio buttons and the style sheet do the switching, so it works where scripts are blocked."""

    def diagram(subject: Result | Delivery, name: str) -> str:
        try:
            return picture(partial(single_line, subject), size_of(result.grid), name)
        except LimitError as error:
            return tag("p", f"The diagram is left out: {error}.")

    views = [("Risk over the year", "all outages together", [diagram(result, "The grid, coloured by risk")])]
    for rank, state in enumerate(found.states, 1):
        weight = f"probability {number(state.probability, 2)}"
        weight += "" if state.ens is None else f", {number(state.ens, 3)} MWh/yr"
        view: list[str] = [tag("p", f"Shown for {state.when}.", class_="quiet")] * bool(state.when)
        if state.delivery:
            view += [diagram(state.delivery, f"Contingency {rank}"), _figures(state.delivery)]
        else:
            view.append(tag("p", "No solution of the flow was found.", class_="warning"))
        views.append((f"Out: {with_kinds(result.grid, state.out) or 'nothing'}", weight, view))

    parts: list[str] = []
    for i, (name, weight, view) in enumerate(views):
        parts += [
            tag("input", type="radio", name="view", id=f"view{i}", **{} if i else {"checked": ""}),
            tag("label", name, tag("small", weight), for_=f"view{i}"),
            tag("div", tag("h3", name), *view, class_="view"),
        ]
    if found.states:
        which = "Of the contingencies found in a sample, these" if found.sampled else "These contingencies"
        yield tag(
            "p", f"{which} add most to the energy not supplied. Choose one to see its flows and shortages."
        )
    yield tag("div", *parts, class_="chooser")


def with_kinds(grid: Grid, names: str) -> str:
    """A list of outages, in which a line called 3 is "line 3"."""
    kinds = {e.name: f"{type(e).__name__.lower()} " for e in elements(grid) if e.name.isdigit()}
    return ", ".join(kinds.get(part.split(":")[0], "") + part for part in names.split(", "))


def _figures(state: Delivery) -> str:
    mw, loading = state._mw, state._loading
    short = sorted(((name, x) for name, x in mw["shortage_mw"].items() if x), key=lambda pair: -pair[1])
    lines = sorted((name for name in mw["flow_mw"] if name in loading), key=lambda name: -loading[name])[
        :_ROWS
    ]
    tables = [
        table(["Point", "Short, MW", "Demand, MW"], ((name, x, mw["demand_mw"][name]) for name, x in short))
    ]
    if lines:
        rows = ((name, abs(mw["flow_mw"][name]), f"{100 * loading[name]:.0f} %") for name in lines)
        tables.append(table(["Most loaded lines", "Flow, MW", "Loading"], rows))
    if state._limits:
        tables.append(table(["Bus", "Limit", "Line"], ([*limit.values()] for limit in state._limits), 3))
    return tag("div", *tables, class_="pair")
