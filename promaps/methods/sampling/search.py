"""Finds by sampling what a table of states would show, for grids that have too many states to list."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from promaps._types import Floats, Ints

from ..problem import Problem
from ..states.chain import Chain
from .draws import Ground
from .scores import energies
from .solver import Solver
from .system import System
from .tuning import Pilot

_PILOT, _DRAWN, _EXAMINED = 150_000, 8000, 1000


@dataclass(frozen=True, eq=False)
class Found:
    solver: Solver
    digits: Ints  # (components, states), the one that adds most first
    hour: Ints
    shares: Floats  # (components,) of the ENS


def search(problem: Problem, level: float) -> Found:
    """Short states of the operating state with the most ENS.

    A state's ENS is shared among its outages by what the repair of each would restore. The states are then led uphill,
    one repair at a time, to where probability times shortage is greatest.
    """
    system, random = System(Chain(problem).parts), np.random.default_rng(0)
    solvers = [Solver(problem, system, condition, level) for condition in problem.conditions]
    count = _DRAWN // min(problem.flow.effort, 10)
    pilot = Pilot(
        Ground(problem, system), partial(energies, solvers), level * problem.mean_load_mwh, problem, 0
    )
    sample = pilot.tuned(count // 8, _PILOT // problem.flow.effort, lambda total: 0.05 * total)[0].draw(
        count, random
    )
    by_condition = [energies([solver], sample) * sample.weight for solver in solvers]
    solver, weight = max(zip(solvers, by_condition, strict=True), key=lambda pair: pair[1].sum())
    shares = np.zeros(len(system.parts))
    if not weight.any():
        return Found(solver, sample.digits[:, :0], sample.hour[:0], shares)
    rows = random.choice(count, count * _EXAMINED // _DRAWN, p=weight / weight.sum())
    digits, hour = sample.digits[:, rows], sample.hour[rows]

    def shortage(digits: Ints, hour: Ints) -> Floats:
        mw, (short, values) = np.zeros(len(hour)), solver.short(digits, hour)
        mw[short] = values[0].sum(axis=1)
        return mw

    mw, climbing = shortage(digits, hour), np.arange(len(hour))
    while len(climbing):
        part, row = np.nonzero(digits[:, climbing])
        row = climbing[row]
        repaired = digits[:, row]
        repaired[part, np.arange(len(row))] = 0
        after = shortage(repaired, hour[row])
        if len(climbing) == len(hour) and not shares.any():
            restored = np.maximum(mw[row] - after, 0)
            whole = np.maximum(np.bincount(row, restored)[row], mw[row])
            shares += np.bincount(part, restored / whole, len(shares)) / len(hour)
        first = system.first[part]
        gain = after * system.probability[first] / (mw[row] * system.probability[first + digits[part, row]])
        order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 1)]
        climbing, best = np.unique(row[order], return_index=True)
        digits[part[order[best]], climbing], mw[climbing] = 0, after[order[best]]

    order = np.argsort(-mw * system.probability[system.places(digits)].prod(axis=0), kind="stable")
    order = order[np.sort(np.unique(system.keys(digits[:, order]), return_index=True)[1])]
    return Found(solver, digits[:, order], hour[order], shares)
