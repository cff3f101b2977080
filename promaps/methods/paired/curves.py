"""An index against the demand level, for each of the coupled grids, from one set of samples.

The samples are kept, so a curve can be refined wherever a search needs it, and neighbouring levels differ only by
what the level changes. At each level the estimate is the weighted mean of the samples' terms (see `index_terms`).
Its variance is that of the mean, with an allowance for a few events that no sample showed.

Most solves are spared. A state that is served in full is not solved again at a lower level. Nor, for the system's
probability, is one that has failed solved again at a higher level.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from promaps._types import Bools, Floats
from promaps.methods.estimation.batch_means import UNSEEN, missed_probability_error
from promaps.results.interval import ErrorKind, Interval, Z

from .coupling import Coupling, Draw
from .criterion import AT_NO_DEMAND
from .index_terms import GridIndex
from .samples import CommonSampler, GridSamples

GROUPS = 200  # into which the samples are dealt, for the bootstrap


@dataclass(frozen=True, eq=False)
class LevelEstimate:
    """The index at one level, with what the bootstrap needs."""

    interval: Interval
    standard_error: float
    by_group: Floats  # (GROUPS,): what each adds to the value
    unsolved: float  # by how much the states without a solution widen each end


class SampledCurve:
    """The index of one grid. `estimates` has the levels that have been tried with all the samples."""

    def __init__(self, index: GridIndex, states_per_task: int, missed_at_most: float) -> None:
        self.index = index
        self.estimates: dict[float, LevelEstimate] = {}
        self.longest_seconds = 0.0  # that one level has taken
        self._states_per_task = states_per_task
        self._missed_at_most = missed_at_most  # by the pilot run of the draws
        self._samples: GridSamples | None = None
        self._served_to = np.zeros(0)  # by sample: a level that it is known to carry
        self._terms_by_level: dict[float, Floats] = {}  # weighted; kept only if the index only rises

    def add(self, more: Sequence[GridSamples]) -> None:
        """More samples. The estimates are dropped."""
        self._samples = GridSamples.joined(more if self._samples is None else [self._samples, *more])
        self._served_to = np.pad(self._served_to, (0, len(self._samples) - len(self._served_to)))
        self._terms_by_level = {}
        at_no_demand = LevelEstimate(
            AT_NO_DEMAND, standard_error=0.0, by_group=np.zeros(GROUPS), unsolved=0.0
        )
        self.estimates = {0.0: at_no_demand}

    def at(self, level: float) -> LevelEstimate:
        if level not in self.estimates:
            start = time.monotonic()
            self.estimates[level] = self._estimate(level)
            self.longest_seconds = max(self.longest_seconds, time.monotonic() - start)
        return self.estimates[level]

    def _estimate(self, level: float) -> LevelEstimate:
        assert self._samples is not None
        terms, unsolved_terms = self._weighted_terms(level, self._samples)
        count, largest = len(terms), self.index.largest_possible
        one_dark_load = self._samples.weight.max() * self.index.term_of_one_dark_load(level)
        error = math.hypot(_standard_error(terms, one_dark_load), self._missed(terms, self._samples.weight))
        value = min(float(terms.mean()), largest)
        unsolved = float(unsolved_terms.mean())
        interval = Interval(
            value=value,
            low=max(value - Z * error - unsolved, 0.0),
            high=min(value + Z * error + unsolved, largest),
            kind=ErrorKind.SAMPLED,
        )
        by_group = np.bincount(np.arange(count) % GROUPS, weights=terms, minlength=GROUPS) / count
        return LevelEstimate(interval, error, by_group, unsolved)

    def _missed(self, terms: Floats, weight: Floats) -> float:
        """The allowance for what the pilot run had no time to find, which adds as much as a usual failure."""
        if not terms.any():
            return 0.0
        usual_term = terms.sum() / weight[terms != 0].sum()
        return float(usual_term * missed_probability_error(self._missed_at_most, weight.max() / len(weight)))

    def _weighted_terms(self, level: float, samples: GridSamples) -> tuple[Floats, Floats]:
        """By sample: its term, and how far that may be off for want of a solution."""
        problem = self.index.view.problem
        terms, is_implied = self._implied_terms(level)
        unsolved = np.zeros(len(terms))

        to_solve, step = np.flatnonzero(~is_implied), self._states_per_task
        parts = [to_solve[start : start + step] for start in range(0, len(to_solve), step)]
        tasks = [samples.take(part) for part in parts]
        answers = problem.workers.map(f"Level {level:.4f}", partial(self.index.terms, level), tasks)
        for part, answer in zip(parts, answers, strict=True):
            terms[part] = answer.added * samples.weight[part]
            unsolved[part] = answer.unsolved * samples.weight[part]
            if problem.flow.scales:
                self._served_to[part[~answer.is_short]] = level
        if self.index.only_rises:
            # A blackout says nothing of other levels, and NaN equals no other term.
            self._terms_by_level[level] = np.where(unsolved > 0, np.nan, terms)
        return terms, unsolved

    def _implied_terms(self, level: float) -> tuple[Floats, Bools]:
        """The weighted terms that follow from other levels, and which samples those are."""
        terms = np.zeros(len(self._served_to))
        is_implied = self._served_to >= level
        lower_levels = [tried for tried in self._terms_by_level if tried < level]
        higher_levels = [tried for tried in self._terms_by_level if tried > level]
        if not lower_levels:
            return terms, is_implied

        below = self._terms_by_level[max(lower_levels)]
        if higher_levels:
            stays = below == self._terms_by_level[min(higher_levels)]
        elif len(self.index.view.problem.conditions) == 1:
            stays = below > 0
        else:  # a sample that has failed in one operating state may yet fail in another
            return terms, is_implied
        terms[stays] = below[stays]
        return terms, is_implied | stays


def _standard_error(terms: Floats, one_dark_load: float) -> float:
    """Of the mean of `terms`.

    An unseen event is as large as those that make up the variance. Where those are few it may be larger, up to the
    term `one_dark_load` where there are none.
    """
    count = len(terms)
    squares = terms @ terms
    if squares:
        as_seen = (terms**4).sum() / squares
        unseen_square = max(as_seen, (one_dark_load / np.count_nonzero(terms)) ** 2)
    else:
        unseen_square = one_dark_load**2
    about_the_mean = max(squares - count * terms.mean() ** 2, 0)
    return math.sqrt((about_the_mean + UNSEEN**2 * unseen_square) / count**2)


class CoupledCurves:
    """A curve for each of the coupled grids, whose samples come from `draw`."""

    def __init__(
        self, coupling: Coupling, indices: Sequence[GridIndex], draw: Draw, seed: Sequence[int]
    ) -> None:
        self.by_grid = [
            SampledCurve(index, coupling.states_per_task, draw.missed_at_most) for index in indices
        ]
        self.samples = 0
        self._coupling = coupling
        self._sampler = CommonSampler(
            coupling.views, draw, seed, with_transitions=indices[0].counts_interruptions
        )

    def grow(self, samples: int) -> None:
        """To this many samples in all. The curves lose their estimates."""
        step = self._coupling.states_per_task
        tasks = [range(start, min(start + step, samples)) for start in range(self.samples, samples, step)]
        drawn = list(self._coupling.base.workers.map("Drawing states", self._sampler, tasks))
        for grid, curve in enumerate(self.by_grid):
            curve.add([by_grid[grid] for by_grid in drawn])
        self.samples = samples
