"""One batch of sampled states: what each kind of outage adds to the shortage that single outages do not explain.

Every drawn state is solved, and its *residual* is its shortage less the control. A few states are then resampled, each
with a chance in proportion to its weighted residual, and examined at the cost of two flows for each of their outages:

- The outages are repaired one after another in a random order. What each repair saves is a draw of that outage's
  Shapley value, and the savings add up to the shortage (Castro, Gómez and Tejada 2009).
- Each outage is repaired alone. The mean saving is E − E₀, the ENS that a perfect unit would save. Both terms are
  taken in the same state, so a unit that merely happens to be out adds no noise.

An outage may hide a shortage that its repair brings back, so some states without a residual are examined too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from promaps._types import Bools, Floats, Ints
from promaps.methods.sampling.draws import Proposal

from .bottlenecks import LimitProbabilities
from .outages import OutageKinds
from .resampling import Subsample, resample
from .sampled_cuts import FailedStates
from .sampled_lines import LineEstimate, LineSampler
from .single_outages import SingleOutages
from .target import Target, TargetShortage

_EXAMINING_FLOWS = 0.6  # spent on the examined states, for each state that is drawn
_WITHOUT_RESIDUAL = 0.125  # so many states without a residual are examined, for each that has one


@dataclass(frozen=True, eq=False, kw_only=True)
class CauseBatch:
    """One batch's estimates of what the control leaves. Arrays are by kind of outage."""

    nothing_out_mw: float
    shapley_mw: Floats
    saved_mw: Floats  # by the repair of one outage, summed over those that a state holds
    covariance_mw: Floats  # of the whole shortage with the number of outages
    unsolved_mw: float  # from the drawn states without a solution
    lines: LineEstimate
    failures: FailedStates  # from which cuts are sought
    # What the allowance for unseen events needs:
    mw_per_examined_state: float
    short_states: int
    short_probability: float
    largest_weight: float


class _Examined(NamedTuple):
    """The states that were resampled."""

    digits: Ints
    hour: Ints
    weight: Floats
    shortage: TargetShortage


class _RepairSequence(NamedTuple):
    """What the repair of all outages, one after another, shows."""

    shapley_mw: Floats  # by kind of outage
    nothing_out_mw: float
    last_failures: FailedStates  # of each sequence, the last state that has failed


