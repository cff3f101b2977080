"""The largest demand that meets a criterion, and the capacity value of an addition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from promaps._numbers import written_out
from promaps.errors import InputError, nearest
from promaps.grid import Grid
from promaps.grid.checks import names
from promaps.grid.elements import Element
from promaps.grid.grid import check_grid
from promaps.methods.method import Method
from promaps.methods.paired import (
    COUNTING,
    BindingOutage,
    Crossing,
    Crossings,
    LevelCriterion,
    TodaysRisk,
    binding_outages,
    find_crossings,
    firm_capacity_mw,
    problem_at_any_level,
    with_firm_unit,
    with_own_columns,
    within_time_of,
)
from promaps.methods.sense import RUN, warn_of_variant, watched
from promaps.results.indices import ADDITIVE, COST
from promaps.results.interval import ErrorKind, Interval
from promaps.results.study import Study

from .addition import Addition
from .arguments import check_amount, load_number, refuse_level
from .ranking import interval_columns

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Capability(Study):
    """What `promaps.capability` returns: how far the demand can grow, and what an addition is worth.

    `level` is the highest factor on the demand that was found to meet the limit. It is 0 if no demand does, and inf
    if every level that was tried does. `grids` has a row for the base grid and one for the grid with the addition.
    `curve` has every level that was tried.

    The load-carrying capability and the ends of its range are None without an addition. It has a standard error
    only if both grids were sampled with the same random numbers. The equivalent firm capacity is given if no limit
    was set. For added generators and stores, `capacity_value` gives both figures as shares of the rated power.

    `today` is the base grid's index at today's demand, and `today_error` says what kind of range it has. `binding`
    lists the outages under which the base grid's index grows most at the limit, or is None if none was found.
    """

    kind: ClassVar[str] = "capability"

    criterion: str
    level: float
    demand_mw: float
    load_carrying_capability_mw: float | None
    low_load_carrying_capability_mw: float | None
    high_load_carrying_capability_mw: float | None
    standard_error_load_carrying_capability_mw: float | None = None
    equivalent_firm_capacity_mw: float | None = None
    low_equivalent_firm_capacity_mw: float | None = None
    high_equivalent_firm_capacity_mw: float | None = None
    nameplate_mw: float | None = None
    capacity_value: pd.DataFrame | None = None
    grids: pd.DataFrame
    curve: pd.DataFrame
    index: str = "hours_per_year"
    delivery_point: str | None = None
    limit: float = math.nan
    today: float = math.nan
    low_today: float = math.nan
    high_today: float = math.nan
    today_error: str = ErrorKind.EXACT.value
    binding: pd.DataFrame | None = None


@watched(RUN)
def capability(
    grid: Grid,
    index: str = "hours_per_year",
    limit: float | None = None,
    method: Method | None = None,
    *,
    delivery_point: str | None = None,
    addition: Grid | Element | Sequence[Element] | None = None,
    value_of: str | Sequence[str] | None = None,
    resolution_mw: float | None = None,
    **options: Any,
) -> Capability:
    """Find how far all demands can grow before the risk passes a `limit`, and what an addition to the grid is worth.

    The risk is the `index` of the system, or of one `delivery_point`. Without a `limit`, it may be as high as it is
    today. Risk rises in steps and may fall again, so the answer is the first crossing among the levels that were
    tried. It is found to within `resolution_mw` of peak demand, by default 0.01 % of it.

    An `addition` is one or more new elements, or a whole second grid. Its load-carrying capability is the further
    peak demand that the grid can carry with it, at the same limit. To value elements that are already in `grid`,
    name them in `value_of`. Without a `limit`, the equivalent firm capacity is found too: the smallest generator
    that never fails which, at the same bus, lowers the risk as much.

    If the runs are sampled, the same samples serve every level and both grids, so that they can be compared
    closely.
    """
    import pandas as pd

    check_grid(grid)
    refuse_level(options, "capability")
    options["out"] = names(options.get("out", ()))
    added = Addition.of(grid, addition, value_of, options)
    criterion = LevelCriterion(index, 0.0 if limit is None else limit, delivery_point, resolution_mw)
    _check(criterion, grid)
    if added:
        _check(criterion, added.after)
    if isinstance(addition, Grid):
        warn_of_variant(grid, addition, "addition", options.get("flow"))

    firm, notes = None, list[str]()
    grids = (added.before, added.after) if added else (grid,)
    of_base = with_own_columns(options, grids[0], grids)
    with within_time_of(method):
        if added and limit is None:
            criterion, found, firm, today = _at_todays_risk(added, criterion, method, options, notes)
        else:
            today = TodaysRisk(grids, index, delivery_point, method, options).briefly()
            if limit is None:
                criterion = replace(criterion, limit=today.value)
                notes.append("The limit is the risk at today's demand; --limit sets another.")
            found = find_crossings(grids[0], added.after if added else None, criterion, method, options)
        binding = binding_outages(grids[0], criterion, found.base, method, of_base, notes)

    crossings = {"base": found.base}
    if found.with_addition is not None:
        crossings["with addition"] = found.with_addition
    rows = {name: _row(each, index, estimated=found.estimated) for name, each in crossings.items()}
    findings = [
        f"{name.capitalize()}: {finding}"
        for name, crossing in crossings.items()
        for finding in _findings(crossing, criterion)
    ]
    gain = found.gain_mw
    judged = "the system" if delivery_point is None else delivery_point
    return Capability(
        case=grid.name,
        currency=grid.currency,
        notes=tuple(dict.fromkeys(notes + findings + found.notes)),
        settings=found.settings,
        criterion=f"{index} of {judged} at most {criterion.limit:g}",
        level=rows["base"]["level"],
        demand_mw=rows["base"]["demand_mw"],
        load_carrying_capability_mw=None if gain is None else gain.value,
        low_load_carrying_capability_mw=None if gain is None else gain.low,
        high_load_carrying_capability_mw=None if gain is None else gain.high,
        standard_error_load_carrying_capability_mw=found.gain_standard_error_mw,
        equivalent_firm_capacity_mw=None if firm is None else firm.value,
        low_equivalent_firm_capacity_mw=None if firm is None else firm.low,
        high_equivalent_firm_capacity_mw=None if firm is None else firm.high,
        nameplate_mw=added.nameplate_mw if added else None,
        capacity_value=_shares(gain, firm, added.nameplate_mw) if added and added.nameplate_mw else None,
        grids=pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="grid")),
        curve=pd.concat({name: _curve(each, index) for name, each in crossings.items()}, names=["grid"]),
        index=index,
        delivery_point=None if delivery_point is None else str(delivery_point),
        limit=float(criterion.limit),
        today=today.value,
        low_today=today.low,
        high_today=today.high,
        today_error=today.kind.value,
        binding=pd.DataFrame(map(_binding_row, binding)) if binding else None,
    )


def _binding_row(cause: BindingOutage) -> dict[str, str | float]:
    return {
        "out": cause.out or "nothing",
        "delivery_point": cause.delivery_point,
        "lines": "not tested" if cause.lines is None else ", ".join(cause.lines) or "none",
        "share": cause.share,
    }


def _check(criterion: LevelCriterion, grid: Grid) -> None:
    index = criterion.index
    if index not in ADDITIVE:
        raise InputError(
            f"index: needs one of {', '.join(ADDITIVE)}, not {index!r}{nearest(index, ADDITIVE)}"
        )
    check_amount("limit", criterion.limit)
    if criterion.resolution_mw is not None:
        check_amount("resolution_mw", criterion.resolution_mw, zero=False)
    if index == COST and grid.loads[0].interruption_cost_per_mwh is None:
        raise InputError(f"index: {COST} needs an interruption_cost_per_mwh for every load")
    load_number(grid, criterion.delivery_point)  # refuses an unknown one


def _at_todays_risk(
    added: Addition,
    criterion: LevelCriterion,
    method: Method | None,
    options: Mapping[str, Any],
    notes: list[str],
) -> tuple[LevelCriterion, Crossings, Interval | None, Interval]:
    """The criterion with the base's risk as its limit, its levels, the equivalent firm capacity, and that risk."""
    grids = (added.before, added.after)
    problem = problem_at_any_level(added.before, with_own_columns(options, added.before, grids))
    options = {**options, "flow": problem.flow.network.flow}  # an addition must not change the flow model
    risk = TodaysRisk(grids, criterion.index, criterion.delivery_point, method, options)
    of_base = risk.of_base()
    if not of_base.value:
        raise InputError(
            f"limit: no {criterion.index} was found in the base at today's demand, so there is no risk to keep "
            "to; give the most that it may be (--limit)"
        )
    criterion = replace(criterion, limit=of_base.value)
    notes.append("The limit is the risk of the base at today's demand.")
    found = risk.crossings(criterion)

    if cause := _why_no_firm_unit(added, found):
        notes.append(f"There is no equivalent firm capacity: {cause}.")
        return criterion, found, None, of_base
    assert added.nameplate_mw
    assert found.gain_mw
    (bus,) = added.buses
    firm = firm_capacity_mw(
        risk,
        criterion,
        of_base=of_base,
        bus=bus,
        nameplate_mw=added.nameplate_mw,
        guess_mw=found.gain_mw.value,
    )
    if firm.value == math.inf:
        notes.append(
            f"Even {written_out(added.nameplate_mw)} MW that never fail leave more risk than the addition does."
        )
    return criterion, found, firm, of_base


