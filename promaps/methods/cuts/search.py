"""Finds the cuts of one operating state, order by order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Self

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.flow.network import Batch
from promaps.grid.conditions import Condition
from promaps.methods.problem import Problem
from promaps.methods.unconverged import Where

from .combinations import Combinations
from .events import Events

_CHUNK_STATES = 8192
_CHUNK_CELLS = 2_000_000  # states × elements
_NO_HITS: tuple[Ints, Ints, Floats, Bools] = (
    np.zeros(0, int),
    np.zeros(0, int),
    np.zeros(0),
    np.zeros(0, bool),
)


@dataclass(frozen=True, eq=False)
class Found:
    """The cuts of one order: a row for each set of events and each point that it is a cut of."""

    events: Ints  # (cuts, order)
    point: Ints  # the load, or one past the last for the system
    shortage: Floats  # MW; 0 for the system
    minimal: Bools  # else it deepens an interruption
    ending: Floats  # the rate of the transitions of its units that end it, per year

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class Search:
    """The cuts of one operating state. Ask for the highest demand level first, so that the rest cost less."""

    def __init__(
        self, problem: Problem, condition: Condition, events: Events, sets: Combinations, deepening: bool
    ) -> None:
        self.problem, self.condition, self.events, self.sets = problem, condition, events, sets
        self.deepening = deepening
        self._served_at = [np.zeros(len(rows)) for rows in sets.sets]  # a level known to be served in full
        lifts = np.isin(events.unit, [unit for unit, _ in events.standing])  # may give capacity back
        self._on_lines = lifts | (events.target < len(problem.flow.network.from_bus)).any(axis=1)
        # An event that acts only on what is held out changes nothing, so it is in no cut.
        self._idle = ~lifts & ~np.append(condition.available > 0, False)[events.target].any(axis=1)

    def cuts(self, level: float) -> Iterator[Found]:
        """The cuts of each order. The system's are always minimal."""
        demand = self.condition.demand * level
        margin = self.problem.threshold * demand
        loads = len(demand)
        covered = np.zeros((0, loads + 1), bool)  # whether a set, or any subset of it, is a cut
        deepest = np.zeros((0, loads))  # the largest shortage of a set or any subset; kept only for deepening
        for order, sets in enumerate(self.sets.sets):
            below, shallower = covered, deepest
            covered = np.zeros((len(sets), loads + 1), bool)
            deepest = np.zeros((len(sets), loads if self.deepening else 0))
            for subset in self.sets.subsets(sets):
                covered |= below[subset]
                np.maximum(deepest, shallower[subset], out=deepest)
            settled = deepest >= demand - margin if self.deepening else covered[:, :-1] | (demand == 0)
            needed = ~settled.all(axis=1) & ~self._idle[sets].any(axis=1) & (self._served_at[order] < level)

            hits = [_NO_HITS]
            for rows, shortage in self._solve(sets, np.flatnonzero(needed), level):
                failed = self.problem.failed(shortage, demand)
                minimal = failed & ~covered[rows]
                counted = minimal.copy()
                covered[rows] |= failed
                if self.deepening:
                    counted[:, :-1] |= shortage > deepest[rows] + margin
                    deepest[rows] = np.maximum(deepest[rows], shortage)
                if self.problem.flow.scales:
                    self._served_at[order][rows[~shortage.any(axis=1)]] = level
                row, point = np.nonzero(counted)
                short = np.column_stack([shortage, np.zeros(len(rows))])[row, point]
                hits.append((rows[row], point, short, minimal[row, point]))
            row, point, short, minimal = map(np.concatenate, zip(*hits, strict=True))
            by = np.lexsort((row, point))
            events = sets[row[by]]
            yield Found(events, point[by], short[by], minimal[by], self._ending(events, point[by], covered))

    def also(self, sets: Ints, level: float, known: Sequence[Found]) -> Found:
        """Those of `sets`, of two-state units and of any order, that fail a point and hold no `known` cut of it."""
        demand = self.condition.demand * level
        shortage = np.zeros((len(sets), len(demand) + 1))
        for rows, short in self._solve(sets, np.arange(len(sets)), level):
            shortage[rows, :-1] = short
        new = self.problem.failed(shortage[:, :-1], demand)
        for i in np.flatnonzero(new.any(axis=1)):
            for found in known:
                new[i, found.point[np.isin(found.events, sets[i]).all(axis=1)]] = False
        row, point = np.nonzero(new)
        ending = self.events.restoration[sets[row]].sum(axis=1)
        return Found(sets[row], point, shortage[row, point], np.ones(len(row), bool), ending)

    def _ending(self, cuts: Ints, point: Ints, covered: Bools) -> Floats:
        """A cut ends when a unit returns to normal, or moves to an event with which no cut is left."""
        rate: Floats = self.events.restoration[cuts].sum(axis=1)
        for position, event in enumerate(cuts.T):
            for successor, succession in zip(self.events.successor.T, self.events.succession.T, strict=True):
                moved = cuts.copy()
                moved[:, position] = successor[event]
                rate += succession[event] * ~covered[self.sets.find(moved), point]
        return rate

    def _solve(self, sets: Ints, rows: Ints, level: float) -> Iterator[tuple[Ints, Floats]]:
        """Chunks of `rows`, each with its shortages. Sets with the same events on lines are kept together."""
        if sets.shape[1]:
            rows = rows[np.lexsort(self._topology(sets[rows]).T)]
        size = self.problem.flow.piece(
            max(1, min(_CHUNK_STATES, _CHUNK_CELLS // len(self.condition.available)))
        )
        chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
        work = partial(self._shortage, sets, level)
        return self.problem.workers.map(f"cuts of order {sets.shape[1]}", work, chunks)

    def _topology(self, sets: Ints) -> Ints:
        """The events of each set that change the lines, in a form that is equal for equal topologies."""
        return np.sort(np.where(self._on_lines[sets], sets, -1), axis=1)

    def _shortage(self, every: Ints, level: float, rows: Ints) -> tuple[Ints, Floats]:
        sets, condition = every[rows], self.condition
        left = self.events.left(sets, condition.available)
        each = Batch.of(self.problem.flow.network, left, condition.capacity, condition.demand * level)
        new = np.append(True, np.diff(self._topology(sets), axis=0).any(axis=1))
        batch = replace(each, lines=each.lines[new], topology=np.cumsum(new) - 1)

        def where(row: int) -> Where:
            events = sets[row]
            out, rate = (
                ", ".join(self.events.names[event] for event in events),
                self.events.restoration[events].sum(),
            )
            return Where(condition, out, float(self.events.probability[events].prod()), float(rate), level)

        return rows, self.problem.shortage(batch, where)
