"""Standard errors that allow for what the samples have not shown.

The scatter of the samples says nothing of an event that none of them met, and rare events are the subject here.
So with y what each of n samples adds to a figure, the variance of its estimate is taken as

    (scatter + margin + 3.5 size²) / (n (n − 1)).

    scatter   Σ (y − mean)², as in any Monte Carlo run.
    margin    2 √Σ y⁴, two standard errors of the scatter. Only under importance sampling: there the weights differ
              widely, and a run that has missed the heavy ones shows too little scatter.
    size      what one unseen event would add to Σ y. It is at least √(Σ y⁴ / Σ y²), the size of the events that make
              up the scatter. Under importance sampling `Unseen` says how much larger it could be, and else
              `_size_at_equal_weights` does.

The interval is also widened by all that the states without a solution add.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from promaps._types import HOURS_PER_YEAR, Floats, Ints
from promaps.results.indices import Sums, weighted
from promaps.results.interval import Z
from promaps.states.problem import Problem

from .tally import Tally
from .terms import SYSTEM, TINY, Scores

# With no event in n samples, the 97.5 % limit of a Poisson mean is 3.69 / n. With 3.5 unseen events in the
# variance, the estimate plus 1.96 standard errors lies there, and the interval is wider wherever events are few.
POISSON_LIMIT = -math.log(0.025)
_UNSEEN_EVENTS = (POISSON_LIMIT / Z) ** 2
_FEWEST_EVENTS = 30  # with fewer, the events seen say too little of the size of the others to stop a run


class UnseenRegions(NamedTuple):
    """Sets of states in which an unseen event may lie. Each array has an entry per region."""

    column: Ints  # the point, the area or the system that would fail
    weight: Floats  # of a sample in the region
    probability: Floats  # the most that an event in the region can have

    @classmethod
    def one_per_column(cls, weight: Floats, probability: Floats) -> "UnseenRegions":
        return cls(np.arange(len(weight)), weight, probability)

    def event_weight(self, samples: int, columns: int) -> Floats:
        """By column: the greatest weight of an unseen event.

        An event of weight w puts the upper limit at 3.69 w / samples, which need not pass the region's probability.
        """
        weight = np.minimum(self.weight, self.probability * samples / POISSON_LIMIT)
        largest = np.zeros(columns)
        np.maximum.at(largest, self.column, weight)
        return largest


@dataclass(frozen=True, eq=False)
class Unseen:
    """What a pilot run knows of the events that importance sampling could miss. hybrid/unseen.py makes it."""

    undiscovered: (
        UnseenRegions  # failure modes that the pilot did not find, which only plain samples would draw
    )
    directed: UnseenRegions  # along the point's own directions
    overlapping: (
        UnseenRegions  # where an isolating cut meets another failure, and a control variate counts both
    )
    rate_per_log: (
        float  # the most, over all outages, of the rate per year that ends it over −ln of its probability
    )

    def size(self, problem: Problem, level: float, tally: Tally, estimate: Sums) -> Sums:
        """What an unseen event would add to the sum over the samples."""
        demand = level * problem.peak_demand
        has_failed = estimate.probability > 0
        probability = np.where(has_failed, estimate.probability, 1)
        mean_mw = np.minimum(estimate.ens / problem.year_hours / probability, demand)
        usual_mw = np.where(has_failed, mean_mw, demand)
        usual_rate = np.maximum(estimate.frequency / probability, self._ending_rate(estimate.probability))

        discovered = self._of_discovered_mode(problem, tally, usual_mw, usual_rate)
        undiscovered = self._of_undiscovered_mode(problem, tally, estimate, usual_mw, demand)
        size = discovered.at_least(undiscovered)

        # Only a few of a state's steps end a failure. So a sample that failed, but took another step, is an
        # unseen event of the frequency.
        step = np.sqrt(tally.step_squares / np.maximum(tally.weight_squares, TINY))
        return replace(size, frequency=np.maximum(size.frequency, step))

    def _of_discovered_mode(
        self, problem: Problem, tally: Tally, usual_mw: Floats, usual_rate: Floats
    ) -> Sums:
        """An event of a kind that the pilot found. It is as deep as the point's failures usually are."""
        samples, columns = tally.samples, len(usual_mw)
        weight = np.maximum(
            self.directed.event_weight(samples, columns), self.overlapping.event_weight(samples, columns)
        )
        frequency = weight * usual_rate

        # The more such events were seen, the better the scatter already stands for them, so the allowance shrinks.
        # The factor 1 / (1 + seen) is a heuristic, which the tests of coverage hold to account. Events of the
        # frequency differ so much in size that they are counted by their squares, in which the small ones vanish.
        failures_seen = tally.seen_probability / np.maximum(weight, TINY)
        with np.errstate(
            over="ignore"
        ):  # where an event would add no interruption, its allowance is 0 anyway
            interruptions_seen = tally.squares.frequency / np.maximum(frequency**2, TINY)
        return _event(problem, weight / (1 + failures_seen), frequency / (1 + interruptions_seen), usual_mw)

    def _of_undiscovered_mode(
        self, problem: Problem, tally: Tally, estimate: Sums, usual_mw: Floats, demand: Floats
    ) -> Sums:
        """An event of a kind that the pilot did not find. It may take a point's whole demand.

        From an area or the system it takes up to the demand of its largest point while it is hardly known to fail, and
        never less than its failures usually do.
        """
        weight = self.undiscovered.event_weight(tally.samples, len(demand))
        rate = self._ending_rate(weight / tally.samples)
        if problem.ordered:
            rate = rate + HOURS_PER_YEAR  # the next hour's load may end it too

        columns, wholes = problem.columns, problem.columns.wholes
        failures = tally.samples * estimate.probability[wholes] / np.maximum(weight[wholes], TINY)
        largest_point_mw = columns.greatest(demand[columns.points])[wholes]
        mw = demand.copy()
        mw[wholes] = np.maximum(usual_mw[wholes], largest_point_mw / (1 + failures))
        return _event(problem, weight, weight * rate, mw)

    def _ending_rate(self, probability: Floats) -> Floats:
        """The most quickly that a cut of this probability can end. Its outages' rates add, as their −ln p do."""
        minus_log = np.maximum(-np.log(np.maximum(probability, TINY)), 1)
        rate: Floats = self.rate_per_log * minus_log
        return rate


