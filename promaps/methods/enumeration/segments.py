"""Every kept state's shortages through a profile, as the segments of piecewise linear functions.

Here the hours differ only in one level on all demands. The *steps* are the distinct levels in rising order, as in a
load duration curve. A state's shortage is piecewise linear in the level, so about ten solutions find its corners
(corners.py), and each straight *segment* between two corners covers many steps. Where the flow model does not scale,
each step is solved, and makes a segment by itself.
"""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.flow.network import NOISE
from promaps.grid.conditions import Condition, Hours
from promaps.states.space import Space

from .corners import corners
from .evaluate import shortages, solve


@dataclass(frozen=True, eq=False)
class LoadSteps:
    """The distinct levels of a profile."""

    level: Floats  # (steps,) rising
    hour: Ints  # (steps,) an hour of each
    of_hour: Ints  # (hours,) the step of each hour
    of_hour_before: Ints  # (hours,) and of the hour before it; the year's end leads to its start

    @classmethod
    def of(cls, hours: Hours, level: float) -> Self:
        by_hour = hours.profile.level * level
        levels, hour, of_hour = np.unique(by_hour, return_index=True, return_inverse=True)
        return cls(levels, hour, of_hour, of_hour_before=np.roll(of_hour, 1))

    def __len__(self) -> int:
        return len(self.level)


@dataclass(frozen=True, eq=False)
class Segments:
    """In `state`, from step `first` to before `stop`, `column` is short by `intercept_mw` + `slope_mw` × level."""

    state: Ints
    column: Ints  # of a load, an area or the system
    first: Ints
    stop: Ints
    intercept_mw: Floats
    slope_mw: Floats

    def __len__(self) -> int:
        return len(self.state)

    def take(self, some: Ints | Bools | slice) -> "Segments":
        return Segments(*(getattr(self, field.name)[some] for field in fields(self)))

    @classmethod
    def join(cls, parts: list["Segments"]) -> Self:
        no_ints, no_floats = np.zeros(0, np.int32), np.zeros(0)
        parts = [cls(no_ints, no_ints, no_ints, no_ints, no_floats, no_floats), *parts]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class ShortSegments(NamedTuple):
    short: Segments  # where a load is short at all
    failed: Segments  # where a load is short by more than the threshold, and where an area or the system has failed


def short_segments(space: Space, condition: Condition, level: float, steps: LoadSteps) -> ShortSegments:
    """The segments of all states of `space`."""
    problem = space.chain.problem
    if problem.flow.scales:
        (at_peak,) = shortages(space, condition, [steps.level[-1]])
        short_at_peak = np.flatnonzero(np.diff(at_peak.indptr))  # the other states are never short
        work = partial(_between_corners, space, condition, steps.level)
        batches = space.pieces(short_at_peak)
    else:
        work = partial(_step_by_step, space, condition, level, steps)
        batches = space.pieces(range(len(space) * len(steps)))
    parts = list(problem.workers.map("Solving the hours", work, batches))
    return ShortSegments(
        short=Segments.join([part.short for part in parts]),
        failed=Segments.join([part.failed for part in parts]),
    )


def _step_by_step(
    space: Space, condition: Condition, level: float, steps: LoadSteps, pairs: Ints | range
) -> ShortSegments:
    """`pairs` are consecutive numbers, each of them state × the number of steps + step."""
    assert condition.hours
    state, step = np.divmod(np.arange(pairs[0], pairs[-1] + 1), len(steps))
    hour = steps.hour[step]
    capacity, demand = condition.hours.capacity(hour), level * condition.hours.demand(hour)
    shortage = solve(space, state, condition, capacity, demand, level, hour)
    by_column = space.chain.problem.columns.total(shortage)

    def segments(where: Bools) -> Segments:
        row, column = np.nonzero(where)
        return Segments(
            state=state[row],
            column=column,
            first=step[row],
            stop=step[row] + 1,
            intercept_mw=by_column[row, column],
            slope_mw=np.zeros(len(row)),
        )

    return ShortSegments(segments(shortage > 0), segments(space.chain.problem.failed(shortage, demand)))


