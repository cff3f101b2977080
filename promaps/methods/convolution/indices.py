"""From the supply and the loads' order of priority to every index."""

from collections.abc import Sequence

import numpy as np

from promaps._types import HOURS_PER_YEAR, Floats
from promaps.grid.conditions import Condition
from promaps.results.hourly import hourly_sums, whole_year
from promaps.results.indices import Sums, weighted, with_total
from promaps.results.result import Result

from ..problem import Problem
from ..states.components import components
from .groups import NotConvolvable, independent
from .supply import Needs, Supply

_NOISE = 1e-9  # as in the flow models, a shortage below this share of the demand is none


def convolved_sums(problem: Problem, level: float) -> list[Sums]:
    """The exact sums of each of the problem's conditions, as if it lasted all year.

    Raises `NotConvolvable`, a `LimitError` that says why, where convolution does not apply.
    """
    return [sums for sums, _ in Convolution(problem).sums(level)]


class Convolution:
    """A copper plate problem with its tables, which serve all levels.

    With `generation_only`, whatever takes a load out is ignored instead of refused.
    """

    def __init__(self, problem: Problem, generation_only: bool = False) -> None:
        grid, flow = problem.grid, problem.flow
        if flow.network.flow != "copperplate":
            raise NotConvolvable(f"the flow is {flow.network.flow}, not copperplate")
        if not flow.scales:  # with no phase shifters, only an objective of profit has this effect
            raise NotConvolvable("shedding for profit depends on which generators run")
        self.problem = problem
        self.generators = generators = range(len(grid.lines), len(grid.lines) + len(grid.generators))
        parts = components(grid, flow.network, problem.conditions)
        loads = {
            i - generators.stop for part in parts for i in part.elements.tolist() if i >= generators.stop
        }
        for c in problem.conditions:
            loads.update(np.flatnonzero(c.demand * (1 - c.available[generators.stop :])).tolist())
        self.cut_off = [grid.loads[i].name for i in sorted(loads)]
        if self.cut_off and not generation_only:
            raise NotConvolvable(f"load {self.cut_off[0]!r} can be out, whatever the total capacity")
        self.groups = independent(parts, generators)
        self.supplies = [Supply(self.groups, c, generators) for c in problem.conditions]
        self.size = max(len(supply.table) * len(supply.hourly.probability) for supply in self.supplies)
        costs, self._rank = np.unique(-flow.network.interruption_cost, return_inverse=True)
        self._ranks = (self._rank[:, None] == np.arange(len(costs))).astype(float)  # (loads, ranks)

    def results(self, levels: Sequence[float], method: str) -> list[Result]:
        problem = self.problem
        size = self.size
        note = (
            f"Solved by convolution: the {size:,} states are totals of capacity, so there is no state table."
        )
        answers = []
        for level in levels:
            pairs = list(zip(problem.conditions, self.sums(level), strict=True))
            hourly = [(c.share, hours) for c, (_, hours) in pairs if hours]
            answers.append(
                Result(
                    grid=problem.grid,
                    method=method,
                    flow=problem.flow.network.flow,
                    states=size,
                    level=level,
                    notes=(note,),
                    _parts={c.name: (c.share, sums) for c, (sums, _) in pairs},
                    _hourly=weighted(hourly) if hourly else None,
                )
            )
        return answers

    def sums(self, level: float) -> list[tuple[Sums, Sums | None]]:
        """By condition: the year, and with a profile what each hour adds to it."""
        pairs = zip(self.problem.conditions, self.supplies, strict=True)
        return [self._sums(condition, supply, level) for condition, supply in pairs]

    def system(self, level: float) -> list[Floats]:
        """By condition, (3, hours): the system's probability, frequency per 8760 hours and mean shortage."""
        answers = []
        for condition, supply in zip(self.problem.conditions, self.supplies, strict=True):
            hours = condition.hours
            if hours and hours.uniform:
                demand, scale = condition.demand[None], level * hours.profile.level[:, None]
            else:
                demand, scale = _demand(condition), np.full((1, 1), level)
            # The system fails with the cheapest loads that have any demand.
            asked = demand @ self._ranks
            last = asked[np.arange(len(asked)), -1 - np.argmax(asked[:, ::-1] > 0, axis=1)]
            full = scale * asked.sum(axis=1)[:, None]
            needs = self._needs(0 * full, full, scale * last[:, None])
            p, _, new, _, flux, _, mw = supply.figures(needs, self.problem.workers, interrupted=False)[..., 0]
            answers.append(np.array([np.minimum(p, 1), flux + self._changes * new, mw]))
        return answers

    @property
    def _changes(self) -> float:
        """How often, in 8760 hours, one hour follows another."""
        return HOURS_PER_YEAR * self.problem.ordered

    def _needs(self, dark: Floats, full: Floats, first_shed: Floats) -> Needs:
        failed, short = (
            np.where(first_shed > 0, full - share * first_shed - 1e-13 * full, -np.inf)
            for share in (max(self.problem.threshold, _NOISE), _NOISE)
        )
        return Needs(dark, failed, short, full)

    def _sums(self, condition: Condition, supply: Supply, level: float) -> tuple[Sums, Sums | None]:
        problem, demand = self.problem, level * _demand(condition)
        asked = demand @ self._ranks
        full = asked.cumsum(axis=1)
        needs = self._needs(np.column_stack([np.zeros(len(full)), full[:, :-1]]), full, asked)
        if asked.shape[1] > 1:  # else the one rank is the system
            ends = (np.column_stack([x, x.max(axis=1)]) for x in (needs.failed, needs.short, full))
            needs = Needs(np.column_stack([needs.dark, np.zeros(len(full))]), *ends)
        p, failed_mw, new, new_mw, flux, flux_mw, mw = supply.figures(needs, problem.workers)

        column, always = np.append(self._rank, -1), np.ones(len(demand))
        share = np.column_stack([demand / np.maximum(asked[:, self._rank], 1e-300), always])
        # A load without demand does not fail with its rank, so every failure in its next hour is new.
        on = share > 0
        was_on = np.roll(on, 1, axis=0)
        frequency, interrupted = (
            ended[:, column] + self._changes * np.where(was_on, started[:, column], failed[:, column])
            for ended, started, failed in ((flux, new, p), (flux_mw, new_mw, failed_mw))
        )
        figures = np.minimum(p[:, column], 1) * on, frequency * on, interrupted * share
        mw = (mw[:, column] * share)[:, :-1]
        if problem.profile:
            hourly = hourly_sums(problem.profile, problem.prices, *figures, mw)
            return whole_year(hourly), hourly
        ens = HOURS_PER_YEAR * mw
        return whole_year(Sums(*figures, with_total(ens), with_total(problem.prices * ens))), None


def _demand(condition: Condition) -> Floats:
    """(hours, loads); one row without a profile."""
    return condition.hours.demand() if condition.hours else condition.demand[None]
