"""What delivery earns."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from promaps.methods.operation import NO_COSTS
from promaps.results.interval import Interval
from promaps.results.study import studied_grid
from promaps.studies.profit import ExpectedProfit
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import Cell, figure_text
from promaps.view.labels import ColumnHeading
from promaps.view.plot.expected import lost_income_bars

from .operation import DISPATCH, lines_table, ranked
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column
from .runs import shedding

if TYPE_CHECKING:
    import pandas as pd

_MILLION = 1e6
_IN_MILLIONS_FROM = 1e7  # so that a range of two such figures still fits a column


def brief(study: ExpectedProfit) -> Brief:
    more = [_points(study), _generators(study)]
    if not study.lines.empty:
        more.append(lines_table("Lines", study.lines, study.error_kind))
    rule = shedding(studied_grid(study), study.settings)
    basis = [study.basis, f"With {study.settings['flow']} flow; {rule}."]
    basis += [note for note in study.notes if note == NO_COSTS]
    return Brief(
        subject="expected profit",
        answer=_answer(study),
        table=_parts(study),
        more=more,
        charts=[Chart("Income lost through outages, by delivery point", partial(lost_income_bars, study))],
        assumptions={
            "Dispatch": DISPATCH,
            "Profit": "income less the costs of generation and of losses; no interruption cost or fixed cost",
            "Losses": "paid for, but they take no power from the balance",
        },
        basis=" ".join(basis),
        notes=study.notes,
    )


def _answer(study: ExpectedProfit) -> str:
    def money(amount: Interval) -> str:
        if abs(amount.value) >= _IN_MILLIONS_FROM:
            return f"{figure_text(amount.scaled(1 / _MILLION))} million {study.currency}".strip()
        return f"{figure_text(amount)} {study.currency}".strip()

    profit = intervals_from_ends(study.parts, "expected_per_year", study.error_kind)[-1]
    loss = intervals_from_ends(study.parts, "change_per_year", study.error_kind)[-1].scaled(-1)
    earned = f"The expected profit is {money(profit)} a year."
    if loss.low == loss.high == 0:
        return f"{earned} Outages take none of it."
    if loss.high < 0:
        return f"{earned} It would be {money(loss.scaled(-1))} lower if nothing ever failed."
    return f"{earned} Outages take {money(loss)} a year from what it would be if nothing ever failed."


def _money(study: ExpectedProfit, table: pd.DataFrame, name: str, words: str) -> ShownColumn:
    in_millions = table[name].abs().max() >= _IN_MILLIONS_FROM
    factor = 1 / _MILLION if in_millions else 1.0
    cells: list[Cell] = [factor * float(value) for value in table[name]]
    if f"low_{name}" in table:
        cells = [each.scaled(factor) for each in intervals_from_ends(table, name, study.error_kind)]
    unit = f"million {study.currency}".strip() if in_millions else study.currency
    return ShownColumn(ColumnHeading(words, f"{unit}/yr"), cells)


def _parts(study: ExpectedProfit) -> ShownTable:
    parts = study.parts
    parts = parts[parts.any(axis=1) | parts.index.isin(["income", "profit"])]
    columns = [
        text_column("Part", parts.index.str.capitalize()),
        _money(study, parts, "expected_per_year", "Expected"),
        _money(study, parts, "intact_per_year", "Without outages"),
        _money(study, parts, "change_per_year", "Change by outages"),
    ]
    return ShownTable("Profit and its parts", columns, totals=1)


def _points(study: ExpectedProfit) -> ShownTable:
    points = ranked(study.delivery_points, "lost_income_per_year")
    delivered = intervals_from_ends(points, "delivered_mwh_per_year", study.error_kind)
    columns = [
        text_column("Delivery point", points.index),
        _money(study, points, "lost_income_per_year", "Lost by outages"),
        _money(study, points, "income_per_year", "Income"),
        figure_column("delivered_mwh_per_year", delivered),
    ]
    return ShownTable("Income by delivery point", columns)


def _generators(study: ExpectedProfit) -> ShownTable:
    generators = ranked(study.generators, "cost_per_year", "output_mw")
    outputs = intervals_from_ends(generators, "output_mw", study.error_kind)
    columns = [
        text_column("Generator", generators.index),
        figure_column("output_mw", outputs, words="Mean output"),
    ]
    if generators["high_cost_per_year"].any():
        columns.append(_money(study, generators, "cost_per_year", "Cost"))
        columns.append(_money(study, generators, "added_cost_per_year", "Added by outages"))
    return ShownTable("Generation", columns)