@dataclass(frozen=True, eq=False)
class CauseSampler:
    """Draws a batch and makes its estimates."""

    target: Target
    kinds: OutageKinds
    singles: SingleOutages
    proposal: Proposal
    lines: LineSampler | None

    def __call__(self, count: int, random: Generator) -> CauseBatch:
        sample = self.proposal.draw(count, random)
        weight = sample.weight / count
        shortage = self.target.solve(sample.digits, sample.hour)
        held = self.kinds.held(sample.digits)
        residual_mw = self.singles.without_rounding(shortage.mw - self.singles.control_mw(held, sample.hour))

        # A state that is short holds about two outages more than an average one.
        flows_per_state = 2 * (self.kinds.expected.sum() + 2)
        wanted = max(round(_EXAMINING_FLOWS * count / flows_per_state), 1)
        chosen = _resample_by_residual(residual_mw, weight, wanted, random)
        examined = _Examined(
            sample.digits[:, chosen.rows], sample.hour[chosen.rows], chosen.weight, shortage.take(chosen.rows)
        )
        sequence = self._repair_in_random_order(examined, random)

        if self.lines:
            lines = self.lines.estimate(sample.digits, weight, shortage, wanted, random)
        else:
            lines = LineEstimate(LimitProbabilities.zeros(0), largest_weight=0.0)
        weighted_mw = weight * shortage.mw
        return CauseBatch(
            nothing_out_mw=sequence.nothing_out_mw,
            shapley_mw=sequence.shapley_mw,
            saved_mw=self._repair_each_alone(examined),
            covariance_mw=weighted_mw @ held - weighted_mw.sum() * self.kinds.expected,
            unsolved_mw=float(weight @ shortage.unsolved_mw),
            lines=lines,
            failures=sequence.last_failures,
            mw_per_examined_state=float(weight @ np.abs(residual_mw)) / wanted,
            short_states=int(np.count_nonzero(shortage.mw)),
            short_probability=float(weight @ (shortage.mw > 0)),
            largest_weight=float(sample.weight.max()),
        )

    def _repair_each_alone(self, states: _Examined) -> Floats:
        """By kind of outage: the MW that its repair saves, beyond its increment."""
        held = self.kinds.held(states.digits).tocoo()
        row, kind, count = held.row, held.col, held.data
        hour = states.hour[row]
        after_mw = self.target.solve(self.kinds.repaired(states.digits[:, row], kind), hour).mw
        saved_mw = self._beyond_increment(states.shortage.mw[row] - after_mw, kind, hour)
        return self._sum_by_kind(kind, count * states.weight[row] * saved_mw)

    def _repair_in_random_order(self, states: _Examined, random: Generator) -> _RepairSequence:
        outages = self.kinds.listed(states.digits)
        outages = outages.sorted_by(random.random(len(outages.row)))
        row, kind, turns = outages.row, outages.kind, outages.turns()

        # The state after each repair. All of them are solved in one go.
        after = np.zeros((len(states.digits), len(row)), states.digits.dtype)
        current = states.digits.copy()
        for turn in turns:
            after[:, turn] = self.kinds.repaired(current[:, row[turn]], kind[turn])
            current[:, row[turn]] = after[:, turn]
        shortage_after = self.target.solve(after, states.hour[row])

        left_mw = states.shortage.mw.copy()
        saved_mw = np.zeros(len(row))
        last_digits: Ints = states.digits.copy()
        last_failed: Bools = states.shortage.failed.copy()
        for turn in turns:
            saved_mw[turn] = left_mw[row[turn]] - shortage_after.mw[turn]
            left_mw[row[turn]] = shortage_after.mw[turn]
            still_failing = turn[shortage_after.failed[:, turn].any(axis=0)]
            last_digits[:, row[still_failing]] = after[:, still_failing]
            last_failed[:, row[still_failing]] = shortage_after.failed[:, still_failing]

        saved_mw = self._beyond_increment(saved_mw, kind, states.hour[row])
        left_mw = self.singles.without_rounding(left_mw - self.singles.nothing_out_mw(states.hour))
        return _RepairSequence(
            shapley_mw=self._sum_by_kind(kind, states.weight[row] * saved_mw),
            nothing_out_mw=float(states.weight @ left_mw),
            last_failures=FailedStates.of(last_digits, states.hour, last_failed),
        )

    def _beyond_increment(self, saved_mw: Floats, kind: Ints, hour: Ints) -> Floats:
        return self.singles.without_rounding(saved_mw - self.singles.increment_mw(kind, hour))

    def _sum_by_kind(self, kind: Ints, values: Floats) -> Floats:
        return np.bincount(kind, values, minlength=len(self.kinds)).astype(float)


def _resample_by_residual(residual_mw: Floats, weight: Floats, wanted: int, random: Generator) -> Subsample:
    """Each sign is resampled apart, so that the subsample adds up to the very residual of the whole batch."""
    above = np.maximum(weight * residual_mw, 0)
    below = np.maximum(-weight * residual_mw, 0)
    without = (residual_mw == 0).astype(float)
    total = (above.sum() + below.sum()) or 1.0
    groups = [
        resample(above, weight, round(wanted * above.sum() / total), random),
        resample(below, weight, round(wanted * below.sum() / total), random),
        resample(without, weight, round(wanted * _WITHOUT_RESIDUAL), random),
    ]
    return Subsample(
        rows=np.concatenate([group.rows for group in groups]),
        weight=np.concatenate([group.weight for group in groups]),
    )
