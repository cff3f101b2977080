"""Truncation: solve only the likeliest states, and prove how much the others can add to each index.

Every index is a sum over states of terms that are at least 0 (Digernes et al., section 3.3, keep "the relevant
states" of such a sum). A state's *depth* is −log₂ of its probability, and two depths cut the states in three:

    kept        the likeliest. Each is solved, and their sum is the reported figure and its *lower* bound.
    screened    the next several million. None is solved. For each, one cheap feasible dispatch proves a demand
                level that it can serve in full, which limits its shortage, most often to 0.
    the rest    never listed. Their probability is what remains of 1, and each counts as a blackout.

The *upper* bound is the lower one, plus the most that the screened states and the rest can add (left_out.py has
the proof). The two frequency indices also get the transitions from failed kept states to left-out ones, since any of
those may end an interruption. No state is judged by another state with fewer or more outages, so the bounds hold
although the system need not be coherent: one more outage may well restore a delivery point.

With a tolerance, `_DepthSearch` chooses the two depths so that the system's ENS interval is at most that share of
its lower end. The search uses estimates, but they only decide how narrow the interval gets: the bounds hold at
any depths. Without a tolerance, the user's limits say what is kept, and nothing is screened.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from promaps._numbers import written_out
from promaps._types import Floats
from promaps._warnings import warn
from promaps.errors import LimitError
from promaps.grid.conditions import Condition
from promaps.markov.implicit import TooManyStates
from promaps.methods.method import Method, check_count, check_share
from promaps.results.result import Result
from promaps.states.chain import BRIEF_HOURS, DEEPEST, Chain
from promaps.states.components import STEPS
from promaps.states.problem import Problem
from promaps.states.space import Cutoff, Space

from .evaluate import system_ens
from .exact import spelled
from .left_out import LeftOut, all_left_out, left_out_probability
from .report import outcomes_of, results
from .screening import screen

_PILOT_STATES = 2000  # in the first pilot run
_PILOT_GROWTH = 5  # from one pilot run to the next
_PILOTS_PER_LIMIT = 50  # a pilot run with more than 1/50 of the allowed states is too costly to repeat
_SETTLED = 1.15  # a pilot run whose ENS is less than this times the last one's is close enough
_UNSCREENED_SHARE = 0.35  # of the allowed error; it goes to the states that count as blackouts
_SCREENED_PER_KEPT = 8  # screening a state takes about a tenth of the time of solving it
_PILOT_SHORTFALL = 5  # a pilot's ENS is a lower bound, so up to this many times more error may prove allowed
_HOPELESS = 100  # screening is not worth its time if it would still miss the tolerance by this factor
_MESHED = 1.3  # lines per bus; a radial grid has fewer than 1
_FUTILE = 0.5  # nor if it leaves the pilot's outages more than this share of the ENS of a blackout
_CENSUS_MARGIN = 0.9  # the chain only estimates the depth that leaves out a probability, so aim lower
_DEPTH_MARGIN = 1e-9  # so that rounding does not decide on which side of a depth a state lies


class OutOfReach(Exception):
    """Truncation cannot meet the tolerance within its limits on the states."""


@dataclass(frozen=True)
class Truncated(Method):
    """The method that solves only the likelier combinations of outages, and proves bounds on what the others can add.

    It keeps the combinations that have at most `max_order` outages and a probability of at least `min_probability`.
    With a `tolerance`, it stops as soon as the bounds on the system's energy not supplied are that close, as a
    share of the lower one. It solves at most `max_states` combinations. If you give no limit, the tolerance is
    0.001.
    """

    name: ClassVar[str] = "truncated"
    max_order: int | None = None
    min_probability: float | None = None
    tolerance: float | None = None
    _: KW_ONLY
    max_states: int = 3_000_000

    def __post_init__(self) -> None:
        check_count("max_states", self.max_states, 1)
        if self.max_order is not None:
            check_count("max_order", self.max_order, 0)
        if self.min_probability is not None:
            check_share("min_probability", self.min_probability)
        if self.tolerance is not None:
            check_share("tolerance", self.tolerance, math.inf)
        elif self.max_order is None and self.min_probability is None:
            object.__setattr__(self, "tolerance", 1e-3)

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        """A tolerance that is missed draws a warning."""
        run = _truncate(self, problem, levels, give_up_early=False)
        if run.missed_tolerance is None:
            return run.results
        note = (
            f"the tolerance of {self.tolerance:g} was not reached within the limits on the states: "
            f"{run.results[0].states:,} states give {written_out(run.missed_tolerance, 3)}. The bounds still hold."
        )
        warn(note)
        return [replace(result, notes=(*result.notes, note)) for result in run.results]


def run_if_in_reach(method: Truncated, problem: Problem, levels: Sequence[float]) -> list[Result]:
    """`run_method`, for a caller that has another method to turn to.

    Raises `OutOfReach` as soon as it is clear that the tolerance will be missed.
    """
    run = _truncate(method, problem, levels, give_up_early=True)
    if run.missed_tolerance is not None:
        raise OutOfReach
    return run.results


@dataclass(frozen=True)
class _TruncatedRun:
    results: list[Result]  # by level
    missed_tolerance: float | None  # the relative width that was reached, if it is more than was asked for


@dataclass(frozen=True)
class _Truncation:
    """The states to solve, and what is proven about all others."""

    kept: Space
    left_out: list[LeftOut]  # by operating state

    @classmethod
    def unscreened(cls, kept: Space) -> "_Truncation":
        """Every state that is left out counts as a blackout."""
        return cls(kept, [all_left_out(kept)] * len(kept.chain.problem.conditions))


def _truncate(
    method: Truncated, problem: Problem, levels: Sequence[float], give_up_early: bool
) -> _TruncatedRun:
    """Choose the states, solve them, and bound the others. One set of states serves all levels."""
    # A limit on the probability means what it says, so brief states are then not ranked any higher.
    chain = Chain(problem, least_hours=0.0 if method.min_probability else BRIEF_HOURS)
    cutoff = Cutoff.of(method.min_probability, method.max_order)
    if method.tolerance is None:
        truncation = _Truncation.unscreened(_all_within(chain, cutoff, method.max_states))
    else:
        search = _DepthSearch(chain, cutoff, chain.most(method.max_states), max(levels), give_up_early)
        truncation = search.for_tolerance(method.tolerance)

    by_level = results(truncation.kept, levels, method.name, truncation.left_out)
    bounds = by_level[int(np.argmax(levels))].bounds
    if method.tolerance is None or bounds is None or bounds.tolerance <= method.tolerance:
        return _TruncatedRun(by_level, missed_tolerance=None)
    return _TruncatedRun(by_level, missed_tolerance=bounds.tolerance)


def _all_within(chain: Chain, cutoff: Cutoff, max_states: int) -> Space:
    """Every state within the user's limits. Too many are refused."""
    count, most = chain.count(cutoff.order), chain.most(max_states)
    try:
        if count <= most or cutoff.depth < math.inf:
            return Space.within(chain, cutoff, most)
        size = spelled(count)
    except TooManyStates:
        estimate = min(count, chain.count_to(cutoff.depth))
        size = f"about {spelled(max(estimate, most + 1))}"
    raise LimitError(
        f"these limits keep {size} states, past {chain.limit(max_states)}; "
        "lower max_order (--max-order), raise min_probability (--min-probability), or give a tolerance "
        "(--tolerance 0.01), which keeps only the states that it needs"
    )


