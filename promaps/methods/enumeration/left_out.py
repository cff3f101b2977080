"""The screening bound: the most that the left-out states can add to each index, with none of them solved.

Take a left-out state of probability p and exit rate r, whose shortage is at most ŝ. It adds at most p to the
probability of failure, p r to the frequency, p r ŝ to the interrupted power and 8760 p ŝ to the ENS; and nothing
where ŝ = 0. So what is needed is a limit ŝ on the shortage that solving the state would give.

That limit comes from one feasible dispatch. Let d be the demands, ℓ the level that is studied, and c the
interruption costs. Screening (screening.py) finds a *carried level* α: a dispatch of that very state which serves
α d in full and overloads nothing. The state's true shortage s is that of the dispatch of least cost c·s.

1. If ℓ ≤ α, that dispatch, scaled down, serves everything, since flows are linear. So ŝ = 0.
2. Else serving α d is one feasible choice, and the best can cost no more: c·s ≤ (ℓ − α) c·d = B.
3. B bounds the cost, not each shortage: the optimum may shed one point by more than its share 1 − α/ℓ. But
   point i alone can use up no more than B, so ŝ_i = min(ℓ d_i, B / c_i).
4. The system's ŝ is the most MW that B can pay for, which sheds the cheapest loads first (a fractional knapsack).
   An area's ŝ is the same among its own loads, since all of B may be spent there.

With priorities, only the first stage of the shedding order (flow/order.py) has the least cost that any dispatch can
give it. So steps 2 to 4 hold for its loads, with B from their demands alone. For the later stages:

5. Under dc flow, a MW more for the first stage may cost any number of MW of theirs. So ŝ_i = ℓ d_i, unless ℓ ≤ α.
6. Where no line obeys Ohm's law, serving a load never lowers the total that can reach it and some others. The stages
   up to k then get the most MW that any dispatch can give them, and together lack at most ℓ − α times their d.

A state that was not screened has α = 0, and so ŝ = ℓ d: a blackout. Such states are never listed. Their Σ p is 1
less that of the kept and screened states, and their Σ p r is likewise what remains of the chain's whole flux.

Each step compares two dispatches of one state. None compares two states, or supposes that a further outage makes
things worse, so the system need not be coherent. Steps 1 and 2 do need linear flow and shedding at least cost:
under ac flow or the profit objective, every α is 0. See also "Proofs of the bounds" in docs/theory/method.md.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from promaps._types import HOURS_PER_YEAR, Floats
from promaps.flow.network import Network
from promaps.grid.conditions import Condition
from promaps.results.indices import Sums
from promaps.states.chain import Chain
from promaps.states.columns import Columns
from promaps.states.space import Space

_MOST_DEMAND_CASES = 512  # a profile with more levels has them rounded up, to keep the bound quick


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The left-out states, in bins by the level α that each is proven to carry. The first bin has α = 0.

    The sums may have a row for each of several sets of left-out states.
    """

    carried_level: Floats  # (bins,)
    probability: Floats  # (..., bins) Σ p
    flux: Floats  # (..., bins) Σ p r, per year

    def row(self, row: int) -> "LeftOut":
        return LeftOut(self.carried_level, self.probability[row], self.flux[row])

    def most(self, chain: Chain, condition: Condition, level: float) -> Sums:
        """The most that these states add to each sum."""
        worst = _worst_case(self.carried_level, chain, condition, level)
        year = chain.problem.year_hours
        exits = self.flux * year / HOURS_PER_YEAR
        hours = self.probability * year
        return Sums(
            probability=self.probability @ worst.failed,
            frequency=exits @ worst.failed + hours @ worst.starts,
            interrupted=exits @ worst.shortage_mw + hours @ worst.started_mw,
            ens=hours @ worst.shortage_mw,
            cost=hours @ worst.cost_per_hour,
            year=year,
        )


