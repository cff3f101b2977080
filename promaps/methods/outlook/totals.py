"""From the estimates of the batches to the figures of an outlook, with their standard errors.

A point's error allows for a loss of its whole demand that was never drawn. That has the largest weight of any state
that the control does not cover, unless the pilot run limits the probability of the point's ways of failing to less. The
system's error allows for the largest such loss in a way that the pilot did not find. The ways that it found are aimed
at, so the allowance for those shrinks as more draws meet a shortage. If the time limit cut the pilot run short, the
system's error also allows for the ways that it missed, each as deep as the system's usual shortage.

The three `RiskFigures` are treated alike, so here they are *stacked* along a first axis.
"""

from dataclasses import dataclass

import numpy as np

from promaps._types import Floats, Ints
from promaps.methods.estimation.batch_means import (
    UNSEEN,
    BatchMeans,
    allowance,
    least_allowance,
    missed_probability_error,
)
from promaps.methods.estimation.batches import relative_error
from promaps.methods.estimation.blackouts import widened
from promaps.methods.hybrid.low_orders import HIGHEST_ORDER
from promaps.methods.hybrid.pilot import Pilot
from promaps.results.interval import Z

from .answer import RiskFigures
from .control import OutlookControl
from .hourly import HourlyShortages

NEGLIGIBLE = 1e-250  # what is left of a probability of 0 that has been under a logarithm
_MOST_EVENTS = 1e100  # keeps the square of a count finite


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskBatch:
    residual: Floats  # stacked: the estimate of what the control leaves
    unsolved: Floats | float  # the same for the blackouts alone
    largest_weight: Floats  # by interval: of a state that the control does not cover, at the interval's end
    largest_hours: Floats  # the same for the integral over the interval
    short_states: Ints  # by time: those in which the system has failed


@dataclass(frozen=True, eq=False)
class UnseenLimits:
    """By point: limits on the probability, at any time, of failing in a way that only a draw would show."""

    not_found: Floats  # in a way that the pilot did not find
    in_any_way: Floats  # or in one that it found, other than by a cut that isolates the point
    missed: float  # of all points together: in a way that the pilot had no time to find

    @classmethod
    def of(cls, pilot: Pilot, known_outages: int) -> "UnseenLimits":
        # The pilot has each component's highest probabilities, scaled to sum to 1, which halves a known outage's.
        scale = 2.0 ** min(known_outages, HIGHEST_ORDER)
        not_found, directions = pilot.undiscovered_at_most(), pilot.directions
        found = np.where(directions.isolating, 0, directions.probability) @ directions.points
        return cls(
            not_found=scale * not_found,
            in_any_way=scale * (not_found + found),
            missed=scale * pilot.missed_at_most(),
        )


