"""What is the risk over several weather years, and which year is worst?"""

import math
from collections.abc import Mapping
from functools import partial

from promaps._words import counted, first_few
from promaps.results.adequacy import EENS, EENS_PPM, LOLE_DAYS, LOLE_HOURS, LOLF, SHORTAGE_DAYS, TAILS
from promaps.results.indices import ENS
from promaps.studies.weather_years import WeatherYears
from promaps.view.known_digits import figure_text, percent_text
from promaps.view.plot.studies import year_bars

from .parts import Brief, Chart, ShownTable, figure_column, text_column
from .worst import is_in_doubt, rivals_clause, the_worst, worst_first

_HOURS = "hours_per_year"
_MEANS = {LOLE_HOURS: "", LOLE_DAYS: "", SHORTAGE_DAYS: "", LOLF: "", EENS: "", EENS_PPM: ""}
_BAD_YEARS = {
    name: f"{what} {which}"
    for index, what in ((ENS, "ENS,"), (_HOURS, "Time short,"))
    for name, which in zip(TAILS[index], ("1 year in 20", "worst 5 %"), strict=True)
}


def brief(study: WeatherYears) -> Brief:
    methods = " or ".join(dict.fromkeys(study.years["method"]))
    return Brief(
        subject="risk over the weather years",
        answer=_answer(study),
        table=_years(study),
        more=[
            _by_area(study, "The indices that regulators ask for, as the mean of the years", _MEANS),
            _by_area(study, "A bad year", _BAD_YEARS),
            _points(study),
        ],
        charts=[Chart("The energy not supplied in each weather year", partial(year_bars, study))],
        assumptions={
            "Demand": f"hour by hour, from the years {first_few(study.results)}{_times(study)}",
            "Method": methods,
            "Weights": "equal" if study.years["weight"].nunique() == 1 else "as in the table of years",
        },
        basis=f"The method is {methods}, with {study.settings['flow']} flow. "
        "No figure says how well these years stand for the climate.",
        notes=study.notes,
    )


def _times(study: WeatherYears) -> str:
    level = study.settings["level"]
    return "" if level == 1 else f"; times {level:g}"


def _answer(study: WeatherYears) -> str:
    years = {name: result.interval(ENS) for name, result in study.results.items()}
    answer = (
        f"As the mean of {counted(len(years), 'weather year')}, the system is short for "
        f"{figure_text(study.interval(LOLE_HOURS))} hours a year (LOLE), "
        f"by {figure_text(study.interval(EENS))} MWh a year (EENS)."
    )
    worst = the_worst(years)
    if len(years) > 1 and years[worst].value > 0:
        verb = "seems to be" if is_in_doubt(years) else "is"
        answer += (
            f" The worst year {verb} {worst}, with {figure_text(years[worst])} MWh{rivals_clause(years)}."
        )
    return answer


def _years(study: WeatherYears) -> ShownTable:
    names = worst_first({name: result.interval(ENS) for name, result in study.results.items()})
    columns = [text_column("Year", [*names, "Mean"])]
    if study.years["weight"].nunique() > 1:
        columns.append(figure_column("weight", [*map(percent_text, study.years["weight"][names]), ""]))
    for index in (EENS, LOLE_HOURS, LOLF):
        by_year = [study.results[name].interval(index) for name in names]
        columns.append(figure_column(index, [*by_year, study.interval(index)]))
    return ShownTable("The years, the worst first", columns, totals=1)


def _by_area(study: WeatherYears, title: str, words: Mapping[str, str]) -> ShownTable:
    """Of the indices that the method gives."""
    given = [index for index in words if not math.isnan(study.interval(index).value)]
    if not given:
        return ShownTable(title, [])
    every = [] if study.areas is None else study.areas.index.tolist()
    areas = worst_first({area: study.interval(EENS, area=area) for area in every})
    columns = [
        figure_column(
            index, [study.interval(index, area=area) for area in (*areas, None)], words=words[index]
        )
        for index in given
    ]
    return ShownTable(title, [text_column("Area", [*areas, "System"]), *columns], totals=1)


def _points(study: WeatherYears) -> ShownTable:
    names = worst_first({name: study.interval(ENS, name) for name in study.delivery_points.index})
    words = {ENS: "", _HOURS: "Time short", "frequency_per_year": ""}
    columns = [
        figure_column(index, [study.interval(index, name) for name in names], words=text)
        for index, text in words.items()
    ]
    return ShownTable(
        "The delivery points, as the mean of the years", [text_column("Delivery point", names), *columns]
    )