def all_left_out(space: Space, screened: LeftOut | None = None) -> LeftOut:
    """All that `space` leaves out: the `screened` states, and the rest, which carry a level of 0."""
    if screened is None:
        screened = LeftOut(carried_level=np.zeros(1), probability=np.zeros(1), flux=np.zeros(1))
    if space.complete:
        nothing = np.zeros_like(screened.probability)
        return LeftOut(screened.carried_level, probability=nothing, flux=nothing)

    def with_the_rest(by_bin: Floats, kept: float, whole: float) -> Floats:
        rest = max(whole - kept - by_bin.sum(), 0)
        by_bin = by_bin.copy()
        by_bin[0] += rest + space.chain.rounding * whole  # the margin covers rounding in the difference
        return by_bin

    kept_probability, kept_flux = space.totals()
    return LeftOut(
        screened.carried_level,
        probability=with_the_rest(screened.probability, kept_probability, whole=1.0),
        flux=with_the_rest(screened.flux, kept_flux, whole=space.chain.flux),
    )


def left_out_probability(space: Space) -> float:
    """An upper bound on the probability of the states outside `space`."""
    return float(all_left_out(space).probability[0])


def worst_shortage(share: Floats, demand: Floats, cost: Floats) -> Floats:
    """ŝ (len(share), loads + 1) in MW, of each point and last of the system: steps 3 and 4.

    `share` is 1 − α/ℓ, so that the budget B is this share of the `cost` of shedding all `demand`.
    """
    budget = share * (cost @ demand)
    free = cost == 0  # no budget limits the shortage of such a load
    affordable_mw = budget[:, None] / np.where(free, 1, cost)
    point_mw = np.where(free, demand, np.minimum(demand, affordable_mw))

    system_mw = _most_shed(budget, demand, cost)

    may_be_short = share > 0
    return np.where(may_be_short[:, None], np.column_stack([point_mw, system_mw]), 0.0)


def _most_shed(budget: Floats, demand: Floats, cost: Floats) -> Floats:
    """The most MW of these loads that each `budget` can pay for."""
    cheapest_first = [load for load in np.argsort(cost) if cost[load] * demand[load] > 0]
    spent = np.cumsum([0, *(cost * demand)[cheapest_first]])
    shed_mw = np.cumsum([0, *demand[cheapest_first]])
    return np.asarray(np.interp(budget, spent, shed_mw) + demand[cost == 0].sum())


def _worst_by_column(share: Floats, demand: Floats, cost: Floats, columns: Columns) -> Floats:
    """`worst_shortage`, with the areas too."""
    worst = worst_shortage(share, demand, cost)
    if not columns.members:
        return worst
    area_mw = columns.over_areas(np.add, worst[:, columns.points])
    partly = (share > 0) & (share < 1)  # elsewhere nothing is shed, or everything
    if partly.any():
        budget = share[partly] * (cost @ demand)
        for area, loads in enumerate(columns.members):
            area_mw[partly, area] = _most_shed(budget, demand[loads], cost[loads])
    return np.hstack([worst[:, columns.points], area_mw, worst[:, -1:]])


class _Worst(NamedTuple):
    """(bins, columns)."""

    shortage_mw: Floats
    cost_per_hour: Floats


def _worst_of(share: Floats, demand: Floats, network: Network, prices: Floats, columns: Columns) -> _Worst:
    """Steps 2 to 6. `prices` are the costs that the result reports, and NaN if the grid gives none."""
    order = network.order
    first_mw = demand * (order.stage == 0)
    shortage_mw = _worst_by_column(share, first_mw, order.cost, columns)
    budget = share * (prices @ first_mw)
    point_cost = shortage_mw[:, columns.points] * prices
    area_cost = np.fmin(columns.over_areas(np.add, point_cost), budget[:, None])
    cost = np.column_stack([point_cost, area_cost, budget])
    if order.stages == 1:
        return _Worst(shortage_mw, cost)

    later_mw = (share > 0)[:, None] * (demand - first_mw)
    shortage_mw += columns.total(later_mw)
    cost += columns.total(later_mw * prices)
    if network.controllable[network.in_service].all():
        up_to_stage_mw = np.bincount(order.stage, demand).cumsum()
        most_mw = share[:, None] * columns.greatest(up_to_stage_mw[order.stage])
        return _Worst(np.minimum(shortage_mw, most_mw), np.minimum(cost, most_mw * columns.greatest(prices)))
    return _Worst(shortage_mw, cost)


