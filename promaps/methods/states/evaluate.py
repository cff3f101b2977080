"""From kept states to sums: solve each state's flow, then add up probabilities and fluxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from promaps._types import HOURS_PER_YEAR, Floats, Ints
from promaps.grid.conditions import Condition
from promaps.results.indices import Sums, with_total

from .space import Space


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the kept states give under one condition at one level."""

    shortage: sparse.csr_array  # (states, loads) MW
    sums: Sums
    unsure: Sums  # what the transitions from failed states to left-out ones could add


def evaluate(space: Space, condition: Condition, levels: Sequence[float]) -> list[Outcome]:
    """An outcome per level."""
    problem = space.chain.problem
    solved = shortages(space, condition, levels)
    failures = [
        _failures(s, problem.threshold * condition.demand * x) for s, x in zip(solved, levels, strict=True)
    ]
    short = np.zeros(len(space), bool)
    for shortage in solved:
        short |= np.diff(shortage.indptr) > 0
    total = np.zeros((len(levels), 6, len(condition.demand) + 1))
    work = partial(_add_up, space, solved, failures)
    for part in problem.workers.map("Adding up", work, space.pieces(np.flatnonzero(short))):
        total += part
    outcomes = []
    for shortage, (probability, frequency, interrupted, power, *unsure) in zip(solved, total, strict=True):
        ens, nothing = HOURS_PER_YEAR * power, np.zeros_like(power)
        cost = with_total(problem.prices * ens[:-1])
        sums = Sums(np.minimum(probability, 1), frequency, interrupted, ens, cost)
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


def _solve(
    space: Space, condition: Condition, level: float, piece: Ints | range
) -> tuple[Ints, sparse.csr_array]:
    states = np.arange(piece.start, piece.stop) if isinstance(piece, range) else piece

    def name(row: int) -> str:
        out = space.labels(states[row : row + 1])[0] or "nothing"
        return f"the state with {out} out (operating state {condition.name!r}, level {level:g})"

    shortage = space.chain.problem.shortage(space.batch(states, condition, level), name)
    by_load = shortage.T
    loads, rows = np.nonzero(by_load > 0)
    return states, sparse.csr_array(
        (by_load[loads, rows], (rows.astype(np.int32), loads.astype(np.int32))), shortage.shape
    )


def _failures(shortage: sparse.csr_array, least: Floats) -> sparse.csr_array:
    """(states, loads + 1): a one where a point, or the system, has failed."""
    failed = (shortage.data > least[shortage.indices]).astype(np.int8)
    points = sparse.csr_array((failed, shortage.indices.copy(), shortage.indptr.copy()), shortage.shape)
    points.eliminate_zeros()
    any_failed = np.diff(points.indptr) > 0
    pointers = points.indptr + np.concatenate([[0], any_failed.cumsum()]).astype(np.int32)
    columns = np.insert(points.indices, points.indptr[1:][any_failed], shortage.shape[1])
    shape = shortage.shape[0], shortage.shape[1] + 1
    return sparse.csr_array((np.ones(len(columns), np.int8), columns, pointers), shape)


def _add_up(
    space: Space, solved: list[sparse.csr_array], failures: list[sparse.csr_array], piece: Ints | range
) -> Floats:
    """(levels, 6, loads + 1): Σ p, Σ p e, Σ p e s over failed states; Σ p s; and Σ p u, Σ p u s.

    e is the rate to kept states that have not failed, and u the rate to left-out states.
    """
    states = np.asarray(piece)
    probability, rates = space.probability(states), space.rates(states)
    known = rates @ np.ones(rates.shape[1])
    unknown = np.zeros(len(states)) if space.complete else np.maximum(space.exit_rate(states) - known, 0)
    total = np.zeros((len(solved), 6, failures[0].shape[1]))
    for sums, shortage, failure in zip(total, solved, failures, strict=True):
        rows = np.flatnonzero(shortage.indptr[states + 1] > shortage.indptr[states])
        mw = with_total(shortage[states[rows]].toarray())
        row, column = failure[states[rows]].nonzero()
        ending = known[rows][row] - (rates[rows] @ failure).toarray()[row, column]
        ending *= ending > 1e-13 * known[rows][row]
        p, s, u = probability[rows][row], mw[row, column], unknown[rows][row]
        for place, weights in ((0, p), (1, p * ending), (2, p * ending * s), (4, p * u), (5, p * u * s)):
            sums[place] = np.bincount(column, weights, len(sums[place]))
        sums[3] = probability[rows] @ mw
    return total
