"""The minimal cut method (Kjølle and Gjerde 2012): indices from the smallest sets of outages that fail a point.

A *cut* of a delivery point is a set of outage events that fails it while every other unit is normal. It is *minimal*
if no subset of it does. The method solves the flow for every set of up to `max_order` events, keeps the minimal cuts,
and treats the point as a series system of them: its frequency and unavailability are the sums of the cuts' own.

That is an approximation, which is good while outages are rare. It counts a state that holds two cuts twice, leaves
out the higher orders, gives a cut the same shortage whatever else is out, and supposes that no further outage
restores the point.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import ClassVar

from promaps._numbers import written_out
from promaps._types import Ints
from promaps.errors import InputError
from promaps.grid.conditions import Condition
from promaps.methods.method import Method
from promaps.results.result import Result
from promaps.states.problem import Problem

from .combinations import Combinations
from .events import Events
from .indices import CutIndices
from .protection import OutageCauses
from .search import CutSearch, FoundCuts
from .size import SearchLimits, TooLarge

_OFTEN = 0.05  # a note warns when more units are out than a cut has for this share of the time


@dataclass(frozen=True, eq=False)
class _SearchPlan:
    """The sets of events to search."""

    sets: Combinations
    # By operating state and level: the rows of the pairs that may be cuts. Empty if pairs were not screened.
    unproven_pairs: dict[tuple[str, float], Ints]


@dataclass(frozen=True)
class MinimalCuts(Method):
    """The classical approximation, which adds up the minimal cuts of at most `max_order` outages.

    A minimal cut is a set of outages that leaves a delivery point short, though no smaller part of it does. Its
    rate follows equation 105 of Kjølle and Gjerde (2012), extended to any number of units and states. With
    `short_formula` it follows their equation 107. `deepening` also counts larger sets of outages that make a
    shortage worse, as their Table 29 does. An order that is too high for the grid is refused; with `lower_to_fit`,
    it is lowered instead.
    """

    name: ClassVar[str] = "cuts"

    max_order: int = 3
    _: KW_ONLY
    short_formula: bool = False
    deepening: bool = False
    lower_to_fit: bool = False

    def __post_init__(self) -> None:
        order: object = self.max_order
        if isinstance(order, bool) or not isinstance(order, Integral) or int(order) < 1:
            raise InputError(f"max_order: needs a whole number of at least 1, not {order!r}")
        object.__setattr__(self, "max_order", int(order))
        for option in ("short_formula", "deepening", "lower_to_fit"):
            if getattr(self, option) not in (True, False):
                raise InputError(f"{option}: must be True or False, not {getattr(self, option)!r}")

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        if problem.profile:
            raise InputError(
                "minimal cuts take no profile; use --method truncated (in Python, Truncated), or else give factors "
                "by month, weekday and hour to `promaps time-factors` (time_factors)"
            )
        causes = OutageCauses(problem) if problem.grid.protection else None
        events = causes.events if causes else Events.of(problem.grid)
        plan = self._plan(SearchLimits(problem, events, self.deepening), levels)

        def cuts_by_level(condition: Condition) -> dict[float, list[FoundCuts]]:
            search = CutSearch(problem, condition, events, plan.sets, self.deepening)
            by_level = {}
            for level in sorted(set(levels), reverse=True):
                by_order = list(search.cuts(level, plan.unproven_pairs.get((condition.name, level))))
                if causes:  # one fault may trip more lines than the highest order has
                    for tripped in causes.wider_than(plan.sets.max_order):
                        by_order.append(search.cuts_among(tripped, level, by_order))
                by_level[level] = by_order
            return by_level

        found = [cuts_by_level(condition) for condition in problem.conditions]
        indices = CutIndices(problem, events, causes, plan.sets, self.short_formula, self.deepening)
        results: list[Result] = []
        for level in levels:
            result = indices.result(self.name, level, [by_level[level] for by_level in found])
            notes = self._search_notes(problem, events, plan, level)
            results.append(replace(result, notes=(*result.notes, *notes)))
        return results

    def _plan(self, limits: SearchLimits, levels: Sequence[float]) -> _SearchPlan:
        """Whatever is too large is found out here, before anything is solved."""
        order = min(self.max_order, limits.events.units)
        while True:
            try:
                return _plan_of_order(order, limits, levels)
            except TooLarge as error:
                if not (self.lower_to_fit and error.fits):
                    raise
                order = error.fits

    def _search_notes(self, problem: Problem, events: Events, plan: _SearchPlan, level: float) -> list[str]:
        """What was searched, and what was not."""
        order, notes = plan.sets.max_order, []
        if order < min(self.max_order, events.units):
            notes.append(f"Order {order} is the highest that fits this grid, so no higher one was searched.")
        unproven = [len(rows) for (_, at), rows in plan.unproven_pairs.items() if at == level]
        if unproven:
            pairs = len(plan.sets.sets[2]) * len(unproven)
            over = f" in {len(unproven)} operating states" if len(unproven) > 1 else ""
            notes.append(
                f"Of {pairs:,} pairs of outages{over}, {pairs - sum(unproven):,} were proven to be no new cut by a "
                "feasible dispatch, and the others were searched one by one."
            )
        if (
            problem.grid.protection
        ):  # then the events stand for the lines only, and have no true probabilities
            events = Events.of(replace(problem.grid, protection=()))
        if (beyond := events.beyond(order)) >= _OFTEN:
            units = "1 unit is" if order == 1 else f"{order} units are"
            notes.append(
                f"More than {units} out {written_out(100 * beyond, 3)} % of the time, and what those further "
                "outages add is not counted. Use the cuts to see why a point goes short, and the default method for "
                "its indices."
            )
        return notes


def _plan_of_order(order: int, limits: SearchLimits, levels: Sequence[float]) -> _SearchPlan:
    limits.check(order)
    sets = Combinations(limits.events.unit, order)
    unproven_pairs = {}
    if order >= 2 and limits.screens:
        for level in sorted(set(levels), reverse=True):
            for condition in limits.problem.conditions:
                unproven_pairs[condition.name, level] = limits.unproven(sets.sets[2], condition, level)
    return _SearchPlan(sets, unproven_pairs)
