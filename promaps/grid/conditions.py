"""Operating states as arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from promaps._types import Floats
from promaps.errors import InputError, nearest

from .elements import OperatingState
from .grid import Grid, elements


@dataclass(frozen=True, eq=False)
class Condition:
    """One operating state, before any unit fails."""

    name: str
    share: float
    capacity: Floats  # (generators,) MW
    demand: Floats  # (loads,) MW; zero for a load that is not in service
    available: Floats  # (elements,) 1, or 0 for an element that is held out


def conditions(grid: Grid, out: Iterable[str] = ()) -> tuple[Condition, ...]:
    """The grid's operating states with `out` held out of service; the tables' own values if it has none."""
    states = grid.operating_states or (OperatingState("base", 1.0),)
    total = math.fsum(state.share for state in states)
    return tuple(condition(grid, state, out, state.share / total) for state in states)


def condition(grid: Grid, state: OperatingState, out: Iterable[str] = (), share: float = 1.0) -> Condition:
    every = elements(grid)
    held = {out} if isinstance(out, str) else {str(name) for name in out}
    names = {element.name for element in every}
    for name in sorted(held - names):
        raise InputError(f"out: unknown element {name!r}{nearest(name, names)}")
    held.update(state.out)
    return Condition(
        state.name,
        share,
        np.array([state.mw.get(g.name, g.capacity_mw) for g in grid.generators], float),
        np.array([state.mw.get(d.name, d.demand_mw) * d.in_service for d in grid.loads], float),
        np.array([e.in_service and e.name not in held for e in every], float),
    )


def switched_off(grid: Grid, states: Sequence[Condition]) -> Grid:
    """The grid with the lines and generators that are out in all `states` out of service, so free of faults."""
    used = np.any([state.available for state in states], axis=0)
    idle = {e.name for e, on in zip(elements(grid), used, strict=True) if e.in_service and not on}
    if not idle:
        return grid
    lines = [replace(line, in_service=False) if line.name in idle else line for line in grid.lines]
    plants = [replace(plant, in_service=False) if plant.name in idle else plant for plant in grid.generators]
    return replace(grid, lines=lines, generators=plants)


def check_level(level: float) -> float:
    """A factor on every demand."""
    if not (isinstance(level, Real) and 0 <= float(level) < math.inf):
        raise InputError(f"level: a demand level must be a finite number of at least 0, not {level!r}")
    return float(level)
