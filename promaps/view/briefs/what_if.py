"""The best alternative, what it saves, and whether it pays."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from promaps._words import ERROR, first_few
from promaps.results.indices import COST, ENS
from promaps.results.interval import ErrorKind, Interval, Z
from promaps.studies.ranking import intervals_from_ends
from promaps.studies.what_if import BASE, WhatIf
from promaps.view.known_digits import Cell, figure_text
from promaps.view.labels import ColumnHeading, heading
from promaps.view.plot.planning import saving_bars

from .cut_short import answer_with_advice
from .paired_parts import error_kind, money_text, rank_column, whether_it_pays
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column

if TYPE_CHECKING:
    import pandas as pd

_SAVED_ENS, _SAVED_COST = f"saved_{ENS}", f"saved_{COST}"
_MOST_DRAWN = 12
_NO_SAVING = ", which may be no saving at all"
_SYSTEM_INDICES = ("frequency_per_year", "hours_per_year", ENS, COST)


def brief(study: WhatIf) -> Brief:
    plans = _Alternatives(study)
    money = _money_assumption(study)
    more = [plans.economics()] if plans.spend else []
    return Brief(
        subject="alternatives",
        answer=answer_with_advice(study, plans.best(), plans.rivals()),
        table=plans.ranking(),
        more=[*more, _indices(study, "The system", study.system), _points(study)],
        charts=[plans.chart()],
        assumptions={"Money": money},
        basis=" ".join(
            [money, *(note for note in study.notes if note.startswith("The stores are left out"))]
        ),
        notes=study.notes,
    )


class _Alternatives:
    """Their figures by name, with the best first."""

    def __init__(self, study: WhatIf) -> None:
        self._study = study
        self._names = [name for name in study.ranking.index if name != BASE]
        self._kind = error_kind(study, study.savings)
        self._is_priced = study.ranked_by != ENS
        savings, economics = study.savings.loc[self._names], study.economics.loc[self._names]
        self._ens = dict(zip(self._names, intervals_from_ends(savings, _SAVED_ENS, self._kind), strict=True))
        self._cost = dict(
            zip(self._names, intervals_from_ends(savings, _SAVED_COST, self._kind), strict=True)
        )
        self._spent = economics["annuity_per_year"] + economics["operating_cost_per_year"]
        self.spend = bool(self._spent.any())

    def _net(self, name: str) -> Interval:
        return self._cost[name].scaled(1, plus=-float(self._spent[name]))

    def best(self) -> str:
        name, currency = self._names[0], self._study.currency
        ens = self._ens[name]
        if math.isnan(ens.value):
            return "No alternative could be solved."
        verb = "seems to be" if self._is_in_doubt() else "is"
        best = f'The best alternative {verb} "{name}"'
        if not self._is_priced:
            if not any(each.high > 0 for each in self._ens.values()):
                return "No alternative lowers the ENS."
            doubt = _NO_SAVING if ens.low <= 0 else ""
            return (
                f"{best}. It saves {figure_text(ens)} MWh a year{doubt}. Without interruption costs, it cannot "
                "be said whether it pays."
            )
        saves = (
            f"saves {figure_text(ens)} MWh and {money_text(self._cost[name], currency or 'in cost')} a year"
        )
        net, spent = self._net(name), float(self._spent[name])
        any_may_pay = any(self._net(each).high > 0 for each in self._names)
        if not spent:
            if not any_may_pay:
                return "No alternative does better than the grid as it is."
            return f"{best}. It {saves}{_NO_SAVING if net.low <= 0 else ''}. No cost was given for it."
        costs = f"{money_text(spent, currency)} a year"
        if not any_may_pay:
            return f'No alternative pays. The nearest {verb} "{name}", which {saves}, but costs {costs}.'
        return f"{best}, and it {whether_it_pays(net)}. It {saves}, and costs {costs}."

    def _rivals(self) -> list[str]:
        first_rank = self._study.ranking["first_rank"]
        return [name for name in self._names[1:] if first_rank[name] <= first_rank[self._names[0]]]

    def _is_in_doubt(self) -> bool:
        """Whether the errors hide which is best. A tie of exact figures is no doubt."""
        best = self._study.ranking.loc[self._names[0]]
        return bool(self._rivals()) and bool(best["last_rank"] > best["first_rank"])

    def rivals(self) -> str:
        rivals = self._rivals()
        return f"As good, or too close to tell: {first_few(rivals)}." if rivals else ""

    def ranking(self) -> ShownTable:
        ranking, currency = self._study.ranking, self._study.currency

        def cells(figures: dict[str, Interval]) -> list[Cell]:
            return [figures.get(name, 0.0) for name in ranking.index]

        columns = [
            rank_column(ranking),
            text_column("Alternative", ranking.index),
            figure_column(_SAVED_ENS, cells(self._ens)),
        ]
        if self._is_priced and not self.spend:
            columns.append(figure_column(_SAVED_COST, cells(self._cost), currency))
        if not (self._is_priced and self.spend):
            return ShownTable("Saved against the base, the best first", columns)
        net = cells({name: self._net(name) for name in self._names})
        columns.append(ShownColumn(ColumnHeading("Net benefit", f"{currency}/yr"), net))
        caption = "The net benefit is the saved cost, less the annuity and the operating cost."
        return ShownTable("Saved against the base, the best first", columns, caption=caption)

    def economics(self) -> ShownTable:
        table, currency = self._study.economics.loc[self._names], self._study.currency
        given = ("investment", "life_years", "annuity_per_year", "operating_cost_per_year")
        columns = [text_column("Alternative", table.index)]
        columns += [
            figure_column(name, table[name].tolist(), currency) for name in given if table[name].any()
        ]
        if self._is_priced:
            present_value = intervals_from_ends(table, "net_present_value", self._kind)
            payback = ["never" if years == math.inf else years for years in table["payback_years"].tolist()]
            columns += [
                figure_column(_SAVED_COST, self._cost.values(), currency),
                figure_column("net_present_value", present_value, currency),
                figure_column("benefit_cost_ratio", table["benefit_cost_ratio"].tolist()),
                figure_column("payback_years", payback),
            ]
        return ShownTable("Over the life of the investment", columns, caption=_money_assumption(self._study))

    def chart(self) -> Chart:
        names = self._names[:_MOST_DRAWN]
        saved, column = (self._cost, _SAVED_COST) if self._is_priced else (self._ens, _SAVED_ENS)
        spent = self._spent[names].tolist() if self._is_priced else []
        words, unit = heading(column, self._study.currency)
        draw = partial(saving_bars, names, [saved[name] for name in names], spent, f"{words} ({unit})")
        return Chart("What each alternative saves in a year", draw, inches=(8, 1.6 + 0.4 * len(names)))


def _money_assumption(study: WhatIf) -> str:
    lives = study.economics["life_years"].dropna()
    if lives.empty:
        return "No alternative has an investment, so no discount rate is used."
    if lives.nunique() == 1:
        over = f"a life of {lives.iloc[0]:g} years"
    else:
        over = "lives of " + first_few(
            [f"{years:g} years ({name})" for name, years in lives.items()], _MOST_DRAWN
        )
    rate = 100 * study.settings["discount_rate"]
    return f"Investments are spread at a discount rate of {rate:g} % over {over}. The savings do not grow."


def _indices(study: WhatIf, title: str, table: pd.DataFrame) -> ShownTable:
    columns = [
        text_column(heading(str(name)).words, table.index.get_level_values(level))
        for level, name in enumerate(table.index.names)
    ]
    for index in _SYSTEM_INDICES:
        cells = table[index].tolist()
        if ERROR + index in table:
            reaches = (Z * table[ERROR + index].fillna(0)).tolist()
            cells = [
                Interval(value, max(value - reach, 0), value + reach, ErrorKind.SAMPLED)
                for value, reach in zip(cells, reaches, strict=True)
            ]
        if table[index].notna().any():
            columns.append(figure_column(index, cells, study.currency))
    return ShownTable(
        title, columns, caption="From a run of each grid. Not every error of those runs is shown."
    )


def _points(study: WhatIf) -> ShownTable:
    """Those whose ENS changes most come first."""
    ens = study.delivery_points[ENS]
    in_base = ens[BASE].reindex(ens.index.get_level_values(1)).fillna(0).to_numpy()
    table = ens.to_frame().assign(saved=in_base - ens.to_numpy()).drop(index=BASE, level=0)
    table = table[table["saved"] != 0].sort_values("saved", key=abs, ascending=False, kind="stable")
    columns = [
        text_column("Alternative", table.index.get_level_values(0)),
        text_column("Delivery point", table.index.get_level_values(1)),
        figure_column(ENS, table[ENS].tolist()),
        figure_column(_SAVED_ENS, table["saved"].tolist()),
    ]
    caption = "The differences between a run of each grid, without the errors of those runs."
    return ShownTable("The points whose ENS changes", columns, caption=caption)
