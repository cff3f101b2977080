"""An assessment: the system's figure, the worst point, why it is so, and how sure that is."""

from collections.abc import Sequence
from functools import partial

from promaps._words import first_few
from promaps.results.chronological import ChronologicalResult
from promaps.results.indices import ENS
from promaps.results.interval import ROUNDING, ErrorKind, Interval
from promaps.results.result import Result, leading_outage
from promaps.view.known_digits import figure_text, percent_text
from promaps.view.labels import MONTHS

from . import assess_tables as tables
from .assess_tables import RunData
from .parts import Brief, ShownTable
from .runs import (
    COST,
    DURATION,
    FREQUENCY,
    HOURS,
    UPTIME,
    at_most,
    basis_of,
    defined,
    fitting,
    headline,
    other_notes,
    ranked,
    unsolved_sentence,
    with_kinds,
)

MAIN_INDICES = (ENS, FREQUENCY, HOURS, COST, DURATION)  # a narrow screen loses the last ones
_ALWAYS_SHOWN = 3
_OTHER_INDICES = ("probability", UPTIME, "interrupted_mw_per_year")
_LEAST_SHARE = 0.1  # of a point's ENS; an outage with less does not explain it
_MOST_RIVALS = 3  # that are named
_OF_EPISODES = ("pseudo-sequential", "hybrid-sequential")
ASK_CAUSES = "To see why, run promaps causes."


def brief(result: Result) -> Brief:
    """It has no charts, since an assessment has a report of its own."""
    data, points = result.to_dict(), ranked(result.intervals(ENS))
    main = fitting(partial(tables.points, result, points), defined(result, MAIN_INDICES), _ALWAYS_SHOWN)
    others = [index for index in defined(result, (*MAIN_INDICES, *_OTHER_INDICES)) if index not in main]
    more: list[ShownTable | None] = [
        tables.points(result, points, others, title="Further indices"),
        tables.areas(result, data),
        tables.for_regulator(result, data),
        tables.periods(result, data, "month"),
        *tables.of_method(result, data),
    ]
    sentences = [
        f"{headline(result)}.",
        "The figures are exact." if _is_exact(result) else "",
        unsolved_sentence(len(data.get("unconverged", ()))),
    ]
    return Brief(
        subject="reliability of supply",
        answer=" ".join(filter(None, [_answer(result, points), _worst_month(data)])),
        table=tables.points(result, points, main),
        more=[table for table in more if table],
        basis=basis_of(sentences, result.grid),
        notes=[*other_notes(result.notes, result.grid, result.warnings), *_notes_on_years(data)],
    )


def _is_exact(result: Result) -> bool:
    """With ac flow, a smaller shortage than the one found may exist."""
    return result.error_kind is ErrorKind.EXACT and result.flow != "ac"


def _answer(result: Result, points: Sequence[str]) -> str:
    system = result.interval(ENS)
    if not system.value:
        return _no_shortage(result, system)
    about = "about " if system.kind is ErrorKind.APPROXIMATE else ""
    hours = figure_text(result.interval(HOURS))
    whole = f"The system is short for {about}{hours} h a year, and {figure_text(system)} MWh a year is not supplied."
    return " ".join([whole, _worst(result, points), _why(result, points[0])])


def _no_shortage(result: Result, system: Interval) -> str:
    if system.kind is ErrorKind.APPROXIMATE:
        return "No cut was found that leaves a delivery point short. Cuts of a higher order may exist."
    if system.high == 0:
        return "No delivery point ever goes short."
    found = "No shortage was found, but this run does not rule one out"
    return f"{found}: the energy not supplied is {figure_text(system)} MWh a year."


def _worst(result: Result, points: Sequence[str]) -> str:
    name, *others = points
    ens = result.intervals(ENS)
    if not others:
        return f"{name} is the only delivery point."
    worst, figure = ens[name], f"{figure_text(ens[name])} MWh a year"
    rivals = [other for other in others if not at_most(ens[other]) < worst.low * (1 - ROUNDING)]
    named = first_few(rivals, _MOST_RIVALS)
    if not rivals:
        surely = {ErrorKind.BOUNDED: "proven to be ", ErrorKind.SAMPLED: "clearly "}.get(worst.kind, "")
        return f"The worst point is {surely * bool(worst.width)}{name}, with {figure}."
    if not any(ens[each].width for each in (name, *rivals)):
        return f"The worst point is {name}, with {figure}; {named} {'has' if len(rivals) == 1 else 'have'} as much."
    return f"The worst point seems to be {name}, with {figure}, but {named} may be worse."


def _why(result: Result, point: str) -> str:
    leading = None if isinstance(result, ChronologicalResult) else leading_outage(result, point)
    ens = result.interval(ENS, point)
    if leading is None or not leading.ens_mwh_per_year >= _LEAST_SHARE * ens.value > 0:
        return ASK_CAUSES
    share = percent_text(min(leading.ens_mwh_per_year / ens.value, 1))
    if ens.kind is not ErrorKind.EXACT:
        share = "nearly all" if share in ("> 99 %", "100 %") else f"about {share}"
    out = " and ".join(with_kinds(result.grid, name) for name in leading.out) or "nothing"
    whose = "what was found there" if ens.kind is ErrorKind.BOUNDED else f"{point}'s loss"
    if leading.out and not result.lists_states:  # a cut's own part, and not all that is lost while it lasts
        return f"Of {whose}, {share} is caused by the outage of {out}."
    return f"Of {whose}, {share} comes with {out} out."


def _worst_month(data: RunData) -> str:
    months = data.get("by_month", ())
    total = sum(month[ENS] for month in months)
    if len(months) < 2 or not total:
        return ""
    worst = max(months, key=lambda month: month[ENS])
    is_exact = not (data["bounds"] or data.get("samples"))
    share = percent_text(worst[ENS] / total)
    return f"The system's worst month {'is' if is_exact else 'seems to be'} {MONTHS[worst['month'] - 1]}, with {share}."


def _notes_on_years(data: RunData) -> list[str]:
    if data["method"] not in _OF_EPISODES or "by_month" not in data:
        return []
    return [
        "The years are put together as if shortages came independently, so their high percentiles may be far too "
        "low. For whole years, give --method duration."
    ]
