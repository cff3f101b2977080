"""Minimal cuts under month, weekday and hour factors (Kjølle and Gjerde 2012, section 5.2.2).

The year is cut into 12 × 7 × 24 *periods*. Each has a factor on the failure rates, on the repair times, and on each
delivery point's load and cost. A cut's rate, duration and shortage are scaled by them, and its indices are summed
over the periods, each weighted by its share of the year (equations 68 to 72).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

import numpy as np

from promaps._numbers import written_out
from promaps._settings import plain
from promaps._types import HOURS_PER_YEAR, Bools, Floats, Ints
from promaps.errors import InputError
from promaps.grid import Grid
from promaps.grid.conditions import check_level, conditions
from promaps.grid.damage import Damage, DamageFunction, Mix, blend, customer_groups, damage_cost
from promaps.grid.factors import PERIODS, check_points, period_shares, product
from promaps.grid.factors import TimeFactors as TimeFactors
from promaps.methods.assess import assess_levels
from promaps.methods.cuts import MinimalCuts
from promaps.methods.method import Method, check_count
from promaps.methods.sense import CheckScope, watched
from promaps.results.cuts import CutResult
from promaps.results.study import Study

if TYPE_CHECKING:
    import pandas as pd

_ENS, _COST = "ens_mwh_per_year", "cost_per_year"
_CONSEQUENCES = ("interrupted_mw_per_year", _ENS, _COST)  # these add up over the delivery points
_INDICES = ("frequency_per_year", "hours_per_year", *_CONSEQUENCES)
_CUTS_AT_ONCE = 64  # their arrays over all periods then stay in the processor's cache
_ROUNDING = 1e-9  # factors whose mean is this near to 1 need no note


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeFactorStudy(Study):
    """What `promaps.time_factors` returns.

    The figures that begin with `plain_` leave the factors out, for comparison.
    """

    kind: ClassVar[str] = "time-factors"

    ens_mwh_per_year: float
    plain_ens_mwh_per_year: float
    cost_per_year: float
    plain_cost_per_year: float
    delivery_points: pd.DataFrame
    by_month: pd.DataFrame
    by_weekday: pd.DataFrame
    by_hour: pd.DataFrame
    _load_notes: tuple[str, ...] = ()


def load_notes_of(study: TimeFactorStudy) -> tuple[str, ...]:
    """Those of the notes that say what the load factors may have hidden."""
    return study._load_notes  # noqa: SLF001


@watched(CheckScope(without_stores="The study of time factors"))
def time_factors(
    grid: Grid,
    factors: TimeFactors,
    method: Method | None = None,
    *,
    damage: Damage | None = None,
    mix: Mix | None = None,
    load_steps: int | None = None,
    **options: Any,
) -> TimeFactorStudy:
    """Assess the grid by minimal cuts, with failure rates, repair times, demands and costs that vary with time.

    The indices are summed over 12 months, 7 weekdays and 24 hours, each with its own `factors`. The power that can
    be delivered during a cut is found once, at the demand of its operating state, as in Kjølle and Gjerde (2012).
    With `load_steps`, the cuts are searched for at up to that many levels of demand, and each period uses the next
    level up. `damage` and `mix` are those of `cost`.
    """
    _check(grid, factors, method, load_steps, options)
    points = _point_factors(grid, factors, _damage_by_point(grid, damage, mix))
    shares = period_shares(factors, {state.name: state.share for state in conditions(grid)})
    level = check_level(options.pop("level", 1.0))

    # By period: the load factor at which its cuts are searched.
    loads = np.array([point.load for point in points])
    if load_steps is None:
        searched = np.ones(loads.shape[1])
        load_factors = sorted({1.0, loads.min(), loads.max()})  # the extremes only serve a note
    else:
        searched = _rounded_up(loads.max(axis=0), load_steps)
        load_factors = sorted({1.0, *searched.tolist()})
    method = method or MinimalCuts(lower_to_fit=True)
    results = assess_levels(grid, [level * factor for factor in load_factors], method, **options)
    by_load_factor = dict(zip(load_factors, cast(list[CutResult], results), strict=True))
    base = by_load_factor[1.0]

    scaled = _sum_over_cuts(by_load_factor, points, shares, searched)
    # Without factors the year is one period.
    whole_year = {name: np.array([share.sum()]) for name, share in shares.items()}
    unscaled = _sum_over_cuts(by_load_factor, [point.flat() for point in points], whole_year, np.ones(1))

    notes = _scale_notes(product(factors, "failure_rate"))
    load_notes = _load_notes(by_load_factor, loads, searched, load_steps)
    given = {"factors": factors, "damage": damage, "mix": mix, "load_steps": load_steps}
    return TimeFactorStudy(
        case=grid.name,
        currency=grid.currency,
        notes=(*notes, *load_notes, *base.notes),
        _load_notes=tuple(load_notes),
        settings={**base.settings, **plain(given | {"flow": base.flow, "level": level})},
        ens_mwh_per_year=float(scaled[_ENS].sum()),
        plain_ens_mwh_per_year=float(unscaled[_ENS].sum()),
        cost_per_year=float(scaled[_COST].sum()),
        plain_cost_per_year=float(unscaled[_COST].sum()),
        delivery_points=_point_table(scaled, unscaled, base.figures.loads),
        by_month=_period_table(scaled, "month"),
        by_weekday=_period_table(scaled, "weekday"),
        by_hour=_period_table(scaled, "hour"),
    )


def _check(
    grid: Grid, factors: object, method: object, steps: int | None, options: Mapping[str, Any]
) -> None:
    if not isinstance(grid, Grid):
        raise InputError(f"grid: needs a Grid, such as promaps.read('opal'), not {grid!r}")
    if not isinstance(factors, TimeFactors):
        raise InputError(f"factors: needs TimeFactors, not {factors!r:.60}")
    if not isinstance(method, MinimalCuts | None):
        raise InputError(
            "time factors apply to minimal cuts only; assess with a profile for the other methods"
        )
    if options.get("profile") is not None:
        raise InputError("time factors take no profile, since their load factors stand for it")
    if steps is not None:
        check_count("load_steps", steps, 1)
    check_points(factors, grid)


def _damage_by_point(grid: Grid, damage: Damage | None, mix: Mix | None) -> list[DamageFunction | None]:
    functions, shares = customer_groups(grid, damage, mix)
    if functions:
        return [blend(functions.values(), row) for row in shares]
    prices = (load.interruption_cost_per_mwh for load in grid.loads)
    return [None if price is None else DamageFunction([1], [price]) for price in prices]


def _rounded_up(load: Floats, count: int) -> Floats:
    """Each factor, rounded up to one of at most `count` of them that are spread evenly over their range."""
    steps = np.unique(load)
    if len(steps) > count:
        even = np.linspace(steps[0], steps[-1], count + 1)[1:]
        steps = steps[np.searchsorted(steps, even)]
    return steps[np.searchsorted(steps, load)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _PointFactors:
    """A delivery point's factors, each by period, and what prices its interruptions."""

    name: str
    failure_rate: Floats
    repair_time: Floats
    load: Floats
    cost: Floats
    damage: DamageFunction | None

    def flat(self) -> _PointFactors:
        """For a year of one period, without factors."""
        one = np.ones(1)
        return _PointFactors(
            name=self.name, failure_rate=one, repair_time=one, load=one, cost=one, damage=self.damage
        )


