"""How hard the lines and generators are worked."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from promaps.methods.operation import NO_COSTS
from promaps.results.interval import ErrorKind, Interval
from promaps.results.study import studied_grid
from promaps.studies.loading import Loading
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import figure_text
from promaps.view.plot.expected import loading_curves
from promaps.view.plot.ranked import MOST_BARS, ranked_bars, ranked_inches

from .operation import DISPATCH, lines_table, ranked
from .parts import Brief, Chart, ShownTable, figure_column, text_column
from .runs import shedding

if TYPE_CHECKING:
    import pandas as pd


def brief(study: Loading) -> Brief:
    """It leads with the highest level."""
    levels = study.levels.iloc[::-1]
    tables = []
    for level, error_kind in zip(levels.index, levels["error_kind"], strict=True):
        if not study.lines.empty:
            tables.append(lines_table(f"Lines at level {level:g}", _at(study.lines, level), error_kind))
        tables.append(_generators(f"Generators at level {level:g}", _at(study.generators, level), error_kind))
    highest, its_kind = levels.index[0], levels["error_kind"].iloc[0]
    if not study.lines.empty:  # the net flow would not fit the screen
        tables.insert(
            0, lines_table("Most loaded lines", _at(study.lines, highest), its_kind, with_net_flow=False)
        )
    charts = [Chart("Mean output against demand", partial(loading_curves, study, generators=True))]
    if _has_limits(study):
        charts.insert(0, Chart("Mean loading against demand", partial(loading_curves, study)))
        if len(levels) == 1:  # a curve would be one dot
            charts = [_most_loaded(_at(study.lines, highest), its_kind)]
    rule = shedding(studied_grid(study), study.settings)
    basis = [levels["basis"].iloc[0], f"With {study.settings['flow']} flow; {rule}."]
    return Brief(
        subject="expected loading",
        answer=_answer(study, highest, its_kind),
        table=tables[0],
        more=tables[1:],
        charts=charts,
        assumptions={"Dispatch": DISPATCH},
        basis=" ".join([*basis, *(note for note in study.notes if note == NO_COSTS)]),
        notes=study.notes,
    )


def _most_loaded(lines: pd.DataFrame, error_kind: str) -> Chart:
    top = lines.dropna(subset="loading").nlargest(MOST_BARS, "loading")
    ends = 100 * top[["loading", "low_loading", "high_loading"]].to_numpy()
    percent = [Interval(value, low, high, ErrorKind(error_kind)) for value, low, high in ends]
    draw = partial(ranked_bars, list(top.index), percent, "Mean loading (% of the rating)")
    return Chart("The most loaded lines", draw, ranked_inches(len(top)))


def _at(table: pd.DataFrame, level: float) -> pd.DataFrame:
    return table[table.index.get_level_values("level") == level].droplevel("level")


def _has_limits(study: Loading) -> bool:
    return not study.lines.empty and bool(study.lines["loading"].notna().any())


def _answer(study: Loading, level: float, error_kind: str) -> str:
    def highest(table: pd.DataFrame, name: str, factor: float) -> tuple[str, str]:
        rows = ranked(_at(table, level), name)
        return rows.index[0], figure_text(intervals_from_ends(rows, name, error_kind)[0].scaled(factor))

    if not _has_limits(study):
        generator, mw = highest(study.generators, "output_mw", 1)
        return f"No line has a limit. At demand level {level:g}, generator {generator} gives most: {mw} MW on average."
    line, percent = highest(study.lines, "loading", 100)
    answer = (
        f"At demand level {level:g}, line {line} is the most loaded, at {percent} % of its rating on average."
    )
    if not _at(study.lines, level)["at_limit_probability"].any():
        solved = "" if error_kind == ErrorKind.EXACT else " in the states that were solved"
        return f"{answer} No line reaches its limit{solved}."
    line, percent = highest(study.lines, "at_limit_probability", 100)
    return f"{answer} Line {line} is at its limit most often, {percent} % of the time."


def _generators(title: str, generators: pd.DataFrame, error_kind: str) -> ShownTable:
    generators = ranked(generators, "output_mw")
    columns = [
        text_column("Generator", generators.index),
        figure_column(
            "output_mw", intervals_from_ends(generators, "output_mw", error_kind), words="Mean output"
        ),
        figure_column("capacity_mw", generators["capacity_mw"].tolist()),
    ]
    return ShownTable(title, columns)