@dataclass(eq=False)
class _WorstCase:
    """(bins, columns): the worst that a state of each carried level can do, as a mean over the hours."""

    failed: Floats  # the share of the hours in which it may have failed
    shortage_mw: Floats
    cost_per_hour: Floats
    starts: Floats  # the interruptions per hour that changes of load may start in it
    started_mw: Floats  # the same, times the shortage


@dataclass(frozen=True, eq=False)
class _DemandCase:
    """The hours that have one demand."""

    demand_mw: Floats  # (loads,)
    level: float  # ℓ
    share: float  # of all hours
    share_after_change: float  # of all hours: those of them that follow an hour with another demand


def _worst_case(carried_level: Floats, chain: Chain, condition: Condition, level: float) -> _WorstCase:
    network, prices = chain.problem.flow.network, chain.problem.interruption_costs
    columns = chain.problem.columns
    shape = len(carried_level), columns.count
    worst = _WorstCase(
        failed=np.zeros(shape),
        shortage_mw=np.zeros(shape),
        cost_per_hour=np.zeros(shape),
        starts=np.zeros(shape),
        started_mw=np.zeros(shape),
    )
    for case in _demand_cases(condition, level):
        unserved_share = np.zeros_like(carried_level)
        if case.level:
            unserved_share = np.maximum(1 - carried_level / case.level, 0)
        shortage_mw, cost_per_hour = _worst_of(unserved_share, case.demand_mw, network, prices, columns)
        failed = shortage_mw > 0

        worst.failed += case.share * failed
        worst.shortage_mw += case.share * shortage_mw
        worst.cost_per_hour += case.share * cost_per_hour
        worst.starts += case.share_after_change * failed
        worst.started_mw += case.share_after_change * shortage_mw
    return worst


def _demand_cases(condition: Condition, level: float) -> list[_DemandCase]:
    hours = condition.hours
    if hours is None:
        return [_DemandCase(condition.demand * level, level, share=1.0, share_after_change=0.0)]

    count, chronological = len(hours.profile), hours.profile.chronological
    if not hours.uniform:
        # Nothing is screened here, so any level above 0 gives the same bound: a blackout. That is linear in the
        # demand, so the hours in which the same loads have any can all take their mean.
        cases = []
        for demand in _by_loads_with_demand(hours.demand()):
            share = len(demand) / count
            after_change = share if chronological else 0.0
            mean_mw = level * demand.mean(axis=0)
            cases.append(_DemandCase(mean_mw, level=1.0, share=share, share_after_change=after_change))
        return cases

    # Every bound rises with the level, so levels that are close together can all take their highest.
    by_hour = hours.profile.level * level
    falling = np.unique(by_hour)[::-1]
    levels = falling[:: math.ceil(len(falling) / _MOST_DEMAND_CASES)][::-1]
    case_of_hour = np.searchsorted(levels, by_hour)
    changed = (by_hour != np.roll(by_hour, 1)) & chronological
    shares = np.bincount(case_of_hour) / count
    shares_after_change = np.bincount(case_of_hour, changed) / count
    return [
        _DemandCase(condition.demand * at, at, share, after_change)
        for at, share, after_change in zip(levels.tolist(), shares, shares_after_change, strict=True)
    ]


def _by_loads_with_demand(demand: Floats) -> list[Floats]:
    """The rows of `demand` (hours, loads), in groups within which the same loads have any."""
    has_demand = np.packbits(demand > 0, axis=1)
    _, group_of_hour, sizes = np.unique(has_demand, axis=0, return_inverse=True, return_counts=True)
    by_group = np.argsort(group_of_hour.ravel(), kind="stable")
    return np.split(demand[by_group], sizes.cumsum()[:-1])