class SamplingErrors(NamedTuple):
    standard: Sums
    covariance: Floats  # by column: of the probability and the frequency


def sampling_errors(
    problem: Problem, level: float, tally: Tally, estimate: Sums, unseen: Unseen | None, worst: bool = False
) -> SamplingErrors:
    """The equation above. There is an `unseen` only under importance sampling; `worst` counts only without."""
    count = tally.samples
    divisor = count * max(count - 1, 1)
    shares = [condition.share for condition in problem.conditions]
    mean = weighted(zip(shares, tally.totals, strict=True)).map(lambda total: total / count)
    if unseen is None:
        size = _size_at_equal_weights(problem, level, tally, worst)
    else:
        size = unseen.size(problem, level, tally, estimate)

    def of_figure(mean: Floats, squares: Floats, fourth_powers: Floats, size: Floats) -> Floats:
        scatter = np.maximum(squares - count * mean**2, 0)
        if unseen is not None:
            scatter += _scatter_margin(fourth_powers)
        size_seen = np.sqrt(fourth_powers / np.maximum(squares, TINY))
        error: Floats = np.sqrt((scatter + _UNSEEN_EVENTS * np.maximum(size_seen, size) ** 2) / divisor)
        return error

    by_figure = map(
        of_figure, mean.arrays(), tally.squares.arrays(), tally.fourth_powers.arrays(), size.arrays()
    )
    standard = Sums.of(by_figure, problem.year_hours) + _error_of_unsolved(tally)
    covariance = (tally.probability_times_frequency - count * mean.probability * mean.frequency) / divisor
    return SamplingErrors(standard, covariance)


def cautious_ens_error(
    problem: Problem, level: float, tally: Tally, estimate: Sums, unseen: Unseen | None
) -> float:
    """A high estimate of the standard error of the system's ENS, so that luck does not stop a run early.

    It always has the margin. It leaves out the states without a solution, whose part more samples would not lessen.
    """
    errors = sampling_errors(problem, level, tally, estimate, unseen, worst=tally.scoring < _FEWEST_EVENTS)
    error = float(errors.standard.ens[SYSTEM] - _error_of_unsolved(tally).ens[SYSTEM])
    if unseen is not None:
        return error
    margin = _scatter_margin(tally.fourth_powers.ens)[SYSTEM]
    return math.sqrt(error**2 + margin / tally.samples**2)


def _scatter_margin(fourth_powers: Floats) -> Floats:
    """Two standard errors of Σ y²."""
    margin: Floats = 2 * np.sqrt(fourth_powers)
    return margin


def _error_of_unsolved(tally: Tally) -> Sums:
    """The standard error that widens the 95 % interval by all that the states without a solution add."""
    return tally.unsolved.map(lambda total: total / tally.samples / Z)


def _size_at_equal_weights(problem: Problem, level: float, tally: Tally, worst: bool) -> Sums:
    """An unseen event takes the whole demand. Unless `worst`, it shrinks with the number of events seen."""
    if worst or not tally.scoring:
        weight, frequency = tally.largest_weight, tally.largest_frequency
    else:
        weight = math.sqrt(tally.scoring_weight_squares / tally.scoring)
        frequency = math.sqrt(tally.scoring_frequency_squares / tally.scoring)
    blackout = _event(problem, weight, frequency, level * problem.peak_demand)
    if worst:
        return blackout
    failures_seen = tally.seen_probability / max(weight, TINY)
    interruptions_seen = tally.seen_frequency / max(frequency, TINY)
    return Sums(
        probability=blackout.probability / (1 + failures_seen),
        frequency=blackout.frequency / (1 + interruptions_seen),
        interrupted=blackout.interrupted / (1 + interruptions_seen),
        ens=blackout.ens / (1 + failures_seen),
        cost=blackout.cost / (1 + failures_seen),
        year=blackout.year,
    )


def _event(problem: Problem, weight: Floats | float, frequency: Floats | float, mw: Floats) -> Sums:
    """By column: what a sample adds if `mw` is short in it."""
    short = (mw > 0).astype(float)
    ens = weight * problem.year_hours * mw
    scores = Scores.of(
        probability=weight * short, frequency=frequency * short, interrupted=frequency * mw, ens=ens
    )
    event = scores.priced(problem)
    # Each column has an event of its own. So the cost of an area or the system is not its points' sum, but its ENS at
    # their mean price.
    columns, wholes = problem.columns, problem.columns.wholes
    event.cost[wholes] *= ens[wholes] / np.maximum(columns.total(ens[columns.points])[wholes], TINY)
    return event
