"""The sums of year.py for a profile whose hours differ in more than a level, so that each hour is solved by itself.

The hours are taken a few at a time. A *cell* is one column in one of those hours, and F (states, cells) has a one
where that column has failed. With p the probabilities of the states and A the rates between them,

    p F  has failed,      p (F ∘ A F)  is the flux between failed states,      p (F ∘ F an hour before)  stays failed.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from promaps._types import Floats, Ints
from promaps.grid.conditions import Condition
from promaps.states.space import Space

from .evaluate import exits, solve
from .sums import FLUX_ROUNDING, START_ROUNDING, FailureSums, YearSums

_HOURS_AT_ONCE = 128


class _Task(NamedTuple):
    states: Ints
    hours: Ints  # they follow one another; the first is there only as the hour before the second


class _Cells(NamedTuple):
    """(states, cells) MW. The cells of one hour lie together."""

    short_mw: sparse.csr_array  # where a load is short at all
    failed_mw: sparse.csr_array  # where a load, an area or the system has failed


class _StretchSums(NamedTuple):
    """As in `YearSums`."""

    failed: FailureSums
    started: FailureSums
    ending: FailureSums
    to_left_out: FailureSums


def sums_hour_by_hour(space: Space, condition: Condition, level: float) -> YearSums:
    assert condition.hours
    count, columns = len(condition.hours.profile), space.chain.problem.columns
    probability = space.probability(np.arange(len(space)))
    summed_mw = sparse.csr_array((len(space), columns.count))
    shortage_mw, failures = [], []
    for cells in _solved(space, condition, level):
        short_mw = cells.short_mw[:, columns.count :]  # without the first hour
        shortage_mw.append((probability @ short_mw).reshape(-1, columns.count)[:, columns.points])
        summed_mw = summed_mw + _over_hours(short_mw, columns.count)
        failures.append(_failure_sums(space, probability, cells.failed_mw))
    return YearSums(
        by_state=sparse.csr_array(summed_mw[:, columns.points] / count),
        shortage_mw=np.vstack(shortage_mw),
        failed=FailureSums.join([each.failed for each in failures]),
        started=FailureSums.join([each.started for each in failures]),
        ending=FailureSums.join([each.ending for each in failures]),
        to_left_out=FailureSums.join([each.to_left_out for each in failures]),
    )


def _solved(space: Space, condition: Condition, level: float) -> Iterator[_Cells]:
    """All states, for one stretch of hours after another. The year's end leads to its start."""
    assert condition.hours
    count = len(condition.hours.profile)
    starts = range(0, count, _HOURS_AT_ONCE)
    stretches = [np.arange(start - 1, min(start + _HOURS_AT_ONCE, count)) % count for start in starts]
    flows_per_task = len(space.pieces(range(len(space) * count))[0])
    step = max(flows_per_task // len(stretches[0]), 1)
    pieces = np.split(np.arange(len(space)), range(step, len(space), step))
    tasks = [_Task(states, hours) for hours in stretches for states in pieces]

    work = partial(_solve_task, space, condition, level)
    answers = space.chain.problem.workers.map("Solving the hours", work, tasks)
    for _ in stretches:
        by_piece = zip(*islice(answers, len(pieces)), strict=True)
        yield _Cells(*(sparse.vstack(parts, format="csr") for parts in by_piece))


def _solve_task(space: Space, condition: Condition, level: float, task: _Task) -> _Cells:
    assert condition.hours
    problem = space.chain.problem
    state, hour = task.states.repeat(len(task.hours)), np.tile(task.hours, len(task.states))
    capacity, demand = condition.hours.capacity(hour), level * condition.hours.demand(hour)
    shortage = solve(space, state, condition, capacity, demand, level, hour)
    by_column = problem.columns.total(shortage)
    failed_mw = by_column * problem.failed(shortage, demand)
    by_column[:, problem.columns.wholes] = 0  # only the loads' shortages are used, and zeros take no room
    return _Cells(*(sparse.csr_array(mw.reshape(len(task.states), -1)) for mw in (by_column, failed_mw)))


def _over_hours(by_cell: sparse.csr_array, columns: int) -> sparse.csr_array:
    """(states, columns): the sum over the hours."""
    cell = np.arange(by_cell.shape[1])
    to_column = sparse.csr_array((np.ones(len(cell)), (cell, cell % columns)), (len(cell), columns))
    return sparse.csr_array(by_cell @ to_column)


def _failure_sums(space: Space, probability: Floats, failed_mw: sparse.csr_array) -> _StretchSums:
    """For all hours of a stretch but its first."""
    columns = space.chain.problem.columns.count
    states = np.flatnonzero(np.diff(failed_mw.indptr))
    rates, rate_to_kept, rate_to_left_out = exits(space, states)
    probability, failed_mw = probability[states], failed_mw[states]
    mw = failed_mw[:, columns:]  # without the first hour
    failed = mw.sign()
    failed_before = failed_mw[:, :-columns].sign()  # without the last hour, so each cell has the hour before

    def summed(weight: Floats, by_cell: sparse.csr_array | float = 1.0) -> FailureSums:
        return FailureSums(
            weight=(weight @ (failed * by_cell)).reshape(-1, columns),
            weighted_mw=(weight @ (mw * by_cell)).reshape(-1, columns),
        )

    has_failed, to_kept = summed(probability), summed(probability * rate_to_kept)
    return _StretchSums(
        failed=has_failed,
        started=has_failed.less(summed(probability, failed_before), START_ROUNDING),
        ending=to_kept.less(summed(probability, rates[:, states] @ failed), FLUX_ROUNDING),
        to_left_out=summed(probability * rate_to_left_out),
    )