def _point_factors(
    grid: Grid, factors: TimeFactors, functions: Sequence[DamageFunction | None]
) -> list[_PointFactors]:
    failure_rate, repair_time = product(factors, "failure_rate"), product(factors, "repair_time")
    failure_rate = failure_rate / failure_rate.mean()  # so that the annual rates stay as they are
    return [
        _PointFactors(
            name=load.name,
            failure_rate=failure_rate,
            repair_time=repair_time,
            load=product(factors, "load", load.name),
            cost=product(factors, "cost", load.name),
            damage=function,
        )
        for load, function in zip(grid.loads, functions, strict=True)
    ]


class _PointCuts(NamedTuple):
    """The cuts of one delivery point in one operating state, as if that lasted all year. Each is (cuts, 1)."""

    demand_mw: Floats  # at a load factor of 1
    served_mw: Floats
    rate_per_year: Floats
    probability: Floats
    has_fault: Bools  # what is short with nothing out has no fault and no repair to scale


def _cuts_by_point(result: CutResult, load_factor: float) -> dict[tuple[str, str], list[_PointCuts]]:
    """By delivery point and operating state: its cuts, in pieces that keep the memory small."""
    table, shares = result.cuts, result.operating_state_shares
    state_share = table["operating_state"].map(shares).to_numpy(float)
    served_mw = table["served_mw"].to_numpy(float)
    with np.errstate(invalid="ignore"):  # an operating state without a share has no periods either
        probability = table["probability"].to_numpy(float) / state_share
    every = _PointCuts(
        demand_mw=(served_mw + table["shortage_mw"].to_numpy(float)) / load_factor,
        served_mw=served_mw,
        rate_per_year=table["rate_per_year"].to_numpy(float),
        probability=probability,
        has_fault=table["order"].to_numpy() > 0,
    )
    rows_of: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(table["delivery_point"], table["operating_state"], strict=True)):
        rows_of.setdefault(key, []).append(row)

    def pieces(rows: list[int]) -> list[_PointCuts]:
        split = np.split(np.array(rows), range(_CUTS_AT_ONCE, len(rows), _CUTS_AT_ONCE))
        return [_PointCuts._make(column[piece, None] for column in every) for piece in split]

    return {key: pieces(rows) for key, rows in rows_of.items()}