def _between_corners(
    space: Space, condition: Condition, levels: Floats, states: Ints | range
) -> ShortSegments:
    points = corners(space, condition, levels, np.asarray(states))
    mw = points.shortage_mw

    # A span runs from one corner of a state to its next. It counts if it holds a step and any load is short.
    first = np.searchsorted(levels, points.level[:-1], "right")
    stop = np.searchsorted(levels, points.level[1:], "right")
    in_one_state = points.state[1:] == points.state[:-1]
    lower = np.flatnonzero(in_one_state & (first < stop) & (mw[1:] + mw[:-1]).any(axis=1))
    upper = lower + 1
    slope_mw = (mw[upper] - mw[lower]) / (points.level[upper] - points.level[lower])[:, None]
    intercept_mw = mw[lower] - slope_mw * points.level[lower, None]
    is_short = mw[lower] + mw[upper] != 0

    def segments(span: Ints, column: Ints, intercept_mw: Floats, slope_mw: Floats) -> Segments:
        corner = lower[span]
        return Segments(points.state[corner], column, first[corner], stop[corner], intercept_mw, slope_mw)

    span, load = np.nonzero(is_short)
    short = segments(span, load, intercept_mw[span, load], slope_mw[span, load])

    # A *whole* is an area or the system. Each of `short` is a part of the system's segment, and maybe of an area's.
    columns = space.chain.problem.columns
    whole_is_short = columns.any(is_short)[:, columns.wholes]
    whole_span, whole = np.nonzero(whole_is_short)
    column = columns.loads + whole
    wholes = segments(
        whole_span,
        column,
        columns.total(intercept_mw)[whole_span, column],
        columns.total(slope_mw)[whole_span, column],
    )
    row_in_wholes = whole_is_short.cumsum().reshape(whole_is_short.shape) - 1
    in_area, area = columns.in_area[load].nonzero()
    parts = _PartsOfWholes(
        part=np.concatenate([np.arange(len(short)), in_area]),
        whole=np.concatenate([row_in_wholes[span, -1], row_in_wholes[span[in_area], area]]),
    )
    threshold_mw = max(space.chain.problem.threshold, NOISE) * condition.demand[load]
    return ShortSegments(short, _past_threshold(short, wholes, parts, levels, threshold_mw))


class _PartsOfWholes(NamedTuple):
    """Pairs of rows: a load's segment, and the segment of an area or the system that it lies in."""

    part: Ints
    whole: Ints


def _past_threshold(
    short: Segments, wholes: Segments, parts: _PartsOfWholes, levels: Floats, threshold_mw: Floats
) -> Segments:
    """The stretches of the loads' segments, and of those of the areas and the system, in which they have failed.

    Each of `short` fails where it is above `threshold_mw` × level.
    """
    # A load has failed on one side of the level at which its shortage crosses the threshold.
    excess_slope = short.slope_mw - threshold_mw
    if_parallel = np.where(short.intercept_mw > 0, -np.inf, np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing_level = np.where(excess_slope == 0, if_parallel, -short.intercept_mw / excess_slope)
    crossing = np.clip(np.searchsorted(levels, crossing_level, "right"), short.first, short.stop)
    fails_above = excess_slope >= 0
    loads = replace(
        short,
        first=np.where(fails_above, crossing, short.first),
        stop=np.where(fails_above, short.stop, crossing),
    )

    # So a whole has failed up to its last load's recovery, and again from its first load's failure on.
    crossing, fails_above = crossing[parts.part], fails_above[parts.part]
    failed_until, failed_from = wholes.first.copy(), wholes.stop.copy()
    np.maximum.at(failed_until, parts.whole[~fails_above], crossing[~fails_above])
    np.minimum.at(failed_from, parts.whole[fails_above], crossing[fails_above])
    wholes_below = replace(wholes, stop=np.minimum(failed_until, failed_from))
    wholes_above = replace(wholes, first=failed_from)

    failed = Segments.join([loads, wholes_below, wholes_above])
    return failed.take(failed.first < failed.stop)
