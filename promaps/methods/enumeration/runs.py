"""Runs: the unbroken ranges of load steps in which a point has failed in a state, and sums over segments.

A frequency counts the ways from a failure to no failure, or back. So for a failed segment one asks where the same
point has failed *too*: in a neighbouring state at the same step, or in the same state in the hour before. Runs
answer that by binary search. The sums then take the range of each segment at once, by adding its weight at the
first step, taking it off at the stop, and cumulating.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from promaps._arrays import ranges
from promaps._types import Floats, Ints

from .segments import LoadSteps, Segments
from .sums import FailureSums

_HOURS_AT_ONCE = 128  # `failed_before_too` makes tables of the square of this


def sums_by_step(segments: Segments, weight: Floats, steps: LoadSteps, columns: int) -> FailureSums:
    """Over the segments that hold each step. `weight` has an entry per segment."""
    cells = (len(steps) + 1) * columns
    first_cell = segments.first * np.intp(columns) + segments.column
    stop_cell = segments.stop * np.intp(columns) + segments.column

    def by_step(values: Floats | None) -> Floats:
        changes = np.bincount(first_cell, values, cells) - np.bincount(stop_cell, values, cells)
        return changes.reshape(-1, columns).cumsum(axis=0)[:-1]

    intercept_mw, slope_mw = by_step(weight * segments.intercept_mw), by_step(weight * segments.slope_mw)
    covered = by_step(None) > 0  # elsewhere, only rounding is left of what was added and taken off
    return FailureSums(
        weight=np.maximum(by_step(weight), 0.0) * covered,
        weighted_mw=np.maximum(intercept_mw + slope_mw * steps.level[:, None], 0.0) * covered,
    )


class Overlaps(NamedTuple):
    """Parts of runs. Each answers the query in row `query`, and lasts from step `first` to before `stop`."""

    query: Ints
    first: Ints
    stop: Ints


class FailedRuns:
    """The runs of `failed`, which is sorted by state, column and step.

    Each (state, column, step) has one integer key, in that order, so that one sorted array holds all runs.
    """

    def __init__(self, failed: Segments, steps: LoadSteps, columns: int) -> None:
        self.steps, self.columns = steps, columns
        origin = self._key_of_step_0(failed.state, failed.column)
        first_key, stop_key = origin + failed.first, origin + failed.stop
        begins_run = first_key != np.roll(stop_key, 1)
        ends_run = np.roll(begins_run, -1)
        self._first_key, self._stop_key = first_key[begins_run], stop_key[ends_run]

    def overlaps(self, state: Ints, column: Ints, first: Ints, stop: Ints) -> Overlaps:
        """For each query, where `column` has failed in `state` between steps `first` and `stop`."""
        origin = self._key_of_step_0(state, column)
        first_run = np.searchsorted(self._stop_key, origin + first, "right")
        stop_run = np.searchsorted(self._first_key, origin + stop)
        query, run = ranges(first_run, stop_run - first_run)
        return Overlaps(
            query,
            first=np.maximum(self._first_key[run] - origin[query], first[query]),
            stop=np.minimum(self._stop_key[run] - origin[query], stop[query]),
        )

    def _key_of_step_0(self, state: Ints, column: Ints) -> Ints:
        # One spare key after the last step keeps a run from joining that of the next column.
        return (state.astype(np.int64) * self.columns + column) * (len(self.steps) + 1)


def failed_before_too(failed: Segments, probability: Floats, runs: FailedRuns) -> FailureSums:
    """By hour: the part of the sums over `failed` that had failed in the hour before too.

    An hour is a point (its step, the step of the hour before). A segment and a run of the same state and column
    make a box of such points, and each hour gets the sum over the boxes that hold it.
    """
    steps = runs.steps
    sums = FailureSums.zeros(len(steps.of_hour), runs.columns)
    boxes = _StepBoxes.of(failed, probability, runs)
    if not len(boxes.column):
        return sums
    boxes = boxes.merged()
    by_step = np.argsort(steps.of_hour, kind="stable")
    for start in range(0, len(by_step), _HOURS_AT_ONCE):
        _fill_hours(sums, by_step[start : start + _HOURS_AT_ONCE], boxes, steps)
    return sums


@dataclass(frozen=True, eq=False)
class _StepBoxes:
    """`column` has failed in both hours where one has a step in the first range, after a step in the second."""

    column: Ints
    first: Ints
    stop: Ints
    first_before: Ints
    stop_before: Ints
    probability: Floats
    intercept_mw: Floats  # times the probability
    slope_mw: Floats  # times the probability

    @classmethod
    def of(cls, failed: Segments, probability: Floats, runs: FailedRuns) -> Self:
        steps = runs.steps
        largest_change = np.abs(steps.of_hour - steps.of_hour_before).max()
        before = runs.overlaps(
            failed.state,
            failed.column,
            first=np.maximum(failed.first - largest_change, 0),
            stop=np.minimum(failed.stop + largest_change, len(steps)),
        )
        segment = before.query
        return cls(
            column=failed.column[segment],
            first=failed.first[segment],
            stop=failed.stop[segment],
            first_before=before.first,
            stop_before=before.stop,
            probability=probability[segment],
            intercept_mw=(probability * failed.intercept_mw)[segment],
            slope_mw=(probability * failed.slope_mw)[segment],
        )

    def take(self, rows: Ints) -> "_StepBoxes":
        return _StepBoxes(*(getattr(self, field.name)[rows] for field in fields(self)))

    def merged(self) -> "_StepBoxes":
        """With equal boxes added up. Many states share each."""
        keys = np.array([self.column, self.first, self.stop, self.first_before, self.stop_before])
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
        column, first, stop, first_before, stop_before = keys[:, order[starts]]
        return _StepBoxes(
            column,
            first,
            stop,
            first_before,
            stop_before,
            probability=np.add.reduceat(self.probability[order], starts),
            intercept_mw=np.add.reduceat(self.intercept_mw[order], starts),
            slope_mw=np.add.reduceat(self.slope_mw[order], starts),
        )


def _fill_hours(sums: FailureSums, hours: Ints, boxes: _StepBoxes, steps: LoadSteps) -> None:
    """Set the `sums` of `hours`, which are sorted by step, from a summed-area table.

    Its axes are these hours by their own step, the same hours by the step before, and the columns.
    """
    now, before = steps.of_hour[hours], steps.of_hour_before[hours]
    boxes = boxes.take(np.flatnonzero((boxes.first <= now[-1]) & (boxes.stop > now[0])))
    columns, column = np.unique(boxes.column, return_inverse=True)
    sorted_before, size = np.sort(before), len(hours) + 1

    top, bottom = np.searchsorted(now, boxes.first), np.searchsorted(now, boxes.stop)
    left = np.searchsorted(sorted_before, boxes.first_before)
    right = np.searchsorted(sorted_before, boxes.stop_before)
    corners = (top, left), (top, right), (bottom, left), (bottom, right)
    cells = np.concatenate([(down * size + across) * len(columns) + column for down, across in corners])
    place_before = np.searchsorted(sorted_before, before)

    def by_hour(values: Floats) -> Floats:
        at_corners = np.concatenate([values, -values, -values, values])
        table = np.bincount(cells, at_corners, size * size * len(columns)).reshape(size, size, len(columns))
        return table.cumsum(axis=0).cumsum(axis=1)[np.arange(len(hours)), place_before]

    level = steps.level[now, None]
    sums.weight[hours[:, None], columns] = by_hour(boxes.probability)
    sums.weighted_mw[hours[:, None], columns] = by_hour(boxes.intercept_mw) + by_hour(boxes.slope_mw) * level