def _sum_over_cuts(
    by_load_factor: Mapping[float, CutResult],
    points: Sequence[_PointFactors],
    shares: Mapping[str, Floats],
    searched: Floats,
) -> dict[str, Floats]:
    """By index, (points, periods): what each period adds to the year.

    `shares` has, by operating state, the share of the year in which it meets each period.
    """
    totals = {index: np.zeros((len(points), len(searched))) for index in _INDICES}
    number_of = {point.name: number for number, point in enumerate(points)}
    for load_factor in np.unique(searched[searched > 0]).tolist():
        result = by_load_factor[load_factor]
        for (name, state), pieces in _cuts_by_point(result, load_factor).items():
            number, share = number_of[name], shares[state]
            periods = np.flatnonzero((searched == load_factor) & (share > 0))
            for cuts in pieces:
                indices = _indices(cuts, points[number], periods, result.settings["threshold"])
                for index, by_cut in indices.items():
                    totals[index][number, periods] += share[periods] * by_cut.sum(axis=0)
    if points[0].damage is None:
        totals[_COST][:] = np.nan
    return totals


def _indices(cuts: _PointCuts, point: _PointFactors, periods: Ints, threshold: float) -> dict[str, Floats]:
    """By index, (cuts, periods): equations 68 to 72, as if each period lasted all year."""
    demand_mw = cuts.demand_mw * point.load[periods]
    shortage_mw = demand_mw - cuts.served_mw
    failed = shortage_mw > threshold * demand_mw

    rate_factor = point.failure_rate[periods]
    probability_factor = np.where(cuts.has_fault, rate_factor * point.repair_time[periods], 1)
    frequency = np.where(failed, cuts.rate_per_year * rate_factor, 0)
    hours = np.where(failed, HOURS_PER_YEAR * cuts.probability * probability_factor, 0)
    interrupted_mw, ens_mwh = frequency * shortage_mw, hours * shortage_mw
    indices = {
        "frequency_per_year": frequency,
        "hours_per_year": hours,
        "interrupted_mw_per_year": interrupted_mw,
        _ENS: ens_mwh,
    }
    if point.damage is not None:
        indices[_COST] = damage_cost(point.damage, interrupted_mw, ens_mwh) * point.cost[periods]
    return indices


def _point_table(
    scaled: Mapping[str, Floats], unscaled: Mapping[str, Floats], loads: Sequence[str]
) -> pd.DataFrame:
    import pandas as pd

    columns = {index: by_period.sum(axis=1) for index, by_period in scaled.items()}
    table = pd.DataFrame(columns, pd.Index(loads, name="delivery_point"))
    table["hours_per_year"] = table["hours_per_year"].clip(upper=HOURS_PER_YEAR)
    table.insert(2, "mean_duration_hours", table["hours_per_year"] / table["frequency_per_year"])
    table["plain_ens_mwh_per_year"] = unscaled[_ENS].sum(axis=1)
    return table


def _period_table(scaled: Mapping[str, Floats], period: str) -> pd.DataFrame:
    """The system's consequences in each month, weekday or hour."""
    import pandas as pd

    calendar = [len(labels) for labels in PERIODS.values()]
    other_axes = tuple(axis for axis, name in enumerate(PERIODS) if name != period)
    columns = {
        index: scaled[index].sum(axis=0).reshape(calendar).sum(axis=other_axes) for index in _CONSEQUENCES
    }
    return pd.DataFrame(columns, pd.Index(PERIODS[period], name=period))


def _scale_notes(failure_rate: Floats) -> list[str]:
    mean = failure_rate.mean()
    if abs(mean - 1) < _ROUNDING:
        return []
    return [f"The failure rate factors average {mean:.6g}; they are scaled to 1, to keep the annual rates."]


def _load_notes(
    by_load_factor: Mapping[float, CutResult], loads: Floats, searched: Floats, steps: int | None
) -> list[str]:
    """On the periods whose load factor is not the one at which their cuts were searched."""
    if (loads == searched).all():
        return []
    if steps is not None:
        gap = (searched - loads).max()
        return [
            f"A period takes the cuts and capacities of a load factor up to {written_out(gap, 3)} above its own."
        ]

    notes = ["Each cut keeps the capacity that it leaves at its operating state's own demand."]
    counted = set(_cut_names(by_load_factor[1]))
    for load_factor in sorted({loads.min(), loads.max()} - {1}):
        missed = [cut for cut in _cut_names(by_load_factor[load_factor]) if cut not in counted]
        if missed:
            notes.append(
                f"At the load factor {load_factor:.4g} there are cuts that are not counted ({len(missed):,}, such as "
                f"{missed[0]}), so the indices may be far too "
                "low; count them with --load-steps (in Python, load_steps=)."
            )
    return notes


def _cut_names(result: CutResult) -> list[str]:
    """Such as 'L1 + L2 out at D3 in winter'."""
    cuts = result.cuts
    outages = cuts["cut"].where(cuts["order"] > 0, "nothing")
    rows = zip(outages, cuts["delivery_point"], cuts["operating_state"], strict=True)
    return [f"{out} out at {point} in {state}" for out, point, state in rows]
