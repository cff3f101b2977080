"""A comparison: how far the methods are from the best of them, for the system and at the worst point."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from promaps.results.indices import ENS
from promaps.results.interval import ROUNDING, ErrorKind
from promaps.studies.compare import Comparison
from promaps.view.known_digits import column_texts, figure_text
from promaps.view.labels import ColumnHeading, index_heading

from .parts import Brief, Chart, ShownColumn, ShownTable, text_column
from .runs import (
    COST,
    DURATION,
    FREQUENCY,
    HOURS,
    basis_of,
    defined,
    index_column,
    other_notes,
    ranked,
)

_LEAST_SHARE = 0.001  # of the system's ENS; at a point with less, a large relative error does not matter
_LEAST_PERCENT = 0.001
_ERROR_DIGITS = 2


def brief(comparison: Comparison) -> Brief:
    reference = comparison.results[comparison.reference]
    others = [label for label in comparison.results if label != comparison.reference]
    others.sort(key=lambda label: -abs(_error(comparison, label, ENS)))
    labels = [comparison.reference, *others]
    run_notes = (note for run in comparison.results.values() for note in run.notes)
    sentences = [f"{comparison.case}: {reference.flow} flow, demand level {reference.level:g}."]
    sentences += other_notes(comparison.notes, reference.grid, comparison.warnings)
    return Brief(
        subject="the methods compared",
        answer=_answer(comparison, others),
        table=_system(comparison, labels),
        more=[
            _further(comparison, labels),
            *(_points(comparison, labels, i) for i in (ENS, FREQUENCY, HOURS)),
        ],
        charts=[Chart("The system's energy not supplied, by method", partial(_bars, comparison), (8, 3))],
        assumptions={"Error": "(figure − reference) / reference"},
        basis=basis_of(sentences, reference.grid),
        notes=other_notes(run_notes, reference.grid, comparison.warnings),
    )


def _answer(comparison: Comparison, others: Sequence[str]) -> str:
    reference = comparison.results[comparison.reference]
    ens = reference.interval(ENS)
    text = f"By the {comparison.reference} run, {figure_text(ens)} MWh a year is not supplied."
    if not others:
        return f"{text} There is no other run to compare it with."
    if error := _error(comparison, others[0], ENS):
        text += f" The {others[0]} run is furthest from that: {_above_or_below(error)}."
        if ens.low < comparison.results[others[0]].interval(ENS).value < ens.high:
            text += f" That is within the error of the {comparison.reference} run."
    else:
        text += " The other runs give the same."
    points = [name for name, own in reference.intervals(ENS).items() if own.value > _LEAST_SHARE * ens.value]
    errors = {(label, name): _error(comparison, label, ENS, name) for label in others for name in points}
    if any(errors.values()):
        label, name = max(errors, key=lambda pair: abs(errors[pair]))
        gap = _above_or_below(errors[label, name])
        text += f" Of the points that matter, {name} differs most: the {label} run is {gap}."
    return text


def _system(comparison: Comparison, labels: Sequence[str]) -> ShownTable:
    runs = [comparison.results[label] for label in labels]
    columns = [
        text_column("Method", labels),
        index_column(ENS, (run.interval(ENS) for run in runs)),
        _errors("ENS error", (_error(comparison, label, ENS) for label in labels)),
        _errors("Frequency error", (_error(comparison, label, FREQUENCY) for label in labels)),
        ShownColumn(ColumnHeading("States", ""), [run.states for run in runs]),
        text_column("Its ENS is", (_claim(run.interval(ENS).kind) for run in runs)),
    ]
    return ShownTable(f"The system, with errors against the {comparison.reference} run", columns)


def _further(comparison: Comparison, labels: Sequence[str]) -> ShownTable:
    runs = [comparison.results[label] for label in labels]
    columns = [
        index_column(index, (run.interval(index) for run in runs), comparison.currency)
        for index in defined(runs[0], (FREQUENCY, HOURS, DURATION, COST))
    ]
    return ShownTable("Further indices of the system", [text_column("Method", labels), *columns])


def _points(comparison: Comparison, labels: Sequence[str], index: str) -> ShownTable:
    """A row per point and method."""
    names = ranked(comparison.results[comparison.reference].intervals(ENS))
    rows = [(name, label) for name in names for label in labels]
    columns = [
        text_column("Point", (name for name, _ in rows)),
        text_column("Method", (label for _, label in rows)),
        index_column(index, (comparison.results[label].interval(index, name) for name, label in rows)),
        _errors("Error", (_error(comparison, label, index, name) for name, label in rows)),
    ]
    return ShownTable(f"{index_heading(index).words} by delivery point", columns)


def _claim(kind: ErrorKind) -> str:
    return "proven" if kind is ErrorKind.BOUNDED else str(kind)


def _error(comparison: Comparison, label: str, index: str, point: str | None = None) -> float:
    """In per cent of the reference. It is infinite where only the reference is 0."""
    own, reference = (
        comparison.results[each].interval(index, point).value for each in (label, comparison.reference)
    )
    if math.isclose(own, reference, rel_tol=ROUNDING):
        return 0.0
    return 100 * (own / reference - 1) if reference else math.inf


def _errors(words: str, percents: Iterable[float]) -> ShownColumn:
    cells = [percent if math.isfinite(percent) else None for percent in percents]
    return ShownColumn(ColumnHeading(words, "%"), column_texts(cells, _LEAST_PERCENT, digits=_ERROR_DIGITS))


def _above_or_below(percent: float) -> str:
    if math.isinf(percent):
        return "above 0"
    (size,) = column_texts([abs(percent)], _LEAST_PERCENT, digits=_ERROR_DIGITS)
    return f"{size} % {'higher' if percent > 0 else 'lower'}"


def _bars(comparison: Comparison, ax: Any) -> None:
    from promaps.view.plot.bars import method_bars

    method_bars(comparison, ax=ax)
