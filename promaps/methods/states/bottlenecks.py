"""Which line limits hold back supply, told from the least shedding cost alone, so that no dispatch matters.

In a state whose cost is above that with unlimited lines, a line is *at its limit* if a little less capacity
would raise the cost, which is so exactly when every least-cost dispatch fills it. It *binds* if a little more,
on it and on the identical lines beside it, would lower the cost.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.flow.fast import FastFlow
from promaps.flow.network import Batch
from promaps.grid.conditions import Condition

from .importance import lumps
from .space import Space

_STEP = 1e-4  # of a line's limit
_NOISE = 5e-9  # of the cost of losing all demand


class Bottlenecks:
    def __init__(self, space: Space) -> None:
        self.space, problem = space, space.chain.problem
        self.network = network = problem.flow.network
        upper, lower = network.upper, network.lower
        self._limited = np.flatnonzero((np.isfinite(upper) | np.isfinite(lower)) & network.in_service)
        free = replace(network, upper=np.where(upper, np.inf, 0.0), lower=np.where(lower, -np.inf, 0.0))
        self._free = replace(problem, flow=FastFlow(free))
        # A fraction may not pass 1, so the limits are doubled and the fractions halved.
        self._doubled = replace(problem, flow=FastFlow(replace(network, upper=2 * upper, lower=2 * lower)))
        roles: dict[Hashable, int] = {}
        self._role = np.array([roles.setdefault(network.line_role(i), i) for i in range(len(upper))])

    def probabilities(self, condition: Condition, level: float, short: Ints) -> Floats:
        """(2, lines): that each line is at its limit, and that it binds, within the sorted states `short`."""
        total = np.zeros((2, len(self._role)))
        if not len(self._limited):
            return total
        capacity, demand = condition.capacity, condition.demand
        if condition.hours:
            peak = condition.hours.demand().sum(axis=1).argmax(keepdims=True)
            capacity, demand = condition.hours.capacity(peak)[0], condition.hours.demand(peak)[0]
        work = partial(self._piece, condition, capacity, demand * level)
        for some in self._free.workers.map("Testing the lines", work, self.space.pieces(short)):
            total += some
        # A lumped state stands for all its arrangements, of which one was solved.
        for lump in (lump for part in self.space.chain.parts for lump in lumps(part)):
            if len(lump.units) > 1 and lump.elements.max() < total.shape[1]:
                total[:, lump.elements] = total[:, lump.elements].mean(axis=1, keepdims=True)
        return total

    def _piece(self, condition: Condition, capacity: Floats, demand: Floats, piece: Ints | range) -> Floats:
        states, price = np.asarray(piece), self.network.interruption_cost
        batch, noise = self.space.batch(states, condition, capacity, demand), _NOISE * (price @ demand)

        def cost(rows: Ints, factor: Floats | None) -> Floats:
            """With the limits times `factor` (lines,), or with none."""
            used, topology = np.unique(batch.topology[rows], return_inverse=True)
            lines = batch.lines[used] * (1 if factor is None else factor / 2)
            changed: Batch = replace(batch.take(rows), lines=lines, topology=topology)
            problem = self._free if factor is None else self._doubled

            def name(row: int) -> str:
                out = self.space.labels(states[rows[row : row + 1]])[0] or "nothing"
                return f"the state with {out} out, with a line's limit changed by {_STEP:.2%}"

            return problem.shortage(changed, name) @ price

        every, lines = np.arange(len(states)), np.arange(len(self._role))
        usual = cost(every, np.ones(len(lines)))
        found: Bools = np.zeros((2, len(lines), len(states)), bool)
        # Where a set of lines can all be tightened at no cost, so can each: halve the sets that cannot.
        waiting = [(self._limited, every[usual > cost(every, None) + noise])]
        while waiting:
            some, rows = waiting.pop()
            if len(rows):
                rows = rows[cost(rows, np.where(np.isin(lines, some), 1 - _STEP, 1)) > usual[rows] + noise]
            if len(rows) and len(some) > 1:
                waiting += [(half, rows) for half in np.array_split(some, 2)]
            elif len(rows):
                wider = cost(rows, 1 + _STEP * (self._role == self._role[some[0]]))
                found[0, some[0], rows], found[1, some[0], rows] = True, wider < usual[rows] - noise
        return np.asarray(np.einsum("kls,s->kl", found, self.space.probability(states)), float)
