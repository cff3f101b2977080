"""How far demand can grow, what stops it, and what an addition is worth."""

import math
from dataclasses import replace
from functools import partial

from promaps._numbers import written_out
from promaps._words import first_few
from promaps.results.interval import ErrorKind, Interval
from promaps.studies.capability import Capability
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import figure_text, percent_text, share_text
from promaps.view.labels import index_heading
from promaps.view.plot.planning import risk_curves

from .cut_short import answer_with_advice
from .outage_names import few_outages
from .paired_parts import error_kind
from .parts import Brief, Chart, ShownTable, figure_column, text_column

_FINDINGS = (
    "Base:",
    "With addition:",
    "The limit is",
    "What binds",
    "There is no",
)  # notes that the answer turns on
_CLOSE = 1e-3  # of the demand: a proven bracket as narrow as this is shown as its low end


def brief(study: Capability) -> Brief:
    kind = error_kind(study, study.grids)
    growth = [_today(study), _headroom(study, kind), _cause(study, kind)]
    value = _capacity_value(study, kind)
    grids, binding = _grids(study, kind), _binding(study)
    tables = [grids, binding] if value or not binding else [binding, grids]
    scaling = "All demands grow by the same factor."
    sentences = [value, _today(study)] if value else growth
    criterion = f"the {_index_of_whom(study)} is at most {_with_unit(study, written_out(study.limit))}"
    return Brief(
        subject="how far demand can grow",
        answer=answer_with_advice(study, *sentences),
        table=tables[0],
        more=[table for table in [*tables[1:], _curve(study, kind)] if table],
        charts=[_chart(study, kind)],
        assumptions={"Criterion": criterion, "Growth": scaling},
        basis=" ".join([scaling, *(note for note in study.notes if note.startswith(_FINDINGS))]),
        notes=study.notes,
    )


def _today_of(study: Capability) -> Interval:
    return Interval(study.today, study.low_today, study.high_today, ErrorKind(study.today_error))


def _index_of_whom(study: Capability) -> str:
    words = index_heading(study.index, study.currency).words
    return f"{words if words.isupper() else words.lower()} of {study.delivery_point or 'the system'}"


def _with_unit(study: Capability, figure: str) -> str:
    return f"{figure} {index_heading(study.index, study.currency).unit}".rstrip()


def _today(study: Capability) -> str:
    before = "Without it" if study.load_carrying_capability_mw is not None else "Today"
    today, limit = figure_text(_today_of(study)), figure_text(study.limit)
    risk = f"{before} the {_index_of_whom(study)} is {_with_unit(study, today)}"
    if study.limit != study.today:
        if today != limit:
            return f"{risk}, against a limit of {limit}."
        return f"{risk}, just {'under' if study.today < study.limit else 'over'} the limit."
    if today == limit:
        return f"{risk}, and that is the limit."
    return f"{risk}, and the figure found, {limit}, is the limit."


def _demands(study: Capability, kind: ErrorKind, name: str) -> list[Interval]:
    """By grid: the `level` or the `demand_mw` at the crossing."""
    intervals = []
    for row in study.grids.to_dict("records"):
        low, high = row[name], row[f"high_{name}"]
        if kind is not ErrorKind.SAMPLED and high <= low * (1 + _CLOSE):
            high = low
        intervals.append(Interval(row.get(f"estimated_{name}", low), low, high, kind))
    return intervals


def _headroom(study: Capability, kind: ErrorKind) -> str:
    level, demand = _demands(study, kind, "level")[0], _demands(study, kind, "demand_mw")[0]
    if level.low == math.inf:
        return "Every demand that was tried meets it."
    if level.high == math.inf:
        if not level.low:
            return "The errors are too wide to tell at what demand the limit is passed."
        return f"It is met at a peak of {figure_text(demand.low)} MW, and no level tried clearly breaks it."
    if not level.value:
        return "No demand was found to meet it."
    peak = f"a peak of {figure_text(demand)} MW"
    if study.limit == study.today and level.low <= 1:
        return f"It is passed at {peak}."
    if study.limit == study.today and ErrorKind(study.today_error) is ErrorKind.SAMPLED:
        return f"It is passed at {peak}, but that rise may be no more than the error in the limit."
    if level.low >= 1:
        return f"Demand can grow by {share_text(level.scaled(1, plus=-1))}, to {peak}."
    if level.high < 1 or study.low_today > study.limit:
        fall = replace(level, high=min(level.high, 1)).scaled(-1, plus=1)
        return f"The limit is already broken: demand must fall by {share_text(fall)}, to {peak}."
    return f"The errors leave open whether demand can grow: the limit is passed at {peak}."


