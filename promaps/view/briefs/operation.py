"""What the briefs of profit, loading and acceptance share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from promaps.studies.ranking import intervals_from_ends

from .parts import ShownColumn, ShownTable, figure_column, text_column

if TYPE_CHECKING:
    import pandas as pd

_LEAST_PERCENT = 0.001  # of the time, it is five minutes a year
DISPATCH = "the cheapest that serves the loads, found anew in every state; generators of equal cost share by capacity"


def ranked(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    return table.sort_values(list(names), ascending=False, kind="stable")


def percent_column(table: pd.DataFrame, name: str, error_kind: str, words: str) -> ShownColumn:
    cells = [share.scaled(100) for share in intervals_from_ends(table, name, error_kind)]
    column = figure_column(name, cells, words=words)
    return ShownColumn(column.heading._replace(unit="%"), cells, least=_LEAST_PERCENT)


def lines_table(title: str, lines: pd.DataFrame, error_kind: str, with_net_flow: bool = True) -> ShownTable:
    """`lines` has a row for each, and is not empty."""
    lines = ranked(lines, "loading", "absolute_flow_mw")
    columns = [
        text_column("Line", lines.index),
        percent_column(lines, "loading", error_kind, "Loading"),
        percent_column(lines, "at_limit_probability", error_kind, "At limit"),
        figure_column("flow_mw", intervals_from_ends(lines, "absolute_flow_mw", error_kind), words="Flow"),
    ]
    caption = 'Means over the year, with the flow in either direction. "At limit" is a share of the time.'
    if with_net_flow:
        columns.append(figure_column("net_flow_mw", intervals_from_ends(lines, "flow_mw", error_kind)))
        caption += " The net flow is positive towards to_bus."
    return ShownTable(title, columns, caption=caption)
