"""One state: whether all is delivered, who is short, and which lines are full."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from promaps._words import first_few
from promaps.results.delivery import Delivery, loading_of
from promaps.view.known_digits import Cell, figure_text, percent_text
from promaps.view.labels import ColumnHeading

from .parts import Brief, Chart, ShownColumn, ShownTable, text_column
from .runs import basis_of, with_kinds

_LEAST = 0.001  # MW, MVAr or degrees; less is a solver's noise
_FULL = 0.9995  # of a rating
_MOST_NAMED = 3


def brief(state: Delivery) -> Brief:
    data, loading = state.to_dict(), loading_of(state)
    shortage = data["shortage_mw"]
    short = sorted(filter(shortage.get, shortage), key=lambda name: -shortage[name])
    lines = sorted(data["flow_mw"], key=lambda name: (-loading.get(name, 0), -abs(data["flow_mw"][name])))
    of_points, of_lines = _points(state, data), _lines(state, data, lines, loading)
    first, second = (of_lines, of_points) if lines and not short else (of_points, of_lines)
    more = [second, _generators(state, data), *([_buses(data)] if "voltage_pu" in data else [])]
    sentences = [_delivered(state, data, short), _limits(state, data, lines, loading)]
    return Brief(
        subject="one state",
        answer=" ".join(filter(None, sentences)),
        table=first,
        more=[table for table in more if table],
        charts=[Chart("Flows and shortages", partial(_diagram, state), (10, 8))],
        assumptions={
            "Dispatch": "one of those that deliver the most; others may load the lines differently",
        },
        basis=basis_of([_conditions(state)], state.grid),
    )


def _conditions(state: Delivery) -> str:
    parts = [f"{state.case}: {state.flow} flow"]
    if name := state.settings.get("operating_state"):
        parts.append(f"operating state {name}")
    if hour := state.settings.get("hour"):
        parts.append(f"hour {hour:,} of the profile")
    if state.level != 1:
        parts.append(f"demand level {state.level:g}")
    return ", ".join(parts) + "."


def _delivered(state: Delivery, data: Mapping[str, Any], short: Sequence[str]) -> str:
    out = first_few(with_kinds(state.grid, name) for name in state.settings.get("out") or ()) or "nothing"
    demand, shortage = (figure_text(float(sum(data[key].values()))) for key in ("demand_mw", "shortage_mw"))
    if not short:
        return f"With {out} out, all {demand} MW is delivered."
    text = f"With {out} out, {shortage} of {demand} MW is not delivered"
    if len(short) == 1:
        return f"{text}, all at {short[0]}."
    largest = figure_text(data["shortage_mw"][short[0]])
    return f"{text}, at {len(short):,} points. The worst is {short[0]}, with {largest} MW."


def _limits(
    state: Delivery, data: Mapping[str, Any], lines: Sequence[str], loading: Mapping[str, float]
) -> str:
    if limits := data.get("binding_limits"):
        texts = (f"{row['limit']} at {row['line'] or 'bus ' + row['bus']}" for row in limits)
        return f"The limits that bind: {first_few(dict.fromkeys(texts), _MOST_NAMED)}."
    if full := [with_kinds(state.grid, name) for name in lines if loading.get(name, 0) >= _FULL]:
        return f"Loaded to the limit in this dispatch: {first_few(full, _MOST_NAMED)}."
    if lines and loading.get(lines[0]):
        return f"The most loaded line is {lines[0]}, at {percent_text(loading[lines[0]])} of its rating."
    return ""


def _points(state: Delivery, data: Mapping[str, Any]) -> ShownTable:
    demand, shortage = data["demand_mw"], data["shortage_mw"]
    loads = sorted(state.grid.loads, key=lambda load: (-shortage[load.name], -demand[load.name]))
    columns = [
        text_column("Point", [*(load.name for load in loads), "System"]),
        text_column("Bus", [*(load.bus for load in loads), ""]),
    ]
    for words, mw in (("Demand", demand), ("Shortage", shortage)):
        columns.append(_figures(words, "MW", [*(mw[load.name] for load in loads), float(sum(mw.values()))]))
    return ShownTable("Delivery points, by shortage", columns, totals=1)


def _lines(
    state: Delivery, data: Mapping[str, Any], names: Sequence[str], loading: Mapping[str, float]
) -> ShownTable:
    by_name = {line.name: line for line in state.grid.lines}
    lines, is_ac = [by_name[name] for name in names], "flow_mvar" in data
    columns = [
        text_column("Line", names),
        text_column("From", (line.from_bus for line in lines)),
        text_column("To", (line.to_bus for line in lines)),
        _figures("Flow", "MW", map(data["flow_mw"].get, names)),
        *([_figures("Flow", "MVAr", map(data["flow_mvar"].get, names))] if is_ac else []),
        _figures("Rating", "MVA" if is_ac else "MW", (float(line.capacity_mw) for line in lines)),
        _figures(
            "Loading", "", (f"{100 * loading[name]:.0f} %" if name in loading else None for name in names)
        ),
    ]
    return ShownTable("Lines, by loading", columns)


def _generators(state: Delivery, data: Mapping[str, Any]) -> ShownTable:
    generators = sorted(state.grid.generators, key=lambda generator: -data["output_mw"][generator.name])
    names = [generator.name for generator in generators]
    columns = [
        text_column("Generator", names),
        text_column("Bus", (generator.bus for generator in generators)),
        _figures("Output", "MW", map(data["output_mw"].get, names)),
        *([_figures("Output", "MVAr", map(data["output_mvar"].get, names))] if "output_mvar" in data else []),
        _figures("Rating", "MW", (float(generator.capacity_mw) for generator in generators)),
    ]
    return ShownTable("Generators, by output", columns)


def _buses(data: Mapping[str, Any]) -> ShownTable:
    limits: dict[str, list[str]] = {bus: [] for bus in data["voltage_pu"]}
    for row in data["binding_limits"]:
        limits.setdefault(row["bus"], []).append(f"{row['limit']} {row['line']}".strip())
    buses = sorted(data["voltage_pu"], key=lambda bus: (not limits[bus], data["voltage_pu"][bus]))
    columns = [
        text_column("Bus", buses),
        text_column("Binding limits", (", ".join(limits[bus]) for bus in buses)),
        _figures("Voltage", "pu", map(data["voltage_pu"].get, buses)),
        _figures("Angle", "degrees", map(data["angle_deg"].get, buses)),
        _figures("Shunt", "MVAr", map(data["shunt_mvar"].get, buses)),
    ]
    return ShownTable("Buses, the lowest voltage first", columns)


def _figures(words: str, unit: str, cells: Iterable[Cell]) -> ShownColumn:
    return ShownColumn(ColumnHeading(words, unit), list(cells), least=_LEAST)


def _diagram(state: Delivery, ax: Any) -> None:
    from promaps.view.plot.diagram import single_line, size_of

    ax.figure.set_size_inches(size_of(state.grid))
    single_line(state, ax=ax)
