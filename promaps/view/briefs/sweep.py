"""A sweep: how the system's ENS moves with the demand, and where it takes off."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from promaps.results.indices import ENS
from promaps.results.result import Result
from promaps.studies.sweep import Sweep
from promaps.view.known_digits import figure_text
from promaps.view.labels import index_heading

from .parts import SCREEN_ROWS, Brief, Chart, ShownTable, text_column
from .runs import (
    COST,
    DURATION,
    FREQUENCY,
    HOURS,
    UPTIME,
    basis_of,
    defined,
    fitting,
    headline,
    index_column,
    other_notes,
    ranked,
    titled,
    worst_point,
)

_MAIN_INDICES = (ENS, FREQUENCY, HOURS, COST)
_OTHER_INDICES = (DURATION, UPTIME, "probability", "interrupted_mw_per_year")
_ALWAYS_SHOWN = 2
_LEVELS_ACROSS = 5  # in a table with a column for each


def brief(sweep: Sweep) -> Brief:
    runs = sorted(sweep, key=lambda run: run.level)
    highest, shown = runs[-1], _spread(runs, SCREEN_ROWS)
    main = fitting(partial(_system, shown), defined(highest, _MAIN_INDICES), _ALWAYS_SHOWN)
    others = [index for index in defined(highest, _MAIN_INDICES + _OTHER_INDICES) if index not in main]
    more = [_system(runs, main, "The system at every level")] if len(shown) < len(runs) else []
    more.append(_by_level("Further indices of the system", runs, others))
    more += [_points(_spread(runs, _LEVELS_ACROSS), index) for index in (ENS, FREQUENCY)]
    return Brief(
        subject="reliability as the demand changes",
        answer=_answer(runs),
        table=_system(shown, main, "The system, by demand level" + _some(shown, runs)),
        more=more,
        charts=[
            Chart("Energy not supplied against the demand level", partial(_curves, sweep, ENS)),
            Chart("Interruptions against the demand level", partial(_curves, sweep, FREQUENCY)),
        ],
        assumptions={"Levels": "each scales every demand; generation stays as it is"},
        basis=basis_of([f"{title(sweep)}."], highest.grid),
        notes=other_notes(sweep.notes, highest.grid, sweep.warnings),
    )


def title(sweep: Sweep) -> str:
    return headline(max(sweep, key=lambda run: run.states), level=False)


def _answer(runs: Sequence[Result]) -> str:
    first, last = runs[0], runs[-1]

    def at(run: Result) -> str:
        return f"{figure_text(run.interval(ENS))} MWh a year at level {_level(run)}"

    if first.level == last.level:
        text = f"The energy not supplied (ENS) is {at(last)}."
    else:
        text = f"The energy not supplied (ENS) is {at(first)}, and {at(last)}."
    # The steepest step is nearly always the last one, so the level at which the ENS takes off says more.
    start = first.interval(ENS).high
    risen = next((run for run in runs if run.interval(ENS).low > 2 * start), None)
    if risen is not None and len(runs) > 2:
        text += f" {'It has doubled' if start else 'Shortages have begun'} by level {_level(risen)}."
    if point := worst_point(last):
        text += f" At level {_level(last)}, the most was found at {point}."
    return text


def _system(runs: Sequence[Result], indices: Sequence[str], title: str = "") -> ShownTable:
    worst = text_column("Worst point", (worst_point(run) or "-" for run in runs))
    return ShownTable(title, [*_by_level(title, runs, indices).columns, worst])


def _by_level(title: str, runs: Sequence[Result], indices: Sequence[str]) -> ShownTable:
    figures = [
        index_column(index, (run.interval(index) for run in runs), runs[0].currency) for index in indices
    ]
    return ShownTable(title, [text_column("Level", map(_level, runs)), *figures])


def _points(runs: Sequence[Result], index: str) -> ShownTable:
    names = ranked(runs[-1].intervals(ENS))
    columns = [
        titled(index_column(index, (run.interval(index, name) for name in names)), f"At {_level(run)}")
        for run in runs
    ]
    return ShownTable(
        f"{index_heading(index).words} by delivery point", [text_column("Point", names), *columns]
    )


def _spread(runs: Sequence[Result], most: int) -> list[Result]:
    """The first, the last, and others at even steps between."""
    return [runs[place] for place in np.linspace(0, len(runs) - 1, min(most, len(runs))).round().astype(int)]


def _some(shown: Sequence[Result], runs: Sequence[Result]) -> str:
    return f": {len(shown)} of {len(runs):,}" if len(shown) < len(runs) else ""


def _level(run: Result) -> str:
    return f"{run.level:.10g}"


def _curves(sweep: Sweep, index: str, ax: Any) -> None:
    from promaps.view.plot.curves import sweep_curves

    sweep_curves(sweep, index, ax=ax)
