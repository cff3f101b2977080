"""How far a pilot run stresses the grid, and how many states it draws under each stress.

`stress.py` says what a stress is. Each set of stressed states does two things: its unexplained failures become new
directions, and it lowers the *limit* on the probability of the failure modes that are still undiscovered.

1. The stress is raised step by step, for as long as that is informative. Under too hard a stress every point fails
   in some way that is already found, and that hides the others.
2. Many more states are drawn under the stress that lowers the limit most: once for the system, and once for the
   delivery points.

The thresholds here only divide the effort. They bear on the width of the intervals, and on no estimate's mean.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from promaps._types import Bools, Floats, Ints
from promaps.errors import SolverError
from promaps.methods.sampling.errors import POISSON_LIMIT
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.sets import failed_points, orders
from promaps.methods.sampling.solver import Solver
from promaps.methods.sampling.terms import TINY
from promaps.workers.deadline import late

from .pilot import Allowance, Pilot
from .stress import STRESSES, Stressed

# Stressed states.
_PER_STRESS = Allowance(cells=2e6, least=128, most=1000)
_FOR_THE_SYSTEM = Allowance(cells=1e8, least=2000, most=100_000)
_FOR_THE_POINTS = Allowance(cells=3e7, least=512, most=5000)
_INFORMATIVE_SHARE = 0.5  # about so many of them lie along no direction of a point

# Solves, to reduce failures to their causes.
_FOR_CAUSES = Allowance(cells=2e7, least=1500, most=20_000)  # while the stress is raised
_FOR_MORE_CAUSES = Allowance(cells=3e7, least=1000, most=6000)  # and again for each of the two larger draws
_EXHAUSTED = 0.25  # the share of those solves that is as good as none
_PASSES = 6  # of reductions, under one stress
_SHARE_PER_PASS = 0.5  # of the solves that are left
_SOLVES_BEYOND_OUTAGES = 5  # a reduction takes about a solve for each outage of the state, and these
_MOST_SOLVES_EACH = 40  # since it repairs many outages in blocks

# A harder stress is first probed with a few states.
_PROBE_STATES = 48
_FEWEST_PROBE_STATES = 8  # where each is hard to solve
_FEWEST_SURVIVING = 0.3  # the share of them in which a point must be supplied and along no direction, to gain
_FEWEST_GAINING = 0.1  # the share of the unsettled points that must gain

# When the limit is low enough.
_SHARE_OF_TOLERANCE = 0.5  # that undiscovered modes may take of the system's error
# The best limit that the stresses put on the system's probability is commonly 5 to 15 times too high.
_LOOSENESS = 15
_NEGLIGIBLE = 0.02  # of a point's mean shortage in the modes that were found
_RARE = 1e-7  # for what is less likely than this, no causes are sought, unless the point has a small cut


def run_pilot(population: Population, solvers: Sequence[Solver], seed: int, tolerance: float = 0.05) -> Pilot:
    """A whole pilot run, for a run to `tolerance`. `solvers` has one for each operating state, all at one level."""
    pilot = Pilot(population, solvers, seed)
    with suppress(
        SolverError
    ):  # states this far from normal may have no solution, as where phases are shifted
        _StressSearch(pilot, tolerance).run()
    pilot.cut_short |= late()
    return pilot


class _StressSearch:
    """Adds directions and stressed states to a pilot."""

    def __init__(self, pilot: Pilot, tolerance: float) -> None:
        self._pilot, self._tolerance = pilot, tolerance
        self._solves_left = pilot.affordable(_FOR_CAUSES)

    def run(self) -> None:
        for stress in STRESSES:
            if late() or not self._is_informative(stress):
                break
            self._add(stress, self._pilot.affordable(_PER_STRESS))
        if not self._pilot.stressed:
            return
        # Where new causes kept coming until the solves ran out, more states would only bring more.
        solves_ran_out = self._solves_left < _EXHAUSTED * self._pilot.affordable(_FOR_CAUSES)
        self._add_for_the_system()
        if not solves_ran_out:
            self._add_for_the_points()

    def _is_informative(self, stress: float) -> bool:
        """Whether states under this stress can lower the limit at enough of the unsettled points."""
        pilot, unsettled = self._pilot, self._unsettled()
        if not unsettled.any():
            return False
        if not pilot.stressed:
            return True
        probe = self._draw(
            stress, max(_PROBE_STATES // pilot.population.problem.flow.effort, _FEWEST_PROBE_STATES)
        )
        along = pilot.directions.along(probe.events)
        surviving = (~along & ~probe.failed).mean(axis=0)
        # A failure that stays unexplained keeps the limit high.
        has_unexplained = (~along & probe.failed).any(axis=0)
        can_explain = self._worth_explaining() & (self._solves_left > 0)
        gains = (surviving > _FEWEST_SURVIVING) & (can_explain | ~has_unexplained)
        return bool(gains[unsettled].mean() >= _FEWEST_GAINING)

    def _add_for_the_system(self) -> None:
        """A failure mode of any point is one of the system, so the highest limit sets the system's error."""
        limits, target = self._pilot.undiscovered_at_most() * self._pilot.has_demand, self._system_target()
        if late() or limits.max() <= target:
            return
        most = self._pilot.affordable(_FOR_THE_SYSTEM)
        best = self._best_stresses(most)[limits.argmax()]
        stress = self._pilot.stressed[best].stress
        count = POISSON_LIMIT / _INFORMATIVE_SHARE / target**stress  # the limit of stress.py, solved for n
        self._add_many(stress, int(min(count, most)))

    def _add_for_the_points(self) -> None:
        """Under the stress that is best for most of the unsettled points with a small cut."""
        points = self._unsettled() & self._pilot.has_small_cut()
        if late() or not points.any():
            return
        count = self._pilot.affordable(_FOR_THE_POINTS)
        votes = np.bincount(self._best_stresses(count)[points])
        stress = self._pilot.stressed[votes.argmax()].stress
        most_drawn = max(len(each.hour) for each in self._pilot.stressed if each.stress == stress)
        if count > 2 * most_drawn:  # or the limit would hardly fall
            self._add_many(stress, count)

    def _best_stresses(self, count: int) -> Ints:
        """By point: the position in `pilot.stressed` of the stress under which `count` states give the lowest limit."""
        limits = [each.expected_limit(self._pilot.directions, count) for each in self._pilot.stressed]
        return np.asarray(np.argmin(limits, axis=0))

    def _system_target(self) -> float:
        """The limit that would leave the system's error well within the tolerance."""
        directions = self._pilot.directions
        isolating = directions.probability[directions.isolating].sum()
        at_most = min((stressed.failing_at_most() for stressed in self._pilot.stressed), default=0.0)
        system_probability = min(float(max(isolating, at_most / _LOOSENESS)), 1)  # a low guess
        return max(_SHARE_OF_TOLERANCE * self._tolerance * system_probability, TINY)

    def _unsettled(self) -> Bools:
        """The points whose limit is not yet negligible, for the point itself or for the system."""
        directions = self._pilot.directions
        # As a share of the demand. An undiscovered mode may take all of it, so the limit is such a share too.
        mean_shortage = directions.probability @ directions.short
        negligible = np.minimum(_NEGLIGIBLE * mean_shortage, self._system_target())
        return np.asarray(self._pilot.has_demand & (self._pilot.undiscovered_at_most() > negligible))

    def _worth_explaining(self) -> Bools:
        """The unsettled points for which causes are sought."""
        may_be_common = self._pilot.undiscovered_at_most() > min(_RARE, self._system_target())
        return self._unsettled() & (self._pilot.has_small_cut() | may_be_common)

    def _add_many(self, stress: float, count: int) -> None:
        self._solves_left = max(self._solves_left, self._pilot.affordable(_FOR_MORE_CAUSES))
        self._add(stress, count)

    def _add(self, stress: float, count: int) -> None:
        stressed = self._draw(stress, count)
        directions_before = len(self._pilot.directions)
        self._explain_failures(stressed)
        causes_found = self._pilot.directions.points[directions_before:].sum(axis=0)
        self._pilot.stressed.append(replace(stressed, causes_found=causes_found))

    def _draw(self, stress: float, count: int) -> Stressed:
        pilot = self._pilot
        stressed = Stressed.draw(
            pilot.population, pilot.solvers, stress, count, int(pilot.random.integers(2**63))
        )
        pilot.solved += len(stressed.hour)
        return stressed

    def _explain_failures(self, stressed: Stressed) -> None:
        """In passes, since one cause may explain many failures."""
        pilot = self._pilot
        has_failed = partial(_failed, pilot.population, pilot.solvers)
        solves_each = min(_SOLVES_BEYOND_OUTAGES + orders(stressed.events).mean(), _MOST_SOLVES_EACH)
        stressed = replace(stressed, failed=stressed.failed & self._worth_explaining())
        for _ in range(_PASSES):
            stressed = stressed.unexplained(pilot.directions)
            most = int(_SHARE_PER_PASS * self._solves_left / solves_each)
            if most <= 0 or not len(stressed.hour) or late():
                return
            states, points = stressed.to_explain(pilot.population, most)
            stressed.failed[states, points] = False  # each is tried once
            self._solves_left -= pilot.explain(
                stressed.events[states],
                stressed.hour[states],
                has_failed,
                column=points,
                at_least=np.ones(len(points)),
            )


def _failed(
    population: Population, solvers: Sequence[Solver], events: sparse.csr_array, hour: Ints
) -> Floats:
    """(states, loads): 1 where a point has failed."""
    return failed_points(solvers, population.digits(events), hour).astype(float)
