"""Where reserve should stand, and how much."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from promaps._numbers import written_out
from promaps._words import counted, first_few
from promaps.results.indices import COST, ENS
from promaps.results.interval import ErrorKind, Interval
from promaps.studies.ranking import intervals_from_ends
from promaps.studies.reserve import ENOUGH, NET_BENEFIT, Reserve
from promaps.view.known_digits import figure_text, percent_text
from promaps.view.labels import ColumnHeading, heading
from promaps.view.plot.planning import saving_curves

from .cut_short import answer_with_advice
from .paired_parts import error_kind, money_text, rank_column, whether_it_pays
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column
from .worst import is_in_doubt, the_worst

if TYPE_CHECKING:
    import pandas as pd

_SAVED_ENS, _SAVED_COST = f"saved_{ENS}", f"saved_{COST}"
_BUSES_DRAWN = 5
_OUT_OF_TIME = "ran out after"  # in the note on the buses that were not tried
_NAMED = 3  # buses or points, in a sentence


def brief(study: Reserve) -> Brief:
    kind = error_kind(study, study.ranking)
    assumptions = _assumptions(study)
    how = f"From {counted(study.states, 'short state')} under {study.settings['flow']} flow."
    sentences = [_best(study, kind), _rivals(study), _untried(study), _split(study, kind)]
    return Brief(
        subject="spinning reserve",
        answer=answer_with_advice(study, *sentences),
        table=_ranking(study, kind),
        more=[_amounts(study, kind), _gains(study, kind)],
        charts=[_chart(study, kind)],
        assumptions=assumptions,
        basis=" ".join(filter(None, [how, assumptions["Reserve"], assumptions["Amount"], study.not_tried])),
        notes=study.notes,
    )


def _best(study: Reserve, kind: ErrorKind) -> str:
    best = study.ranking.head(1)
    (ens,) = intervals_from_ends(best, _SAVED_ENS, kind)
    (merit,) = intervals_from_ends(best, study.ranked_by, kind)
    if not ens.value and merit.value <= 0:
        return "Reserve was not found to save anything at the buses tried."
    where = f"{written_out(study.reserve_mw)} MW at bus {study.bus}"
    estimated = "an estimated " if kind is ErrorKind.SAMPLED else ""
    share = percent_text(ens.value / study.ens_mwh_per_year)
    saves = f"{_saves(study, best, kind)}, which is {estimated}{share} of the ENS"
    if study.ranked_by != NET_BENEFIT:
        is_unsure = best["last_rank"].iloc[0] > 1
        return f"{_found(where, is_unsure)} It {saves}; {_who_gains(study, kind)}."
    merits = intervals_from_ends(study.savings, NET_BENEFIT, kind)  # of every amount at every bus
    is_unsure = is_in_doubt(dict(zip(map(str, study.savings.index), merits, strict=True)))
    if all(each.high < 0 for each in merits):
        loss = money_text(merit.scaled(-1), study.currency)
        nearest = f"The nearest {'seems to be' if is_unsure else 'is'} {where}"
        return f"No reserve that was tried pays. {nearest}: it {saves}, but loses {loss} a year."
    net = money_text(merit, study.currency)
    return f"{_found(where, is_unsure)} It {saves}. It {whether_it_pays(merit)}: the net benefit is {net} a year."


def _found(where: str, is_unsure: bool) -> str:
    return f"The best reserve {'seems to be' if is_unsure else 'found is'} {where}."


def _who_gains(study: Reserve, kind: ErrorKind) -> str:
    points = study.delivery_points
    gains = dict(zip(points.index, intervals_from_ends(points, _SAVED_ENS, kind), strict=True))
    return f"{the_worst(gains)} {'seems to gain' if is_in_doubt(gains) else 'gains'} most"


def _saves(study: Reserve, row: pd.DataFrame, kind: ErrorKind) -> str:
    saved = [f"{figure_text(intervals_from_ends(row, _SAVED_ENS, kind)[0])} MWh"]
    if _SAVED_COST in row:
        saved.append(money_text(intervals_from_ends(row, _SAVED_COST, kind)[0], study.currency or "in cost"))
    return f"saves {' and '.join(saved)} a year"


def _rivals(study: Reserve) -> str:
    others = study.ranking.iloc[1:]
    rivals = others[others["first_rank"] == 1]
    if rivals.empty:
        return ""
    buses = f"{'Bus' if len(rivals) == 1 else 'Buses'} {first_few(rivals.index, _NAMED)}"
    if (rivals["last_rank"] == 1).all():
        return f"{buses} would do just as well."
    return f"{buses} may do as well, within the error."


def _untried(study: Reserve) -> str:
    if _OUT_OF_TIME not in study.not_tried:
        return ""
    return f"There was time to try only {len(study.ranking):,} of the buses, so another may do better."


def _split(study: Reserve, kind: ErrorKind) -> str:
    if study.split is None or study.split_savings is None:
        return ""
    parts = ", ".join(f"{written_out(mw)} MW at bus {bus}" for bus, mw in study.split["reserve_mw"].items())
    saves = _saves(study, study.split_savings, kind)
    return f"A greedy split of the total, which need not be the best, is {parts}; it {saves}."


def _saving_columns(study: Reserve, table: pd.DataFrame, kind: ErrorKind) -> list[ShownColumn]:
    columns = [figure_column(_SAVED_ENS, intervals_from_ends(table, _SAVED_ENS, kind))]
    if study.ranked_by == NET_BENEFIT:
        net = ColumnHeading("Net benefit", f"{study.currency}/yr")
        columns.append(ShownColumn(net, intervals_from_ends(table, NET_BENEFIT, kind)))
    elif _SAVED_COST in table:
        columns.append(
            figure_column(_SAVED_COST, intervals_from_ends(table, _SAVED_COST, kind), study.currency)
        )
    return columns


def _per_mw(study: Reserve, table: pd.DataFrame, which: str, words: str) -> ShownColumn:
    figure, unit = ("cost", study.currency) if _SAVED_COST in table else ("mwh", "MWh")
    return ShownColumn(ColumnHeading(words, f"{unit}/yr"), table[f"{which}_{figure}_per_mw_year"].tolist())


def _ranking(study: Reserve, kind: ErrorKind) -> ShownTable:
    ranking = study.ranking
    columns = [rank_column(ranking), text_column("Bus", ranking.index)]
    title = f"{written_out(study.reserve_mw)} MW at each bus, the best first"
    if study.ranked_by == NET_BENEFIT:
        title = "Each bus with its best amount"
        columns.append(figure_column("reserve_mw", [written_out(mw) for mw in ranking["reserve_mw"]]))
    columns += [*_saving_columns(study, ranking, kind), _per_mw(study, ranking, "saved", "Saved per MW")]
    return ShownTable(title, columns)


def _amounts(study: Reserve, kind: ErrorKind) -> ShownTable:
    table = study.savings.reset_index()
    columns = [
        text_column("Bus", table["bus"]),
        figure_column("reserve_mw", [written_out(mw) for mw in table["reserve_mw"]]),
        *_saving_columns(study, table, kind),
        _per_mw(study, table, "marginal", "Per further MW"),
    ]
    caption = "The last column is what each MW saves that is added to the amount before."
    return ShownTable("Diminishing returns", columns, caption=caption)


def _gains(study: Reserve, kind: ErrorKind) -> ShownTable:
    points = study.delivery_points.sort_values(_SAVED_ENS, ascending=False, kind="stable")
    columns = [
        text_column("Delivery point", points.index),
        figure_column(ENS, intervals_from_ends(points, ENS, kind), words="ENS today"),
        figure_column(_SAVED_ENS, intervals_from_ends(points, _SAVED_ENS, kind)),
    ]
    return ShownTable(f"Who gains from {written_out(study.reserve_mw)} MW at bus {study.bus}", columns)


def _chart(study: Reserve, kind: ErrorKind) -> Chart:
    name = _SAVED_COST if _SAVED_COST in study.savings else _SAVED_ENS
    curves = {}
    for bus in study.ranking.index[:_BUSES_DRAWN]:
        rows = study.savings.loc[[bus]].droplevel("bus")
        by_mw = dict(zip(rows.index, intervals_from_ends(rows, name, kind), strict=True))
        curves[f"Bus {bus}"] = {0.0: Interval(0.0, 0.0, 0.0, kind), **by_mw}
    words, unit = heading(name, study.currency)
    draw = partial(saving_curves, curves, f"{words} ({unit})", study.settings["cost_per_mw_year"])
    return Chart("The saving against the MW of reserve, at the best buses", draw)


def _assumptions(study: Reserve) -> dict[str, str]:
    settings = study.settings
    fails = "never fails"
    if rate := settings["failure_rate_per_year"]:
        fails = f"fails {written_out(rate)} times a year for {settings['repair_hours']:g} hours"
    amounts = study.savings.index.unique("reserve_mw")
    tried = f"{', '.join(map(written_out, amounts))} MW"
    if (cost := settings["cost_per_mw_year"]) is not None:
        amount = f"It costs {money_text(cost, study.currency)} per MW and year, and {tried} were tried."
        if len(amounts) > 1 and study.reserve_mw == amounts.max():
            amount += " More may pay better still (--amounts-mw)."
    elif len(amounts) > 1:
        amount = (
            f"Of {tried}, the amount is the least that saves {percent_text(ENOUGH)} of what the largest does; "
            "--cost-per-mw-year finds the one that pays best."
        )
    else:
        amount = f"Only {tried} were tried."
    return {"Reserve": f"The reserve is new capacity that acts at once and {fails}.", "Amount": amount}
