"""How far demand can grow, what stops it, and what an addition is worth."""

import math
from functools import partial

from promaps._numbers import written_out
from promaps.results.interval import ErrorKind, Interval
from promaps.studies.capability import Capability
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import figure_text, percent_text
from promaps.view.labels import index_heading
from promaps.view.plot.planning import risk_curves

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
    growth = [_today(study), _headroom(study, kind), _cause(study)]
    value = _capacity_value(study, kind)
    grids, binding = _grids(study, kind), _binding(study)
    tables = [grids, binding] if value or not binding else [binding, grids]
    scaling = "All demands grow by the same factor."
    return Brief(
        subject="how far demand can grow",
        answer=" ".join(filter(None, [value, _today(study)] if value else growth)),
        table=tables[0],
        more=[table for table in [*tables[1:], _curve(study, kind)] if table],
        charts=[_chart(study, kind)],
        assumptions={"Criterion": study.criterion, "Growth": scaling},
        basis=" ".join([scaling, *(note for note in study.notes if note.startswith(_FINDINGS))]),
        notes=study.notes,
    )


def _today_of(study: Capability) -> Interval:
    return Interval(study.today, study.low_today, study.high_today, ErrorKind(study.today_error))


def _today(study: Capability) -> str:
    words, unit = index_heading(study.index, study.currency)
    whose = study.delivery_point or "the system"
    before = "Without it" if study.load_carrying_capability_mw is not None else "Today"
    today = f"{figure_text(_today_of(study))} {unit}".rstrip()
    what = words if words.isupper() else words.lower()
    what = "time short" if study.index == "hours_per_year" else what
    return f"{before} the {what} of {whose} is {today}, against a limit of {figure_text(study.limit)}."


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
        return f"It is met at a peak of {figure_text(demand.low)} MW, and no level tried clearly breaks it."
    if not level.value:
        return "No demand was found to meet it."
    peak = f"a peak of {figure_text(demand)} MW"
    if level.low >= 1:
        return f"Demand can grow by {percent_text(level.value - 1)}, to {peak}."
    if level.high < 1 or study.low_today > study.limit:
        return f"The limit is already broken: demand must fall by {percent_text(1 - level.value)}, to {peak}."
    return f"Today's demand is at the limit, within the error: it is passed at {peak}."


def _cause(study: Capability) -> str:
    if study.binding is None:
        return ""
    first = study.binding.iloc[0]
    lines = {"none": "; no line limit binds", "not tested": ""}.get(
        first["lines"], f", held back by {first['lines']}"
    )
    return f"At the limit, the risk grows most at {first['delivery_point']} with {first['out']} out{lines}."


def _capacity_value(study: Capability, kind: ErrorKind) -> str:
    def mw(name: str) -> str:
        value, low, high = (getattr(study, f"{end}{name}") for end in ("", "low_", "high_"))
        text = f"{figure_text(Interval(value, low, high, kind))} MW"
        if study.nameplate_mw and math.isfinite(value):
            text += (
                f" ({percent_text(value / study.nameplate_mw)} of its {written_out(study.nameplate_mw)} MW)"
            )
        return text

    if study.load_carrying_capability_mw is None:
        return ""
    if not math.isfinite(study.load_carrying_capability_mw):
        return "The load-carrying capability of the addition was not found."
    text = f"The addition lets the peak demand grow by {mw('load_carrying_capability_mw')}."
    if study.equivalent_firm_capacity_mw is not None and math.isfinite(study.equivalent_firm_capacity_mw):
        text += f" Its equivalent firm capacity is {mw('equivalent_firm_capacity_mw')}."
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
