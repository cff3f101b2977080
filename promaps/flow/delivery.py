"""One state in full: shortages, flows and dispatch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from promaps._settings import plain
from promaps._types import Floats
from promaps.errors import InputError, SolverError, nearest
from promaps.grid import Grid, OperatingState
from promaps.grid.conditions import check_level, condition

from .choose import flow_model
from .highs import HighsFlow
from .model import FlowModel
from .network import Batch, UnsolvedState
from .profit import Profit
from .program import NOISE, Face, ProgramFlow

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Delivery:
    """What `grid` delivers in one state, under the flow model named `flow`."""

    grid: Grid
    flow: str
    level: float
    _mw: Mapping[str, Mapping[str, float]]
    _settings: Mapping[str, Any]

    @property
    def demand_mw(self) -> "pd.Series[float]":
        """By load."""
        return self._series("demand_mw", "load")

    @property
    def shortage_mw(self) -> "pd.Series[float]":
        """By load."""
        return self._series("shortage_mw", "load")

    @property
    def flow_mw(self) -> "pd.Series[float]":
        """By line, positive from `from_bus` to `to_bus`. Empty on a copper plate."""
        return self._series("flow_mw", "line")

    @property
    def output_mw(self) -> "pd.Series[float]":
        """By generator."""
        return self._series("output_mw", "generator")

    def to_dict(self) -> dict[str, Any]:
        """The flow model's name and the four tables, ready for JSON."""
        return {"flow": self.flow, **{key: dict(table) for key, table in self._mw.items()}}

    def _series(self, key: str, kind: str) -> "pd.Series[float]":
        import pandas as pd

        return pd.Series(dict(self._mw[key]), dtype=float, name=key).rename_axis(kind)

    def __repr__(self) -> str:
        short = {name: mw for name, mw in self._mw["shortage_mw"].items() if mw}
        worst = [f"{name} {short[name]:g}" for name in sorted(short, key=lambda name: -short[name])[:5]]
        where = f" ({', '.join(worst)}{', ...' * (len(short) > 5)})" if short else ""
        total = f"{sum(short.values()):g} of {sum(self._mw['demand_mw'].values()):g} MW short"
        return f"<Delivery {self.grid.name!r}, {self.flow} flow: {total}{where}>"


def deliver(
    grid: Grid,
    *,
    out: Iterable[str] = (),
    flow: str | None = None,
    level: float = 1.0,
    operating_state: str | None = None,
    objective: Profit | None = None,
    solver: str = "fast",
) -> Delivery:
    """Solve the state in which the elements `out` are out of service and all others have their full capacity.

    Demands and capacities are those of the named `operating_state`, else the tables' own; `level` scales
    every demand. The dispatch shown is the cheapest that serves these loads. Generators of equal cost
    share it by capacity, and any choice of flows that remains goes to the least Σ flow².
    """
    model = flow_model(grid, flow, solver, objective)
    out = [out] if isinstance(out, str) else [str(name) for name in out]
    state = condition(grid, _operating_state(grid, operating_state), out)
    demand = state.demand * check_level(level)
    batch = Batch.of(model.network, state.available[None], state.capacity, demand)
    try:
        shortage = model.shortage(batch)[0]
        output, flows = _dispatch(model, batch)
    except UnsolvedState as error:
        raise SolverError(
            f"the state with {', '.join(out) or 'nothing'} out has no solution: {error}"
        ) from None
    tables = {
        "demand_mw": (grid.loads, demand),
        "shortage_mw": (grid.loads, shortage),
        "flow_mw": (grid.lines[: len(flows)], flows),
        "output_mw": (grid.generators, output),
    }
    mw = {key: {e.name: float(x) for e, x in zip(*table, strict=True)} for key, table in tables.items()}
    settings = {"out": out, "solver": solver, "operating_state": operating_state, "objective": objective}
    return Delivery(grid, model.network.flow, float(level), mw, plain(settings))


def _operating_state(grid: Grid, name: str | None) -> OperatingState:
    if name is None:
        return OperatingState("base", 1.0)
    states = {state.name: state for state in grid.operating_states}
    if str(name) not in states:
        known = f"the grid has {', '.join(states) or 'none'}"
        raise InputError(f"operating_state: unknown state {name!r}; {known}{nearest(name, states)}")
    return states[str(name)]


def _dispatch(model: FlowModel, batch: Batch) -> tuple[Floats, Floats]:
    """The MW of the generators and of the lines."""
    solved = model if isinstance(model, ProgramFlow) else HighsFlow(model.network)
    program = solved.program
    face = Face(program, solved.solver(), batch, 0)
    # Shedding again, instead of imposing the rounded shortages, keeps every later stage feasible.
    face.shed(solved.objective)
    capacity, none = batch.capacity[0], np.zeros(program.size)
    cost = (
        model.network.generation_cost if solved.objective is None else solved.objective.linear[program.output]
    )
    face.minimise(program.vector(program.output, cost), none)
    face.minimise(none, program.vector(program.output, 1 / np.where(capacity > 0, capacity, np.inf)))
    face.minimise(none, program.vector(program.flow, 1.0))
    mw = np.where(np.abs(face.x) > NOISE, face.x * face.unit, 0.0)
    return mw[program.output], mw[program.flow]