def _why_no_firm_unit(added: Addition, found: Crossings) -> str:
    """Empty if a generator that never fails can be set against the addition."""
    if found.with_addition is None:
        return "the grid with the addition cannot be solved"
    if not added.nameplate_mw:
        return (
            "it is found for generators and stores that have power, and not for lines, loads or a second case"
        )
    if len(added.buses) > 1:
        return "the addition is at several buses, so no one generator stands for it"
    try:
        with_firm_unit(added.before, added.buses[0], added.nameplate_mw)
    except InputError as error:
        return f"no generator can be added at bus {added.buses[0]!r} ({error})"
    return ""


def _shares(gain: Interval | None, firm: Interval | None, nameplate_mw: float) -> pd.DataFrame:
    import pandas as pd

    figures = {"load-carrying capability": gain, "equivalent firm capacity": firm}
    rows = {
        name: interval_columns("share_of_nameplate", mw.scaled(1 / nameplate_mw))
        for name, mw in figures.items()
        if mw is not None
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="measure"))


def _row(crossing: Crossing, index: str, *, estimated: bool) -> dict[str, float]:
    level = crossing.level
    demand_mw = level.scaled(crossing.peak_mw)
    row = {
        "level": level.low,
        "high_level": level.high,
        "demand_mw": demand_mw.low,
        "high_demand_mw": demand_mw.high,
        index: crossing.tried[level.low].value if level.low in crossing.tried else math.nan,
    }
    if estimated:
        row |= {"estimated_level": level.value, "estimated_demand_mw": demand_mw.value}
    return row


