"""What is the risk in the next hours?"""

from collections.abc import Mapping, Sequence
from functools import partial

from promaps._words import counted
from promaps.results.interval import ErrorKind, Interval
from promaps.studies.outlook import Outlook, intervals_in
from promaps.view.known_digits import Cell, figure_text, percent_text
from promaps.view.plot.studies import outlook_curve

from .cut_short import answer_with_advice
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column
from .worst import is_in_doubt, order_caption, rivals_clause, the_worst, worst_first

_ENS = "ens_mwh"
_WORDS = {
    _ENS: "ENS until then",
    "probability": "Probability of shortage",
    "shortage_mw": "Expected shortage",
}
_RANKED = (_ENS, "probability")  # a third column of ranges would not fit the screen
_NEGLIGIBLE = 1e-6  # as a probability, in MW and in MWh
_LOW_CHART = (8, 3)  # inches


def brief(study: Outlook) -> Brief:
    times = study.system.index.tolist()
    at_last = study.delivery_points[study.delivery_points.index.isin(times[-1:], "hours")].droplevel("hours")
    system = {figure: intervals_in(study.system, figure) for figure in _WORDS}
    points = {
        figure: dict(zip(at_last.index, intervals_in(at_last, figure), strict=True)) for figure in _WORDS
    }
    names = worst_first(points[_ENS])
    ranked = {figure: [*(points[figure][name] for name in names), system[figure][-1]] for figure in _RANKED}
    start = study.notes[0]
    drawn = counted(study.states, "sample" if study.method == "sampling" else "state")
    return Brief(
        subject="the risk in the next hours",
        answer=answer_with_advice(study, _answer(times, system, points[_ENS])),
        table=ShownTable(
            f"The delivery points at hour {times[-1]:g}, the worst first",
            [text_column("Delivery point", [*names, "System"]), *_columns(ranked)],
            totals=1,
            caption=order_caption(points[_ENS]),
        ),
        more=[
            ShownTable(
                "The system through time", [text_column("Hour", map("{:g}".format, times)), *_columns(system)]
            )
        ],
        charts=[
            Chart("The probability of a shortage", partial(outlook_curve, study), _LOW_CHART),
            Chart("The energy not supplied, as it adds up", partial(outlook_curve, study, _ENS), _LOW_CHART),
        ],
        assumptions={"Start": f"{start} Each then fails and is repaired at its own rates."},
        basis=f"{start} The method is {study.method}, with {drawn} and {study.flow} flow.",
        notes=study.notes[1:],
    )


def _answer(
    times: Sequence[float], system: Mapping[str, list[Interval]], points: Mapping[str, Interval]
) -> str:
    ens, probability = system[_ENS][-1], system["probability"]
    peak = max(range(len(times)), key=lambda number: probability[number].value)
    if _is_unseen(probability[peak]):
        return f"No sample met a shortage up to hour {times[-1]:g}. A rare one may have been missed."
    if not (probability[peak].high or ens.high):
        return f"No shortage can occur up to hour {times[-1]:g}."
    by_hour = dict(zip(map(str, times), probability, strict=True))
    verb = "seems" if is_in_doubt(by_hour) else "is"
    answer = (
        f"Up to hour {times[-1]:g}, the expected energy not supplied is {figure_text(ens)} MWh. A shortage "
        f"{verb} likeliest at hour {times[peak]:g}, with a probability of {figure_text(probability[peak])}."
    )
    return f"{answer} {_worst_point(points, ens)}" if ens.value > 0 else answer


def _worst_point(points: Mapping[str, Interval], ens: Interval) -> str:
    worst = the_worst(points)
    if is_in_doubt(points):
        return f"{worst} seems worst, with {figure_text(points[worst])} MWh{rivals_clause(points)}."
    estimated = "an estimated " if ens.kind is ErrorKind.SAMPLED else ""
    share = percent_text(points[worst].value / ens.value)
    return f"{worst} is worst, with {estimated}{share} of the energy{rivals_clause(points)}."


def _is_unseen(figure: Interval) -> bool:
    return figure.kind is ErrorKind.SAMPLED and not figure.high


def _columns(figures: Mapping[str, Sequence[Interval]]) -> list[ShownColumn]:
    def cell(figure: Interval) -> Cell:
        return "none seen" if _is_unseen(figure) else figure

    return [
        figure_column(name, map(cell, cells), words=_WORDS[name], least=_NEGLIGIBLE)
        for name, cells in figures.items()
    ]