def _cause(study: Capability, kind: ErrorKind) -> str:
    """The shares of the growth have no errors, so a sample cannot prove which is largest."""
    if study.binding is None:
        return ""
    first = study.binding.iloc[0]
    held_back = f", held back by {first_few(first['lines'].split(', '))}"
    lines = {"none": "; no line limit binds", "not tested": ""}.get(first["lines"], held_back)
    grows = "seems to grow" if kind is ErrorKind.SAMPLED else "grows"
    where = f"at {first['delivery_point']} with {few_outages(first['out'])} out"
    return f"At the limit, the risk {grows} most {where}{lines}."


def _capacity_value(study: Capability, kind: ErrorKind) -> str:
    def interval(name: str) -> Interval:
        value, low, high = (getattr(study, f"{end}{name}") for end in ("", "low_", "high_"))
        return Interval(value, low, high, kind)

    def mw(figure: Interval) -> str:
        text = f"{figure_text(figure)} MW"
        if study.nameplate_mw and math.isfinite(figure.value):
            share = share_text(figure.scaled(1 / study.nameplate_mw))
            text += f" ({share} of its {written_out(study.nameplate_mw)} MW)"
        return text

    if study.load_carrying_capability_mw is None:
        return ""
    if not math.isfinite(study.load_carrying_capability_mw):
        return "The load-carrying capability of the addition was not found."
    gain = interval("load_carrying_capability_mw")
    text = f"The addition lets the peak demand grow by {mw(gain)}."
    if kind is ErrorKind.SAMPLED and gain.sign_unknown:
        text = f"The addition may or may not let the peak demand grow: the gain is {figure_text(gain)} MW."
    if study.equivalent_firm_capacity_mw is not None and math.isfinite(study.equivalent_firm_capacity_mw):
        text += f" Its equivalent firm capacity is {mw(interval('equivalent_firm_capacity_mw'))}."
    return text


def _binding(study: Capability) -> ShownTable | None:
    if study.binding is None:
        return None
    table = study.binding
    columns = [
        text_column("Out", table["out"]),
        text_column("Delivery point", table["delivery_point"]),
        text_column("Lines that bind", table["lines"]),
        figure_column("share", [percent_text(share) for share in table["share"]], words="Rough share"),
    ]
    return ShownTable("Where the risk grows at the limit", columns)


def _grids(study: Capability, kind: ErrorKind) -> ShownTable:
    columns = [
        text_column("Grid", study.grids.index),
        figure_column("level", _demands(study, kind, "level")),
        figure_column("demand_mw", _demands(study, kind, "demand_mw"), words="Peak demand"),
    ]
    return ShownTable("The most demand that meets the criterion", columns)


def _curve(study: Capability, kind: ErrorKind) -> ShownTable:
    table = study.curve.reset_index()
    columns = [
        text_column("Grid", table["grid"]),
        figure_column("level", [f"{level:.5f}" for level in table["level"]]),
        figure_column(study.index, intervals_from_ends(table, study.index, kind), study.currency),
    ]
    return ShownTable("Every level that was tried", columns)


def _chart(study: Capability, kind: ErrorKind) -> Chart:
    curves = {}
    for grid in study.grids.index:
        rows = study.curve.loc[[grid]].droplevel("grid")
        curves[grid.capitalize()] = dict(
            zip(rows.index, intervals_from_ends(rows, study.index, kind), strict=True)
        )
    curves["Base"] = dict(sorted({1.0: _today_of(study), **curves["Base"]}.items()))
    words, unit = index_heading(study.index, study.currency)
    level = max((level for level in study.grids["level"] if math.isfinite(level)), default=math.inf)
    draw = partial(risk_curves, curves, f"{words} ({unit})" if unit else words, study.limit, level)
    return Chart("The risk against the demand, and its limit", draw)
