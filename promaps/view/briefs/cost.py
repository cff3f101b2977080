"""What do interruptions cost, and where?"""

import math
from collections.abc import Mapping
from functools import partial

from promaps.results.interval import ErrorKind, Interval
from promaps.studies.cost import Cost, assessment_of
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import column_texts, figure_text, percent_text
from promaps.view.plot.studies import cost_bars

from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column
from .worst import is_in_doubt, order_caption, rivals_clause, the_worst, worst_first

_ENS, _COST = "ens_mwh_per_year", "cost_per_year"
_LEAST_MONEY = 0.01
_BULK_INDICES = {
    "disturbances_per_year": "Disturbances, /yr",
    "interruption_mw_per_peak_mw_year": "Power interrupted, MW/yr per MW of peak",
    "energy_curtailment_mwh_per_peak_mw_year": "Energy curtailed, MWh/yr per MW of peak",
    "curtailment_mw_per_disturbance": "Power curtailed per disturbance, MW",
    "modified_energy_curtailment": "Energy curtailed, as a share of a year at the peak",
    "system_minutes": "System minutes",
    "average_frequency_per_year": "Interruptions of the average point, /yr",
    "average_hours_per_year": "Time short at the average point, h/yr",
    "average_interrupted_mw_per_year": "Power interrupted at the average point, MW/yr",
    "average_ens_mwh_per_year": "ENS at the average point, MWh/yr",
}


def brief(study: Cost) -> Brief:
    result = assessment_of(study)
    is_priced, has_damage = not math.isnan(study.cost_per_year), not study.customer_groups.empty
    if not is_priced:
        pricing = ""
        answer = (
            "The case has no interruption costs, so give interruption_cost_per_mwh or --damage. "
            f"The energy not supplied is {figure_text(result.interval(_ENS))} MWh a year."
        )
    elif has_damage:
        duration = "its mean" if study.settings["durations"] == "mean" else "an exponential"
        pricing = f"An interruption is priced by its damage function, at {duration} duration."
        answer = _answer_by_damage(study)
    else:
        pricing = "Each MWh has its delivery point's flat price, however long the interruption lasts."
        answer = _answer_at_flat_prices(study)
    subject = "cost" if is_priced else "ENS"
    return Brief(
        subject="cost of interruptions",
        answer=answer,
        table=_points(study, is_priced, has_damage),
        more=[_groups(study), _bulk_indices(study)],
        charts=[Chart(f"The delivery points with the most {subject}", partial(cost_bars, study))],
        assumptions={"Method": result.method, "Prices": pricing},
        basis=f"{pricing} The method is {result.method}, with {result.flow} flow.".strip(),
        notes=study.notes,
    )


def _money(study: Cost, amount: float | Interval) -> str:
    return f"{figure_text(amount, _LEAST_MONEY)} {study.currency}".strip()


def _answer_at_flat_prices(study: Cost) -> str:
    result = assessment_of(study)
    total = f"Interruptions cost {_money(study, result.interval(_COST))} a year."
    return total + _largest_part(study, result.intervals(_COST))


def _answer_by_damage(study: Cost) -> str:
    result, points = assessment_of(study), study.delivery_points
    low, high = points["low_cost_per_year"].sum(), points["high_cost_per_year"].sum()
    total = f"Interruptions cost about {_money(study, study.cost_per_year)} a year"
    if low < high:
        ends = Interval(study.cost_per_year, low, high, ErrorKind.BOUNDED)
        allowed = "any spread of durations" + " and the error of the run" * bool(result.interval(_ENS).width)
        total += f", or {_money(study, ends)} allowing for {allowed}"
    return f"{total}.{_largest_part(study, _ranges(study))}"


def _largest_part(study: Cost, costs: Mapping[str, Interval]) -> str:
    if not study.cost_per_year:
        return ""
    worst = the_worst(costs)
    share = percent_text(costs[worst].value / study.cost_per_year)
    falls = "seems to fall" if is_in_doubt(costs) else "falls"
    return f" The largest part, {share}, {falls} on {worst}{rivals_clause(costs)}."


def _ranges(study: Cost) -> dict[str, Interval]:
    points = study.delivery_points
    return dict(zip(points.index, intervals_from_ends(points, _COST, ErrorKind.BOUNDED), strict=True))


def _points(study: Cost, is_priced: bool, has_damage: bool) -> ShownTable:
    result, ranges = assessment_of(study), _ranges(study)
    ranked_by = ranges if is_priced else result.intervals(_ENS)
    names = worst_first(ranked_by)

    def of_run(index: str, words: str = "", least: float = 0.0) -> ShownColumn:
        cells = [result.interval(index, name) for name in (*names, None)]
        return figure_column(index, cells, study.currency, words, least)

    columns = [text_column("Delivery point", [*names, "System"])]
    if has_damage:
        costs = [*(ranges[name].value for name in names), study.cost_per_year]
        ends = [*column_texts([ranges[name] for name in names], _LEAST_MONEY), ""]
        columns.append(figure_column(_COST, costs, study.currency, least=_LEAST_MONEY))
        columns.append(figure_column(_COST, ends, study.currency, "With any durations"))
    if not math.isnan(study.flat_cost_per_year):
        columns.append(of_run(_COST, "At flat prices" if has_damage else "", _LEAST_MONEY))
    columns.append(of_run(_ENS))
    if not has_damage:
        columns.append(of_run("interrupted_mw_per_year"))
    return ShownTable(
        "The delivery points, the worst first", columns, totals=1, caption=order_caption(ranked_by)
    )


def _groups(study: Cost) -> ShownTable:
    groups = study.customer_groups.sort_values(_COST, ascending=False, kind="stable")
    columns = [figure_column(name, groups[name].tolist(), study.currency) for name in (_COST, _ENS)]
    return ShownTable("The customer groups", [text_column("Group", groups.index), *columns])


def _bulk_indices(study: Cost) -> ShownTable:
    kind = assessment_of(study).error_kind
    figures = [
        Interval(row["value"], row.get("low", row["value"]), row.get("high", row["value"]), kind)
        for row in study.bulk_indices.to_dict("records")
    ]
    columns = [
        text_column("Index", [_BULK_INDICES[name] for name in study.bulk_indices.index]),
        figure_column("value", map(figure_text, figures)),
    ]
    caption = f"The peak demand is {figure_text(study.peak_demand_mw)} MW."
    return ShownTable("The bulk indices", columns, caption=caption)
