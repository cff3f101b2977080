"""Alternatives side by side, with the saved cost set against the investment (Digernes et al., 3.8 and 4.2)."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from promaps.errors import InputError, PromapsWarning, nearest
from promaps.grid import Grid
from promaps.grid.checks import FieldError, check_names, check_numbers, store
from promaps.grid.elements import Element
from promaps.grid.grid import bus_names, check_grid
from promaps.methods.assess import assess
from promaps.methods.problem import Method
from promaps.results.result import Result
from promaps.results.study import Study

from .intervals import COST, ENS, Interval, check_amount, interval, names, ranks, run_notes

if TYPE_CHECKING:
    import pandas as pd

BASE = "base"


@dataclass(frozen=True)
class Alternative:
    """Another `grid` (by default the base), with the changes of `Grid.changed` and elements held `out`.

    The `investment` is paid at the start; savings and the operating cost fall at the end of each year of its life.
    """

    name: str
    grid: Grid | None = None
    _: KW_ONLY
    add: Element | Sequence[Element] = ()
    change: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)
    remove: Sequence[str] = ()
    out: Sequence[str] = ()
    investment: float = 0.0
    life_years: float | None = None
    operating_cost_per_year: float = 0.0

    def __post_init__(self) -> None:
        check_names(self, "name")
        check_numbers(self, "investment")
        check_numbers(self, "operating_cost_per_year", low=-math.inf)
        check_numbers(self, "life_years", optional=True)
        if not isinstance(self.grid, Grid | None):
            raise FieldError(self, "grid", f"needs a Grid, not {self.grid!r}")
        if self.life_years == 0 or (self.investment and self.life_years is None):
            raise FieldError(self, "life_years", "an investment needs a life above 0")
        store(self, "add", tuple(self.add) if isinstance(self.add, Iterable) else (self.add,))
        store(self, "remove", names(self.remove))
        store(self, "out", names(self.out))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhatIf(Study):
    """Each table has a row per alternative; `system`, `delivery_points` and `ranking` also have the base."""

    kind: ClassVar[str] = "what-if"

    ranked_by: str
    system: pd.DataFrame
    delivery_points: pd.DataFrame
    savings: pd.DataFrame
    economics: pd.DataFrame
    ranking: pd.DataFrame


def what_if(
    grid: Grid,
    alternatives: Iterable[Alternative],
    method: Method | None = None,
    *,
    discount_rate: float | None = None,
    **options: Any,
) -> WhatIf:
    """The base and each alternative under the same `options` of `assess`, and what each alternative saves.

    With the `discount_rate` r (0.05 for 5 %) and a life of n years, a = (1 − (1 + r)⁻ⁿ) / r. An investment I has
    the annuity I / a and, with S saved and O spent each year, the net present value a (S − O) − I.
    """
    import pandas as pd

    check_grid(grid)
    plans = _checked(alternatives, discount_rate)
    results = _runs(grid, plans, method, options)
    ens = {name: interval(result, ENS) for name, result in results.items()}
    cost = {name: interval(result, COST) for name, result in results.items()}
    savings, economics = {}, {}
    totals = {BASE: cost[BASE]}
    for plan in plans:
        energy, money = ens[BASE].minus(ens[plan.name]), cost[BASE].minus(cost[plan.name])
        savings[plan.name] = {
            **energy.columns(f"saved_{ENS}"),
            **money.columns(f"saved_{COST}"),
            "within_error": energy.sign_unknown or money.sign_unknown,
        }
        economics[plan.name] = row = _economics(plan, money, discount_rate or 0.0)
        totals[plan.name] = cost[plan.name].scaled(1, row["annuity_per_year"] + plan.operating_cost_per_year)
    priced = not any(math.isnan(total.value) for total in totals.values())
    ranked_by, scores = (f"total_{COST}", totals) if priced else (ENS, ens)
    ranking = {
        name: {"rank": rank, "first_rank": first, "last_rank": last, **score.columns(ranked_by)}
        for (name, score), (rank, first, last) in zip(scores.items(), ranks([*scores.values()]), strict=True)
    }

    notes = [] if priced else ["Without interruption costs in every grid, the ranking is by ENS alone."]
    if unclear := [name for name, row in savings.items() if row["within_error"]]:
        notes.append(f"The saving is smaller than its error, so it may be a loss: {', '.join(unclear)}.")
    if unclear := [name for name, row in ranking.items() if row["first_rank"] < row["last_rank"]]:
        notes.append(f"Too close to rank within the error: {', '.join(unclear)}. Lower the tolerance.")

    def table(rows: Mapping[str, Any]) -> pd.DataFrame:
        return pd.DataFrame([*rows.values()], pd.Index([*rows], name="alternative"))

    return WhatIf(
        case=grid.name,
        currency=grid.currency,
        notes=(*notes, *run_notes(results.values())),
        _settings={**results[BASE]._settings, "flow": results[BASE].flow, "discount_rate": discount_rate},
        ranked_by=ranked_by,
        system=table({name: result.system for name, result in results.items()}),
        delivery_points=pd.concat({n: r.delivery_points for n, r in results.items()}, names=["alternative"]),
        savings=table(savings),
        economics=table(economics),
        ranking=table(ranking).sort_values("rank", kind="stable"),
    )


def _checked(alternatives: Iterable[Alternative], rate: float | None) -> list[Alternative]:
    plans = list(alternatives) if isinstance(alternatives, Iterable) else [alternatives]
    if not plans or not all(isinstance(plan, Alternative) for plan in plans):
        raise InputError(f"alternatives: needs one or more promaps.Alternative, not {alternatives!r:.80}")
    for name, count in Counter([BASE, *(plan.name for plan in plans)]).items():
        if count > 1:
            raise InputError(
                f"alternatives: the name {name!r} is taken; each needs its own, and not {BASE!r}"
            )
    if rate is not None:
        check_amount("discount_rate", rate)
        if rate >= 1:
            raise InputError(f"discount_rate: needs a share below 1, such as 0.05 for 5 %, not {rate:g}")
    elif any(plan.life_years for plan in plans):
        raise InputError(
            "an investment over a life needs --discount-rate (in Python, discount_rate=), such as 0.05"
        )
    return plans


def _runs(
    base: Grid, plans: Sequence[Alternative], method: Method | None, options: Mapping[str, Any]
) -> dict[str, Result]:
    held, results = names(options.get("out", ())), {}
    grids = [_grid(base, plan) for plan in plans]  # a faulty change is found before any run
    results[BASE] = assess(base, method, **{**options, "out": held})
    for plan, grid in zip(plans, grids, strict=True):
        # A new line without a reactance must not change the flow model of one side of the comparison.
        own = {"flow": results[BASE].flow, "out": [n for n in (*held, *plan.out) if n not in plan.remove]}
        try:
            results[plan.name] = assess(grid, method, **{**options, **own})
        except InputError as error:
            raise InputError(f"alternative {plan.name!r}: {error}") from None
    return results


def _grid(base: Grid, plan: Alternative) -> Grid:
    start = plan.grid or base
    try:
        if start.currency and base.currency and start.currency != base.currency:
            raise InputError(f"its costs are in {start.currency}, but those of the base in {base.currency}")
        grid = start.changed(add=plan.add, change=plan.change, remove=plan.remove)
    except InputError as error:
        raise InputError(f"alternative {plan.name!r}: {error}") from None
    warn_of_stray_buses(start, grid, f"alternative {plan.name!r}")
    return grid


def warn_of_stray_buses(before: Grid, after: Grid, place: str) -> None:
    """A misspelt bus would otherwise make a new element useless, in silence."""
    known = bus_names(before)
    ends = [bus for line in after.lines for bus in (line.from_bus, line.to_bus)]
    for bus, count in Counter(
        [*ends, *(g.bus for g in after.generators), *(d.bus for d in after.loads)]
    ).items():
        if count == 1 and bus not in known:
            cause = f"{place}: bus {bus!r} is new, and nothing else is connected to it{nearest(bus, known)}"
            warnings.warn(cause, PromapsWarning, stacklevel=2)


def _economics(plan: Alternative, saved: Interval, rate: float) -> dict[str, float]:
    life = plan.life_years or math.nan
    factor = -math.expm1(-life * math.log1p(rate)) / rate if rate else life
    annuity = plan.investment / factor if plan.investment else 0.0
    net, yearly = saved.scaled(1, -plan.operating_cost_per_year), annuity + plan.operating_cost_per_year
    return {
        "investment": plan.investment,
        "life_years": life,
        "annuity_per_year": annuity,
        "operating_cost_per_year": plan.operating_cost_per_year,
        **net.scaled(factor, -plan.investment).columns("net_present_value"),
        "benefit_cost_ratio": saved.value / yearly if yearly > 0 else math.nan,
        "payback_years": _payback(plan.investment, net.value, rate),
    }


def _payback(investment: float, yearly: float, rate: float) -> float:
    """The life at which the net present value is zero: −ln(1 − r I / S) / ln(1 + r)."""
    if not investment or math.isnan(yearly):
        return math.nan
    if yearly <= rate * investment:
        return math.inf
    return -math.log1p(-rate * investment / yearly) / math.log1p(rate) if rate else investment / yearly
