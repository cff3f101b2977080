"""The symbols and labels of a grid, of a result and of a state."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from promaps._numbers import written_out
from promaps._words import first_few
from promaps.errors import InputError
from promaps.grid import Grid
from promaps.results.chronological import ChronologicalResult
from promaps.results.delivery import Delivery
from promaps.results.interval import Interval
from promaps.results.result import Result
from promaps.view.known_digits import column_texts, figure_text

from .part import lines_at
from .scene import Caption, Importance, Marks, Scene, Strokes, Symbol, Writing
from .style import COLOURS, HIGHER_IS_BETTER, RISKS, axis_label, brief, interval_of, upper_end

_BLUE, _ORANGE, _RED, _SKY = COLOURS[0], COLOURS[1], COLOURS[3], COLOURS[4]
_BUS_INK, _LINE_INK, _ALARM_INK = "0.35", "#004C77", "#9C3A00"
_FULL = 0.995  # of a rating
_NO_FLOW_MW = 1e-6
_MOST_FLOWS = 60  # lines; of more, only those that are full or out have a label
_MOST_NAMED = 16  # lines; only so few have room for all their names
_MOST_FIGURES = 12  # delivery points; of more, only the worst have their figure
_MOST_BINDING = 6  # generators; where more are at their limit, no one of them explains the shortage
_WORST, _LARGEST = 5, 3  # delivery points that are always named
_MOST_ROWS = 3  # of one kind in a label


def scene_of(
    subject: Grid | Result | Delivery, index: str, buses: Sequence[str], centres: list[str]
) -> Scene:
    """What is shown of these `buses`. The `centres` are always named."""
    grid = subject if isinstance(subject, Grid) else subject.grid
    stage = _SceneStage(grid, buses)
    if isinstance(subject, Delivery):
        stage.show_flows(subject)
        stage.show_shortages(subject)
        stage.show_outputs(subject)
    elif isinstance(subject, Result):
        stage.show_risks(subject, index)
        stage.show_plan(held=subject.settings["out"])
    else:
        stage.scene.marks.append(Marks({load.bus for load in grid.loads}, Symbol.LOAD, "Load"))
        stage.name_points([], {})
        stage.show_plan(held=())
    stage.show_stores(left_out=not isinstance(subject, Grid | ChronologicalResult))
    for bus in centres:
        stage.add_rows(bus, [], Importance.WORST, rank=-1)
    return stage.scene


class _SceneStage:
    """Builds the scene of some buses, with the elements that touch them."""

    def __init__(self, grid: Grid, buses: Sequence[str]) -> None:
        self.grid, self.buses, self.scene = grid, set(buses), Scene()
        self.loads = {load.name: load for load in grid.loads if load.bus in self.buses}
        self.generators = [unit for unit in grid.generators if unit.bus in self.buses]
        lines, hidden = lines_at(grid, self.buses)
        self.lines = {line.name: line for line in lines}
        if hidden:
            self.scene.remarks.append(f"{hidden:,} more lines leave this part, and are not drawn.")
        self._named_corridors: set[frozenset[str]] = set()
        self._has_room_for_names = len(self.lines) <= _MOST_NAMED
        for bus in buses:
            self.scene.bus_captions[bus] = Caption([Writing(brief(bus), _BUS_INK, size=8)], Importance.BUS)

    def show_plan(self, held: Collection[str]) -> None:
        idle = {name for name, line in self.lines.items() if not line.in_service or name in held}
        self.scene.strokes.append(Strokes(self.lines.keys() - idle))
        self.scene.strokes.append(Strokes(idle, "Out of service", "black", dashed=True))
        for name in self.lines:
            if name in idle:
                self._name_line(
                    name,
                    f"{_called(name, 'line')} out",
                    Importance.CAUSE if name in held else Importance.LINE,
                )
            else:
                self._name_line(name, brief(name) if self._has_room_for_names else "", Importance.LINE)
        self.scene.marks.append(
            Marks({unit.bus for unit in self.generators}, Symbol.GENERATION, "Generation")
        )
        self._name_units({unit.name for unit in self.generators if unit.name in held}, "out")

    def show_stores(self, left_out: bool) -> None:
        """Only the chronological method counts them."""
        remark = ", left out" if left_out else ""
        stores = {store.bus for store in self.grid.storage}
        responding = {
            self.loads[each.load].bus for each in self.grid.demand_response if each.load in self.loads
        }
        self.scene.marks.append(Marks(stores, Symbol.STORAGE, f"Storage{remark}", _SKY))
        self.scene.marks.append(Marks(responding, Symbol.RESPONSE, f"Demand response{remark}", _SKY))

    def show_risks(self, result: Result, index: str) -> None:
        self.scene.title = f"Loads by {axis_label(result, index)}".replace(r"\$", "$")
        if index in HIGHER_IS_BETTER:
            raise InputError(f"{index} is no measure of risk; use frequency_per_year or probability")
        figures = {load.name: interval_of(result, index, load.name) for load in self.grid.loads}
        figures = {name: figure for name, figure in figures.items() if not math.isnan(figure.value)}
        self._colour_loads(figures)

        here = [name for name in self.loads if name in figures]
        by_value = sorted(here, key=lambda name: -figures[name].value)
        by_upper_end = sorted(by_value, key=lambda name: -upper_end(figures[name]))
        worst = list(dict.fromkeys(by_value[:_WORST] + by_upper_end[:_LARGEST]))
        quoted = by_value if len(here) <= _MOST_FIGURES else worst
        texts = dict(zip(quoted, column_texts([figures[name] for name in quoted]), strict=True))
        self.name_points(worst, texts, then=by_upper_end)

    def _colour_loads(self, figures: Mapping[str, Interval]) -> None:
        """A colour per decade, for the most that a point at the bus may have. The scale is the whole grid's."""
        ends = [end for each in figures.values() for end in (each.value, each.high) if 0 < end < math.inf]
        top = math.floor(math.log10(max(ends, default=1)))
        edges = [0, *(10.0**power for power in range(top - 3, top + 2))]
        least, most = defaultdict[str, int](int), defaultdict[str, int](int)
        for name, load in self.loads.items():
            if figure := figures.get(name):
                least[load.bus] = max(least[load.bus], sum(figure.low >= edge for edge in edges[1:-1]))
                most[load.bus] = max(most[load.bus], sum(upper_end(figure) >= edge for edge in edges[1:-1]))
        for step in reversed(range(len(RISKS))):
            low, high = edges[step : step + 2]
            name = f"{written_out(low)} to {written_out(high)}" if low else f"below {written_out(high)}"
            buses = {bus for bus in most if most[bus] == step}
            self.scene.marks.append(Marks(buses, Symbol.LOAD, name, RISKS[step], in_scale=True))
        unknown = {load.bus for load in self.loads.values()} - most.keys()
        self.scene.marks.append(Marks(unknown, Symbol.LOAD, "No figure", "0.8"))

        doubtful = {bus for bus in most if least[bus] < most[bus]}
        on_dark = {bus for bus in doubtful if most[bus] >= len(RISKS) - 2}
        name = "Not sure: the colour is the most that it may be"
        self.scene.marks.append(Marks(on_dark, Symbol.DOUBT, name, "white"))
        self.scene.marks.append(Marks(doubtful - on_dark, Symbol.DOUBT, name, "black"))

    def show_flows(self, state: Delivery) -> None:
        mw, loading, out = state.to_dict(), state.loading.to_dict(), _out(state)
        flows = {name: flow for name, flow in mw["flow_mw"].items() if name in self.lines and name not in out}
        overloaded = {limit["line"] for limit in mw.get("binding_limits", ())}
        full = {name for name in flows if loading.get(name, 0) >= _FULL or name in overloaded}
        self.scene.flow_mw = {name: flow for name, flow in flows.items() if abs(flow) > _NO_FLOW_MW}
        self.scene.strokes += [
            Strokes(flows.keys() - full, "Flow (MW)", _BLUE),
            Strokes(full, "At its limit", _RED, width=3.2),
            Strokes(out & self.lines.keys(), "Out", "black", width=1.6, dashed=True),
            Strokes(self.lines.keys() - flows.keys() - out),
        ]
        for name, line in self.lines.items():
            size = abs(flows.get(name, 0))
            flow = f"{size:,.0f}" if size >= 10 else _mw_text(round(size, 1))
            if name in out:
                self._name_line(
                    name, f"{_called(name, 'line')} out", Importance.CAUSE, rank=0 if line.in_service else 2
                )
            elif name in full:
                self._name_line(
                    name, f"{_called(name, 'line')}\n{flow} MW, at its limit", Importance.CAUSE, rank=1
                )
            elif name in flows and len(flows) <= _MOST_FLOWS:
                named = f"{_called(name, 'line')}: " if self._has_room_for_names else ""
                self._name_line(name, named + flow, Importance.LINE)
        in_use = [line for line in self.grid.lines if line.in_service]
        elsewhere = [line.name for line in in_use if line.name in out and line.name not in self.lines]
        elsewhere += [name for name, bus in _lost_units(state).items() if bus not in self.buses]
        if elsewhere:
            self.scene.remarks.append(f"Out elsewhere: {first_few([brief(name) for name in elsewhere])}.")

    def show_shortages(self, state: Delivery) -> None:
        shortage_mw = state.to_dict()["shortage_mw"]
        short = sorted(filter(shortage_mw.get, self.loads), key=lambda name: -shortage_mw[name])
        buses = {self.loads[name].bus for name in short}
        served = {load.bus for load in self.loads.values()} - buses
        self.scene.marks.append(Marks(buses, Symbol.LOAD, "Load, short", _RED, in_scale=True))
        self.scene.marks.append(Marks(served, Symbol.LOAD, "Load, served"))
        texts = {name: f"{_mw_text(shortage_mw[name])} MW short" for name in short}
        self.name_points(short[:_MOST_FIGURES], texts, then=short)

    def show_outputs(self, state: Delivery) -> None:
        """A generator at its limit is marked only where load is short, since the cheapest always are."""
        lost, loading = _lost_units(state), state.loading.to_dict()
        is_short = bool(state.shortage_mw.any())
        full = {
            unit.name: unit.bus for unit in self.generators if is_short and loading.get(unit.name, 0) >= _FULL
        }
        with_lost = set(lost.values())
        with_full = set(full.values()) - with_lost
        others = {unit.bus for unit in self.generators} - with_lost - with_full
        self.scene.marks += [
            Marks(others, Symbol.GENERATION, "Generation"),
            Marks(with_full, Symbol.GENERATION, "A unit is at its limit", _ORANGE),
            Marks(with_lost, Symbol.GENERATION, "A unit is out", "black"),
        ]
        self._name_units(lost, "out")
        if len(full) <= _MOST_BINDING:
            self._name_units(full, "at its limit")

    def name_points(self, worst: Sequence[str], figures: Mapping[str, str], then: Sequence[str] = ()) -> None:
        """The `worst` and the largest come first, and `then` those that matter next."""
        by_size = sorted(self.loads, key=lambda name: -self.loads[name].demand_mw)
        first = [*worst, *by_size[:_LARGEST]]
        rank = {name: i for i, name in enumerate(dict.fromkeys([*first, *then, *by_size]))}
        at_bus = defaultdict(list)
        for name in rank:
            at_bus[self.loads[name].bus].append(name)
        for bus, names in at_bus.items():
            if bus in names[:_MOST_ROWS]:  # the name need not stand twice
                self.scene.bus_captions[bus].rows.clear()
            texts = [f"{brief(name)}: {figures[name]}" if name in figures else brief(name) for name in names]
            essential = sum(name in first for name in names)
            rows = [Writing(text, weight="bold") for text in _few(texts, max(essential, _MOST_ROWS))]
            self.add_rows(bus, rows, Importance.WORST if essential else Importance.POINT, rank[names[0]])

    def add_rows(self, bus: str, rows: list[Writing], importance: Importance, rank: int = 0) -> None:
        caption = self.scene.bus_captions[bus]
        caption.rows += rows
        caption.importance, caption.rank = min((caption.importance, caption.rank), (importance, rank))

    def _name_units(self, names: Collection[str], what: str) -> None:
        at_bus = defaultdict(list)
        for unit in self.generators:
            if unit.name in names:
                at_bus[unit.bus].append(f"{_called(unit.name, 'generator')} {what}")
        for bus, texts in at_bus.items():
            rows = [Writing(text, _ALARM_INK, slant="italic") for text in _few(texts, _MOST_ROWS)]
            self.add_rows(bus, rows, Importance.CAUSE)

    def _name_line(self, name: str, text: str, importance: Importance, rank: int = 0) -> None:
        """A stub also says where it leads, unless one beside it does."""
        line = self.lines[name]
        beyond = [f"to {brief(bus)}" for bus in (line.from_bus, line.to_bus) if bus not in self.buses]
        corridor = frozenset((line.from_bus, line.to_bus))
        if corridor in self._named_corridors:
            beyond = []
        self._named_corridors.add(corridor)
        ink, size = (_ALARM_INK, 8.5) if importance is Importance.CAUSE else (_LINE_INK, 7.5)
        rows = [Writing(row, ink, slant="italic", size=size) for row in (*text.splitlines(), *beyond)]
        if rows:
            self.scene.line_captions[name] = Caption(rows, importance, rank + len(beyond))


def _out(state: Delivery) -> set[str]:
    """The lines and generators that can carry nothing. A copper plate has no lines."""
    ranges, mw = state.range_mw, state.to_dict()
    return set(ranges.index[ranges["low"] == ranges["high"]]) & {*mw["flow_mw"], *mw["output_mw"]}


def _lost_units(state: Delivery) -> dict[str, str]:
    """The bus of each generator that is out."""
    out = _out(state)
    return {g.name: g.bus for g in state.grid.generators if g.name in out and g.capacity_mw and g.in_service}


def _called(name: str, kind: str) -> str:
    """A line called 3 is "line 3", or it would be taken for a figure."""
    return f"{kind} {name}" if name.isdigit() else brief(name)


def _few(texts: list[str], most: int) -> list[str]:
    return texts if len(texts) <= most + 1 else [*texts[:most], f"and {len(texts) - most:,} more"]


def _mw_text(mw: float) -> str:
    """Without zeros at the end of its decimals."""
    return re.sub(r"\.0+$|(\.\d*[1-9])0+$", r"\1", figure_text(float(mw)))
