"""What the briefs of one or several assessments share: the ranking of points, columns of indices, and wording."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from promaps._numbers import LONGEST_UPTIME_YEARS
from promaps._words import counted
from promaps.grid.grid import Grid, elements
from promaps.results.indices import ENS
from promaps.results.interval import Interval
from promaps.results.result import Result
from promaps.view.known_digits import Cell
from promaps.view.labels import index_heading

from .parts import ShownColumn, ShownTable

FREQUENCY, HOURS, COST = "frequency_per_year", "hours_per_year", "cost_per_year"
DURATION, UPTIME = "mean_duration_hours", "mean_uptime_years"
_LEADING_SHARE = 0.05  # of the ENS; a point with more is not safe, whatever the others may have
_MOST_LEADING = 6  # half of a screen's rows
_SCREEN = 80  # characters


def headline(result: Result, level: bool = True) -> str:
    scaled = f", demand level {result.level:g}" if level and result.level != 1 else ""
    return f"{result.case}: {result.method} method, {result.flow} flow, {result.states:,} states{scaled}"


def basis_of(sentences: Iterable[str], grid: Grid) -> str:
    """With the case's own notes, since they say how far its data can be trusted."""
    return " ".join(filter(None, [*sentences, *grid.notes]))


def other_notes(notes: Iterable[str], grid: Grid, warnings: Sequence[str]) -> list[str]:
    """Those that are neither in the basis nor warnings."""
    return [note for note in notes if note not in grid.notes and note not in warnings]


def ranked(ens: dict[str, Interval]) -> list[str]:
    """The few names that hold most of what was found, and then the others by the most that theirs may be.

    So one that may be bad is never buried among those that are known to be safe.
    """
    names = sorted(ens, key=lambda name: -ens[name].value)
    least = _LEADING_SHARE * sum(figure.value for figure in ens.values())
    leading = max(sum(ens[name].value > least for name in names[:_MOST_LEADING]), 1)
    return names[:leading] + sorted(names[leading:], key=lambda name: -at_most(ens[name]))


def at_most(figure: Interval) -> float:
    return math.inf if math.isnan(figure.high) else figure.high


def worst_point(result: Result) -> str | None:
    """None if no shortage was found."""
    ens = result.figures.arrays[ENS][:-1]
    return result.figures.loads[int(ens.argmax())] if ens.any() else None


def defined(result: Result, indices: Iterable[str]) -> list[str]:
    """The indices, less the cost where the grid gives no interruption costs."""
    is_priced = math.isfinite(result.interval(COST).value)
    return [index for index in indices if is_priced or index != COST]


def index_column(index: str, cells: Iterable[Cell], currency: str = "") -> ShownColumn:
    most = LONGEST_UPTIME_YEARS if index == UPTIME else math.inf
    return ShownColumn(
        index_heading(index, currency), list(cells), most=most, is_probability=index == "probability"
    )


def fitting(table_of: Callable[[Sequence[str]], ShownTable], indices: Sequence[str], least: int) -> list[str]:
    """The first of the `indices` with which a table fits the screen, and at `least` so many."""
    shown = list(indices)
    while len(shown) > least and table_of(shown).width() > _SCREEN:
        shown.pop()
    return shown


def titled(column: ShownColumn, words: str) -> ShownColumn:
    return replace(column, heading=column.heading._replace(words=words))


def with_kinds(grid: Grid, names: str) -> str:
    """A list of outages, in which a line called 3 is "line 3"."""
    kinds = {e.name: f"{type(e).__name__.lower()} " for e in elements(grid) if e.name.isdigit()}
    return ", ".join(kinds.get(part.split(":")[0], "") + part for part in names.split(", "))


def shedding(grid: Grid | None, settings: Mapping[str, Any]) -> str:
    """The rule that decides which loads go short."""
    if settings.get("objective"):
        return "only what pays is delivered"
    by_cost = "where its interruption cost is lowest, and loads of equal cost share the shortage"
    if grid and any(load.priority is not None for load in grid.loads):
        return f"load is shed by priority, with 1 last; within a priority it is shed {by_cost}"
    return f"load is shed {by_cost}"


def unsolved_sentence(states: int) -> str:
    return f"{counted(states, 'state')} could not be solved in full." if states else ""
