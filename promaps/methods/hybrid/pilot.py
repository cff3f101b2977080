"""The pilot run, which finds how each delivery point can fail before any sample counts.

1. Every single outage is solved, and the pairs that may matter (low_orders.py). Each minimal cut becomes a direction.
2. The grid is stressed more and more (stress_levels.py). Each failure that no direction explains is reduced to its
   cause, which becomes a direction too. What stays unexplained limits what can still be undiscovered.
3. `tuning.py` adds the directions that the system's energy needs, and shares the samples out.

`Pilot` holds what these steps have found. It takes the first when it is made, and the others call its `explain`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from promaps._types import Bools, Floats, Ints
from promaps.methods.sampling.draws import Plain
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.run import PILOT_STREAM
from promaps.methods.sampling.sets import distinct, minimal, orders, stacked
from promaps.methods.sampling.solver import CELLS, Solver

from .directions import BottleneckTilts, towards_cuts
from .isolation import IsolatedPoints, Isolation
from .low_orders import HIGHEST_ORDER, low_orders
from .reduction import reduced
from .stress import Stressed

Measure = Callable[[sparse.csr_array, Ints], Floats]
"""From events and hours to (states, columns): how badly each state does, in each of some respects."""

_CELLS_PER_CALL = 30_000  # what a call of the flow model costs by itself, in states times elements
_MOST_STATES_PER_CALL = 100  # that this cost is counted as
_CELLS_PER_TASK = CELLS // 16  # of states to reduce, each of which is solved many times
_FEWEST_PER_TASK = 8
_SMALL_CUT = 2  # events


class Allowance(NamedTuple):
    """How many states a step may solve: `cells` over the grid's elements, within two limits.

    Work is budgeted in states and not in seconds, so that a seed gives the same result on any machine.
    """

    cells: float
    least: int
    most: int


_PAIRS = Allowance(cells=5e7, least=2000, most=20_000)


class _StatesToReduce(NamedTuple):
    """States to reduce. Each counts as short while its `column` of a measure is `at_least` so much."""

    events: sparse.csr_array
    hour: Ints
    column: Ints
    at_least: Floats

    def take(self, rows: slice) -> "_StatesToReduce":
        return _StatesToReduce(self.events[rows], self.hour[rows], self.column[rows], self.at_least[rows])


class Pilot:
    """What a pilot run has found so far. `stress_levels.run_pilot` makes a whole run."""

    def __init__(self, population: Population, solvers: Sequence[Solver], seed: int) -> None:
        self.population, self.solvers = population, solvers
        self.plain = Plain(population)
        self.random = np.random.default_rng([seed, PILOT_STREAM])
        # by point
        self.has_demand: Bools = population.problem.peak_demand[population.problem.columns.points] > 0
        self._bottlenecks = BottleneckTilts(population, solvers)
        self._isolated = [IsolatedPoints(population, solver.condition) for solver in solvers]

        low = low_orders(population, solvers, self.affordable(_PAIRS))
        self.solved = low.solved  # states, so far
        self.cut_short = not low.screened  # by the limit of time; `run_pilot` has the last word
        self.sets = low.sets  # the small sets that matter
        self.cuts = low.short.sign()  # (sets, loads): a one where a set is a cut of a point
        is_cut = orders(self.cuts) > 0
        isolating = self._isolating(low.sets[is_cut], self.cuts[is_cut])
        self.directions = towards_cuts(population, low.sets[is_cut], low.short[is_cut], isolating)

        self.stressed: list[Stressed] = []
        self._limits: dict[tuple[int, int], Floats] = {}  # by the numbers of directions and of stresses

    def affordable(self, allowance: Allowance) -> int:
        """The number of states, which is lower where each is hard to solve."""
        problem = self.population.problem
        elements = len(problem.conditions[0].available) * len(problem.conditions)
        states = int(np.clip(allowance.cells / elements, allowance.least, allowance.most))
        return max(states // problem.flow.effort, 2)

    def has_small_cut(self) -> Bools:
        """By point: whether a cut of at most two events was found."""
        return np.asarray((orders(self.sets) <= _SMALL_CUT) @ self.cuts > 0)

    def undiscovered_at_most(self) -> Floats:
        """By point: a limit on the probability of the failure modes that were not found."""
        progress = len(self.directions), len(self.stressed)
        if progress not in self._limits:
            limits = [stressed.limit(self.directions) for stressed in self.stressed]
            self._limits[progress] = np.min([np.ones(self.cuts.shape[1]), *limits], axis=0)
        return self._limits[progress]

    def missed_at_most(self, point: int | None = None) -> float:
        """A limit on the probability that a `point`, or any, fails in a way that there was no time to find.

        A whole run leaves only rare ways unfound. One that was cut short may have missed a likely one at every point.
        """
        if not self.cut_short:
            return 0.0
        by_point = self.undiscovered_at_most() * self.has_demand
        return min(float(by_point.sum() if point is None else by_point[point]), 1.0)

    def isolations(self, sets: sparse.csr_array) -> list[Isolation]:
        """By operating state: how likely the isolating cuts among `sets` are to cut each point off."""
        return [Isolation.of(self.population, sets, minimal(sets, each.by(sets))) for each in self._isolated]

    def explain(
        self, events: sparse.csr_array, hour: Ints, measure: Measure, column: Ints, at_least: Floats
    ) -> int:
        """Adds a direction for the cause of each state: the outages that keep its `column` of `measure` `at_least` so.

        Returns the work that this took, in states solved.
        """
        causes, solved = self._causes(_StatesToReduce(events, hour, column, at_least), measure)
        self.solved += solved
        different = distinct(causes)
        causes = causes[different]

        new = self._bottlenecks.towards(causes, hour[different])
        # A point whose own directions already lead there does not get this one too.
        short = new.short.toarray() * ~self.directions.along(new.anchors)
        new = replace(new, short=sparse.csr_array(short))
        self.directions += new

        small = orders(causes) <= HIGHEST_ORDER
        sets = stacked([self.sets, causes[small]])
        cuts = stacked([self.cuts, new.points[small]])
        kept = distinct(sets)
        self.sets, self.cuts = sets[kept], cuts[kept]
        return solved

    def _causes(self, states: _StatesToReduce, measure: Measure) -> tuple[sparse.csr_array, int]:
        """The causes of as many of the states as there is time for, and the work that they took."""
        problem = self.population.problem
        elements = len(problem.conditions[0].available)
        step = problem.flow.piece(max(_CELLS_PER_TASK // elements, _FEWEST_PER_TASK))
        tasks = [states.take(slice(first, first + step)) for first in range(0, len(states.hour), step)]
        work = partial(_reduce, self.population, measure)
        causes, solved = zip(*problem.workers.while_in_time("Finding the causes", work, tasks), strict=True)
        return stacked(causes), sum(solved)

    def _isolating(self, sets: sparse.csr_array, cuts: sparse.csr_array) -> Bools:
        """Which sets isolate all the points that they are cuts of, in every operating state."""
        isolated = cuts
        for in_condition in self._isolated:
            isolated = sparse.csr_array(isolated * in_condition.by(sets))
        isolating: Bools = isolated.sum(axis=1) == cuts.sum(axis=1)
        return isolating


def _reduce(
    population: Population, measure: Measure, states: _StatesToReduce
) -> tuple[sparse.csr_array, int]:
    """The causes, and the work that they took, in states. A call of the flow model costs as much as many small ones."""
    problem = population.problem
    elements = len(problem.conditions[0].available)
    work_per_call = min(_CELLS_PER_CALL // elements, _MOST_STATES_PER_CALL) // problem.flow.effort
    work = 0

    def still_short(rows: Ints, trial: sparse.csr_array) -> Bools:
        nonlocal work
        work += len(rows) + work_per_call
        measured = measure(trial, states.hour[rows])
        short: Bools = measured[np.arange(len(rows)), states.column[rows]] >= states.at_least[rows]
        return short

    causes = reduced(population, states.events, still_short)
    return causes, work