class RiskTotals:
    """The means over the batches, with the control added back."""

    def __init__(
        self, hourly: HourlyShortages, control: OutlookControl, batch_size: int, limits: UnseenLimits
    ) -> None:
        self._time, self._demand_mw = hourly.time, hourly.demand_mw()
        self._batch_size, self._limits = batch_size, limits
        self._control = np.array(control.sums())
        self._control_unsolved = control.unsolved_sums()

        self._residual = BatchMeans()
        self._system_residual = BatchMeans()  # apart, since it is looked at after every batch
        self._drawn_unsolved: Floats | float = 0.0
        self._largest_weight = np.zeros(len(self._time.ends))
        self._largest_hours = np.zeros(len(self._time.ends))
        self._short_states = np.zeros(len(self._time.asked))

    def add(self, batch: RiskBatch) -> None:
        self._residual.add(batch.residual)
        self._system_residual.add(batch.residual[..., -1])
        self._drawn_unsolved += batch.unsolved
        self._largest_weight = np.maximum(self._largest_weight, batch.largest_weight)
        self._largest_hours = np.maximum(self._largest_hours, batch.largest_hours)
        self._short_states += batch.short_states

    def figures(self) -> RiskFigures:
        """A residual may take a tiny figure below 0, or a probability above 1, which it cannot be."""
        stacked = self._control + self._residual.mean
        figures = RiskFigures(*np.where(stacked < NEGLIGIBLE, 0.0, stacked))
        return figures._replace(probability=np.minimum(figures.probability, 1))

    def standard_errors(self) -> RiskFigures:
        stacked = np.array(self.figures())
        points, system = stacked[..., :-1], stacked[..., -1]
        event = self._one_event(self._limits.in_any_way)
        unseen = np.empty_like(stacked)
        unseen[..., :-1] = np.maximum(_fading_allowance(event, points), least_allowance(event, points))
        unseen[..., -1] = self._unseen_in_system(system)
        unsolved = np.abs(self._control_unsolved + self._drawn_unsolved / self._residual.count)
        return RiskFigures(*widened(np.hypot(self._residual.error(), unseen), unsolved))

    def relative_error(self) -> float:
        """Of the system's ENS at the last time."""
        system = np.maximum(self._control[..., -1] + self._system_residual.mean, 0)
        errors = np.hypot(self._system_residual.error(), self._unseen_in_system(system))
        ens_mwh, error_mwh = RiskFigures(*system).ens_mwh[-1], RiskFigures(*errors).ens_mwh[-1]
        return relative_error(float(ens_mwh), float(error_mwh), zero=NEGLIGIBLE)

    def _unseen_in_system(self, system: Floats) -> Floats:
        """The allowance for the stacked figures of the `system`, (3, times)."""
        new_event = self._one_event(self._limits.not_found).max(axis=-1)
        any_event = self._one_event(self._limits.in_any_way).max(axis=-1)
        in_new_ways = _fading_allowance(new_event, system)
        in_found_ways = _fading_allowance(any_event, system) / (1 + self._short_states)
        at_least = least_allowance(any_event, system, self._short_states)
        return np.asarray(np.max([in_new_ways, in_found_ways, at_least, self._missed_in(system)], axis=0))

    def _missed_in(self, system: Floats) -> Floats:
        """Stacked: the allowance for what the pilot run had no time to find."""
        samples, widths = self._batch_size * self._residual.count, self._time.widths
        at_end = missed_probability_error(self._limits.missed, self._largest_weight / samples)
        mean = missed_probability_error(
            self._limits.missed, self._largest_hours / samples / np.maximum(widths, NEGLIGIBLE)
        )
        seen = RiskFigures(*system)
        usual_mw = seen.shortage_mw.sum() / max(seen.probability.sum(), NEGLIGIBLE)
        by_interval = RiskFigures(at_end, at_end * usual_mw, (mean * widths * usual_mw).cumsum())
        return np.array(by_interval)[:, self._time.asked]

    def _one_event(self, probability_limit: Floats) -> Floats:
        """Stacked, by point: the most that one more drawn state could add, of states that are together so unlikely."""
        samples = self._batch_size * self._residual.count
        # with this, the upper limit of a figure of 0 is that probability
        most = probability_limit / (Z * UNSEEN)
        weight = np.minimum(self._largest_weight[:, None] / samples, most)
        hours = np.minimum(self._largest_hours[:, None] / samples, self._time.widths[:, None] * most)
        by_interval = RiskFigures(
            probability=np.where(self._demand_mw > 0, weight, 0.0),
            shortage_mw=weight * self._demand_mw,
            ens_mwh=(hours * self._demand_mw).cumsum(axis=0),
        )
        return np.array(by_interval)[:, self._time.asked]


def _fading_allowance(event: Floats, figures: Floats) -> Floats:
    """The `allowance` for stacked figures. The failures that are known are counted at their likeliest so far."""
    known_probability = np.maximum.accumulate(RiskFigures(*figures).probability, axis=0)
    event_probability = np.maximum(RiskFigures(*event).probability, NEGLIGIBLE)
    return allowance(event, np.minimum(known_probability / event_probability, _MOST_EVENTS))
