"""From kept states to sums: solve each state's flow, then add up probabilities and fluxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from promaps._types import HOURS_PER_YEAR, Floats, Ints
from promaps.grid.conditions import Condition
from promaps.results.indices import Sums, with_total

from ..unconverged import Where
from .factor import ranges
from .space import Space


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the kept states give under one condition at one level."""

    shortage: sparse.csr_array  # (states, loads) MW
    sums: Sums
    unsure: Sums  # what the transitions from failed states to left-out ones could add
    hourly: Sums | None = None


def evaluate(space: Space, condition: Condition, levels: Sequence[float]) -> list[Outcome]:
    """An outcome per level."""
    problem, workers = space.chain.problem, space.chain.problem.workers
    solved = shortages(space, condition, levels)
    least = problem.threshold * condition.demand
    failures = [_Failures.of(shortage, least * level) for shortage, level in zip(solved, levels, strict=True)]
    failed = np.zeros(len(space), bool)
    for failure in failures:
        failed |= np.diff(failure.ones.indptr) > 0
    total = np.zeros((len(levels), 5, len(least) + 1))
    for part in workers.map(
        "Adding up", partial(_add_up, space, failures), space.pieces(np.flatnonzero(failed))
    ):
        total += part

    weights, outcomes = HOURS_PER_YEAR * space.probability(np.arange(len(space))), []
    for shortage, (probability, frequency, interrupted, *unsure) in zip(solved, total, strict=True):
        ens, nothing = weights @ shortage, np.zeros_like(probability)
        sums = Sums(
            np.minimum(probability, 1),
            frequency,
            interrupted,
            with_total(ens),
            with_total(problem.prices * ens),
        )
        outcomes.append(Outcome(shortage, sums, Sums(nothing, unsure[0], unsure[1], nothing, nothing)))
    return outcomes


def shortages(space: Space, condition: Condition, levels: Sequence[float]) -> list[sparse.csr_array]:
    """Per level, (states, loads) in MW. From the top down: a state that carries a level carries all below."""
    problem = space.chain.problem
    solved: dict[float, sparse.csr_array] = {}
    open_states = None
    for level in sorted(set(levels), reverse=True):
        stage = "Solving states" + (f" at level {level:g}" if len(levels) > 1 else "")
        counts, loads, mw = np.zeros(len(space) + 1, np.int32), [np.zeros(0, np.int32)], [np.zeros(0)]
        work = partial(_solve, space, condition, level)
        for states, some in problem.workers.map(stage, work, space.pieces(open_states)):
            counts[states + 1] = np.diff(some.indptr)
            loads.append(some.indices)
            mw.append(some.data)
        parts = np.concatenate(mw), np.concatenate(loads), counts.cumsum(dtype=np.int32)
        solved[level] = sparse.csr_array(parts, (len(space), len(condition.demand)))
        if problem.flow.scales:
            open_states = np.flatnonzero(counts[1:])
    return [solved[level] for level in levels]


def solve(
    space: Space,
    states: Ints,
    condition: Condition,
    capacity: Floats,
    demand: Floats,
    level: Floats | float | None = None,
    hour: Ints | int | None = None,
) -> Floats:
    """(states, loads): the shortages of sorted `states`. Their `level` or `hour` only names one that fails."""

    def where(row: int) -> Where:
        at, when = (None if x is None else np.broadcast_to(x, len(states))[row].item() for x in (level, hour))
        return space.where(states, condition, row)._replace(level=at, hour=when)

    return space.chain.problem.shortage(space.batch(states, condition, capacity, demand), where)


def exits(space: Space, states: Ints) -> tuple[sparse.csr_array, Floats, Floats]:
    """The rates from `states` to each kept state, to all of those, and to all left-out ones."""
    rates = space.rates(states)
    known = np.bincount(
        np.repeat(np.arange(len(states)), np.diff(rates.indptr)), rates.data, len(states)
    ).astype(float)
    return (
        rates,
        known,
        np.zeros(len(states)) if space.complete else np.maximum(space.exit_rate(states) - known, 0),
    )


def _solve(
    space: Space, condition: Condition, level: float, piece: Ints | range
) -> tuple[Ints, sparse.csr_array]:
    states = np.arange(piece.start, piece.stop) if isinstance(piece, range) else piece
    shortage = solve(space, states, condition, condition.capacity, condition.demand * level, level)
    by_load = np.ascontiguousarray(shortage.T).ravel()
    short = np.flatnonzero(by_load > 0).astype(np.int32)
    pointers = np.searchsorted(short, np.arange(shortage.shape[1] + 1) * len(states)).astype(np.int32)
    return states, sparse.csc_array((by_load[short], short % len(states), pointers), shortage.shape).tocsr()


@dataclass(frozen=True, eq=False)
class _Failures:
    """Where a point, or the system, has failed."""

    ones: sparse.csr_array  # (states, loads + 1)
    mw: Floats  # the shortage at each of the ones

    @classmethod
    def of(cls, shortage: sparse.csr_array, least: Floats) -> Self:
        """The points that are short by more than `least` (loads,) MW."""
        (states, loads), failed = shortage.shape, shortage.data > least[shortage.indices]
        pointers = np.concatenate([[0], failed.cumsum()])[shortage.indptr]
        system = np.diff(pointers) > 0
        ends = pointers[1:][system]
        columns = np.insert(shortage.indices[failed], ends, loads)
        mw = np.insert(shortage.data[failed], ends, (shortage @ np.ones(loads))[system])
        pointers[1:] += system.cumsum()
        ones = sparse.csr_array((np.ones(len(mw)), columns, pointers.astype(np.int32)), (states, loads + 1))
        return cls(ones, mw)


def _add_up(space: Space, failures: list[_Failures], piece: Ints | range) -> Floats:
    """(levels, 5, loads + 1): Σ p, Σ p e, Σ p e s, Σ p u and Σ p u s over the failed states.

    e is the rate to kept states that have not failed, and u the rate to left-out states.
    """
    states = np.asarray(piece)
    probability, (rates, known, unknown) = space.probability(states), exits(space, states)
    total = np.zeros((len(failures), 5, failures[0].ones.shape[1]))
    for sums, failure in zip(total, failures, strict=True):
        first = failure.ones.indptr[states]
        count = failure.ones.indptr[states + 1] - first
        rows = np.flatnonzero(count)
        place, entry = ranges(first[rows], count[rows])
        row, column, s = rows[place], failure.ones.indices[entry], failure.mw[entry]
        # What leads to no failed state ends the interruption; a mere rounding error does not.
        staying = (rates[rows] @ failure.ones).toarray().ravel()[place * sums.shape[1] + column]
        ending = known[row] - staying
        ending *= ending > 1e-13 * staying
        p = probability[row]
        ending, unsure = p * ending, p * unknown[row]
        sums[:] = [np.bincount(column, w, sums.shape[1]) for w in (p, ending, ending * s, unsure, unsure * s)]
    return total
