"""Figures and the words that go with them, as JSON."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

from promaps.results.indices import INDICES
from promaps.results.interval import ErrorKind, Interval
from promaps.results.reportable import Reportable
from promaps.results.result import Result
from promaps.view.briefs import brief_of
from promaps.view.known_digits import figure_text

from .bodies import Json

_LARGE_NUMBERS = {"billion": 1e9, "million": 1e6}  # in full, the two ends of such a range fit no table


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def figure_json(figure: Interval) -> Json:
    ends = {"value": finite(figure.value), "low": finite(figure.low), "high": finite(figure.high)}
    return {**ends, "kind": str(figure.kind), "text": _text(figure)}


def figures_json(figures: Iterable[Interval]) -> list[Json]:
    return [figure_json(figure) for figure in figures]


def indices_json(result: Result, delivery_point: str | None = None, area: str | None = None) -> Json:
    return {index: figure_json(result.interval(index, delivery_point, area=area)) for index in INDICES}


def words_json(result: Reportable, further_notes: Sequence[str] = ()) -> Json:
    brief = brief_of(result)
    notes = [*further_notes, *brief.notes]
    return {"answer": brief.answer, "basis": brief.basis, "warnings": list(result.warnings), "notes": notes}


def spread(figure: Interval) -> float:
    """From 0 for an exact figure to 1 for one of which little is known."""
    if figure.high > 0:
        return 1 - max(figure.low, 0) / figure.high
    return 1.0 if figure.kind is ErrorKind.SAMPLED else 0.0


@lru_cache(maxsize=1024)  # in a large grid most figures are alike
def _text(figure: Interval) -> str:
    is_unseen = figure.kind is ErrorKind.SAMPLED and figure.low == figure.high == 0
    if is_unseen:
        return "none seen"
    if figure.kind is ErrorKind.BOUNDED and figure_text(float(figure.low)) == figure_text(float(figure.high)):
        return figure_text(float(figure.low))  # every digit that is shown is proven
    for word, size in _LARGE_NUMBERS.items():
        if figure.low < figure.high and size <= figure.high < math.inf:
            return f"{figure_text(figure.scaled(1 / size))} {word}"
    return figure_text(figure)