@dataclass(frozen=True)
class _DepthSearch:
    """Finds how deep to solve, and how deep to screen, for a tolerance at `level`."""

    chain: Chain
    cutoff: Cutoff  # the user's
    most_kept: int
    level: float
    give_up_early: bool  # raise `OutOfReach` once the tolerance is seen to need too many states

    def for_tolerance(self, tolerance: float) -> _Truncation:
        """Growing pilot runs give a lower bound on the ENS, and so the error in MWh that can be allowed."""
        # The ENS is at most that of a permanent blackout, so no more probability than this may ever be unscreened.
        self._require_reach(unscreened_probability=tolerance)
        states, last_ens_mwh = min(_PILOT_STATES, self.most_kept), 0.0
        while True:
            pilot = self._down_to(self.chain.depth_holding(states), self.most_kept)
            if states >= self.most_kept or pilot.cutoff.depth >= self.cutoff.depth:
                return _Truncation.unscreened(pilot)  # the limits allow no more

            ens_mwh = self._system_ens_mwh(pilot)
            error_mwh = self._blackout_mwh * left_out_probability(pilot)
            if error_mwh <= tolerance * ens_mwh:
                return _Truncation.unscreened(pilot)

            ens_is_close = error_mwh <= ens_mwh or ens_mwh < _SETTLED * last_ens_mwh
            pilots_are_costly = _PILOTS_PER_LIMIT * states > self.most_kept
            if ens_mwh > 0 and (ens_is_close or pilots_are_costly):
                if self._is_feeder(pilot):
                    return self._without_screening(tolerance * ens_mwh)
                return self._with_screening(tolerance, ens_mwh, pilot.cutoff.depth)
            states, last_ens_mwh = _PILOT_GROWTH * states, ens_mwh

    def _is_feeder(self, pilot: Space) -> bool:
        """Whether most outages leave no level that screening could prove, as on a radial feeder."""
        problem = self.chain.problem
        if problem.flow.for_profit or not problem.flow.certain:
            return False  # such a flow proves no level on any grid
        network = problem.flow.network
        if network.all_forming and np.count_nonzero(network.in_service) > _MESHED * network.buses:
            return False
        likeliest_depth = pilot.topology.depth.min() + pilot.injection.depth.min()
        bound_mwh = probability = 0.0
        for condition in problem.conditions:
            outages = screen(pilot, condition, self.level, likeliest_depth).row(0)
            bound_mwh += condition.share * float(outages.most(self.chain, condition, self.level).ens[-1])
            probability += condition.share * float(outages.probability.sum())
        return bound_mwh > _FUTILE * probability * self._blackout_mwh

    def _without_screening(self, allowed_mwh: float) -> _Truncation:
        """Keep so many states that the others, as blackouts, add at most `allowed_mwh`."""
        probability = allowed_mwh / self._blackout_mwh
        needed_depth = self.chain.depth_leaving(probability)
        if self.give_up_early and needed_depth > self.chain.depth_holding(self.most_kept):
            raise OutOfReach
        return _Truncation.unscreened(self._leaving_out(probability, self.most_kept))

    def _with_screening(self, tolerance: float, pilot_mwh: float, pilot_depth: float) -> _Truncation:
        """Screen many states, and keep the fewest that bring the bound on the others' ENS within the tolerance."""
        allowed_mwh = tolerance * pilot_mwh
        conditions = self.chain.problem.conditions
        unscreened_probability = _UNSCREENED_SHARE * allowed_mwh / self._blackout_mwh
        self._require_reach(_PILOT_SHORTFALL * unscreened_probability)
        # A proven level says nothing of an hour whose demands or capacities have another pattern.
        hours_differ = any(condition.hours and not condition.hours.uniform for condition in conditions)
        if self._out_of_reach(_HOPELESS * unscreened_probability) or hours_differ:
            return _Truncation.unscreened(self._leaving_out(allowed_mwh / self._blackout_mwh, self.most_kept))

        listed = self._leaving_out(unscreened_probability, self._most_screened)
        screened = [screen(listed, condition, self.level, pilot_depth) for condition in conditions]

        def kept_at(step: int) -> Space:
            """The states that row `step` of the screening does not cover."""
            depth = min(pilot_depth + step / STEPS - _DEPTH_MARGIN, listed.cutoff.depth)
            return Space(self.chain, listed.topology, listed.injection, replace(self.cutoff, depth=depth))

        # The error falls with each step, so the count of those that fail is the first that will do.
        error_mwh = self._error_by_step_mwh(listed, screened)
        step = min(int(np.count_nonzero(error_mwh > allowed_mwh)), len(error_mwh) - 1)
        while step > 0 and len(kept_at(step)) > self.most_kept:
            step -= 1
        highest_ens_mwh = pilot_mwh + error_mwh[0]
        if self.give_up_early and error_mwh[step] > tolerance * highest_ens_mwh:
            raise OutOfReach
        kept = Space.within(self.chain, kept_at(step).cutoff, self.most_kept)
        return _Truncation(kept, [all_left_out(kept, by_step.row(step)) for by_step in screened])

    def _error_by_step_mwh(self, listed: Space, screened: Sequence[LeftOut]) -> Floats:
        """(steps,): the width of the system's ENS interval, were the states kept down to each step of depth."""
        unlisted_mwh = self._blackout_mwh * (left_out_probability(listed) + self.chain.rounding)
        screened_mwh = sum(
            condition.share * by_step.most(self.chain, condition, self.level).ens[:, -1]
            for condition, by_step in zip(self.chain.problem.conditions, screened, strict=True)
        )
        return np.asarray(unlisted_mwh + screened_mwh)

    @cached_property
    def _blackout_mwh(self) -> float:
        """The system's ENS if nothing were ever served."""
        always = LeftOut(carried_level=np.zeros(1), probability=np.ones(1), flux=np.zeros(1))
        return sum(
            condition.share * float(always.most(self.chain, condition, self.level).ens[-1])
            for condition in self.chain.problem.conditions
        )

    def _system_ens_mwh(self, space: Space) -> float:
        def under(condition: Condition) -> float:
            if condition.hours:
                (outcome,) = outcomes_of(space, condition, [self.level])
                return float(outcome.sums.ens[-1])
            return system_ens(space, condition, self.level)

        return math.fsum(condition.share * under(condition) for condition in self.chain.problem.conditions)

    @property
    def _most_screened(self) -> int:
        return _SCREENED_PER_KEPT * self.most_kept

    def _out_of_reach(self, unscreened_probability: float) -> bool:
        """Whether even the most states that can be screened leave out more than this."""
        needed_depth = self.chain.depth_leaving(unscreened_probability)
        return needed_depth > self.chain.depth_holding(self._most_screened)

    def _require_reach(self, unscreened_probability: float) -> None:
        if self.give_up_early and self._out_of_reach(unscreened_probability):
            raise OutOfReach

    def _leaving_out(self, probability: float, most: int) -> Space:
        """Enough states to leave out at most `probability`, or as far as `most` states go."""
        depth = self.chain.depth_leaving(_CENSUS_MARGIN * probability)
        space = self._down_to(depth, most)
        # A space that is shallower than was asked for has met a limit.
        while space.cutoff.depth == depth < math.inf and left_out_probability(space) > probability:
            depth = max(depth + 0.5, self.chain.depth_holding(len(space) + 1))
            space = self._down_to(depth if depth < DEEPEST else math.inf, most)
        return space

    def _down_to(self, depth: float, most: int) -> Space:
        """The states down to `depth`, or as far as `most` states and the user's limits go."""
        if self.chain.count(self.cutoff.order) > most:
            depth = min(depth, self.chain.depth_holding(most))
        depth = min(depth, self.cutoff.depth)
        while True:
            try:
                return Space.within(self.chain, replace(self.cutoff, depth=depth), most)
            except TooManyStates:  # the chain's count was a little low
                depth = min(depth, self.chain.depth_holding(most)) - 2 / STEPS