def _curve(crossing: Crossing, index: str) -> pd.DataFrame:
    import pandas as pd

    rows = [
        {"level": level, **interval_columns(index, crossing.tried[level])} for level in sorted(crossing.tried)
    ]
    return pd.DataFrame(rows).set_index("level")


def _findings(crossing: Crossing, criterion: LevelCriterion) -> list[str]:
    met, broken, tried = crossing.level.low, crossing.level.high, crossing.tried
    findings = []
    if met == math.inf:
        findings.append(f"every level tried, up to {written_out(max(tried), 4)}, meets the criterion.")
    elif any(met < level < broken for level in tried):
        end = "upwards" if broken == math.inf else f"to {written_out(broken)}"
        findings.append(
            f"the error leaves the levels from {written_out(met)} {end} undecided; lower the tolerance, "
            "or allow more time if the run had a limit."
        )
    elif met == 0:
        findings.append(
            f"no demand meets the criterion: it is broken already at level {written_out(broken, 3)}."
        )
    met_again = [level for level, figure in tried.items() if level > broken and criterion.allows(figure.high)]
    if met_again:
        findings.append(f"risk is not monotone: the criterion is met again at level {min(met_again):.6g}.")
    if criterion.index in COUNTING:
        findings.append(
            "a point that is always short has no interruptions to count, so check its probability too."
        )
    return findings
