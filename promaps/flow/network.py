"""What every flow model works on: the network as arrays, and a batch of states."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from promaps._types import BASE_MVA, Bools, Floats, Ints
from promaps.errors import InputError, SolverError
from promaps.grid import Grid
from promaps.grid.elements import Line, Tie
from promaps.grid.grid import bus_names
from promaps.grid.ties import TiedGrid

from .order import ShedOrder

LINEAR_FLOWS = ("transport", "dc", "copperplate")
NOISE = 1e-9  # a shortage below this share of the demand is none
FEASIBLE = 1e-11  # a limit may be passed by this share of the total demand


@dataclass(frozen=True, eq=False)
class Network:
    """A grid under one flow model.

    The models differ only in these arrays: under `transport` every line is controllable, and under
    `copperplate` everything is at one bus and there are no lines.
    A line that is in service and not controllable obeys  reactance · flow = θ_from − θ_to − shift,
    with the flow in MW and the angles in radians times `BASE_MVA`.
    """

    flow: str
    buses: int
    from_bus: Ints  # (lines,)
    to_bus: Ints
    upper: Floats  # the largest flow, MW; may be inf
    lower: Floats  # the smallest flow, MW, at most 0; may be -inf
    in_service: Bools  # a line that is not has fraction 0 in every state
    controllable: Bools
    reactance: Floats  # may be zero or negative; means nothing where controllable
    shift: Floats
    generator_bus: Ints  # (generators,)
    generation_cost: Floats
    grid_forming: Bools  # see `forming`
    load_bus: Ints  # (loads,)
    interruption_cost: Floats  # all ones where the grid gives none
    # (loads,) 1 is shed last, and inf stands for none; None where no load has one. See `order`.
    priority: Floats | None = field(default=None, kw_only=True)
    ties: int = field(default=0, kw_only=True)  # how many of the last lines are ties; see `flow.ties`
    # The last buses here may be further nodes of the grid's buses. For each of those, the bus that it belongs to.
    bus_of_node: Ints = field(default_factory=lambda: np.zeros(0, np.intp), kw_only=True)

    @classmethod
    def of(cls, grid: Grid, flow: str | None = None) -> Self:
        """The network under `flow`. The default is dc when every line has a reactance, else transport."""
        flow = _flow_name(grid, flow)
        is_plate = flow == "copperplate"
        lines = () if is_plate else grid.lines
        nodes = _NodeNumbers(grid, is_plate)
        ends = np.array([nodes.of_line(line) for line in lines], np.intp).reshape(-1, 2)
        controllable = np.array([flow == "transport" or line.controllable for line in lines], bool)
        reverse = [x.capacity_mw if x.reverse_capacity_mw is None else x.reverse_capacity_mw for x in lines]
        costs = [load.interruption_cost_per_mwh for load in grid.loads]
        priority = np.array([load.priority or np.inf for load in grid.loads], float)
        return cls(
            flow=flow,
            buses=1 if is_plate else len(nodes.number),
            from_bus=ends[:, 0].copy(),
            to_bus=ends[:, 1].copy(),
            upper=np.array([line.capacity_mw for line in lines], float),
            lower=-np.array(reverse, float),
            in_service=np.array([line.in_service for line in lines], bool),
            controllable=controllable,
            reactance=np.array([line.reactance_pu or 0.0 for line in lines], float),
            shift=np.radians([line.phase_shift_deg for line in lines]) * BASE_MVA * ~controllable,
            generator_bus=np.array([nodes.of(each.bus, each.name) for each in grid.generators], np.intp),
            generation_cost=np.array([generator.cost_per_mwh for generator in grid.generators], float),
            grid_forming=np.array([generator.grid_forming for generator in grid.generators], bool),
            load_bus=np.array([nodes.of(load.bus, load.name) for load in grid.loads], np.intp),
            interruption_cost=np.array([1.0 if cost is None else cost for cost in costs], float),
            priority=priority if np.isfinite(priority).any() else None,
            ties=sum(isinstance(line, Tie) for line in lines),
            bus_of_node=np.array([nodes.number[bus, ""] for bus, node in nodes.number if node], np.intp),
        )

    @cached_property
    def order(self) -> ShedOrder:
        return ShedOrder.of(self.priority, self.interruption_cost)

    @cached_property
    def home(self) -> Ints:
        """(buses,): the grid's bus that each one is, or is a node of."""
        return np.concatenate([np.arange(self.buses - len(self.bus_of_node)), self.bus_of_node])

    def without_ties(self, bus: Ints, bus_of_node: Ints) -> Self:
        """The network with each node moved to its `bus` (buses,), and with these further nodes in place of its own."""
        lines = slice(len(self.from_bus) - self.ties)
        return replace(
            self,
            buses=self.buses - len(self.bus_of_node) + len(bus_of_node),
            from_bus=bus[self.from_bus[lines]],
            to_bus=bus[self.to_bus[lines]],
            upper=self.upper[lines],
            lower=self.lower[lines],
            in_service=self.in_service[lines],
            controllable=self.controllable[lines],
            reactance=self.reactance[lines],
            shift=self.shift[lines],
            generator_bus=bus[self.generator_bus],
            load_bus=bus[self.load_bus],
            ties=0,
            bus_of_node=bus_of_node,
        )

    @property
    def all_forming(self) -> bool:
        """Whether every source forms a grid, so that none is ever stranded."""
        return bool(self.grid_forming.all())

    def at(self, bus: Ints) -> sparse.csr_array:
        """(buses, len(bus)): a one at the bus of each element."""
        return sparse.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))), (self.buses, len(bus)))

    def incidence(self) -> sparse.csr_array:
        """(buses, lines): +1 where a line starts and −1 where it ends."""
        return sparse.csr_array(self.at(self.from_bus) - self.at(self.to_bus))

    def line_role(self, line: int) -> Hashable:
        """Equal for lines that can swap places without changing any shortage."""
        ends = int(self.from_bus[line]), int(self.to_bus[line])
        forward = (*ends, self.lower[line], self.upper[line], self.shift[line])
        backward = (*ends[::-1], -self.upper[line], -self.lower[line], -self.shift[line])
        return min(forward, backward), None if self.controllable[line] else self.reactance[line]

    def generator_role(self, generator: int) -> Hashable:
        """Equal for generators that, at equal capacity, can swap places without changing any shortage."""
        return int(self.generator_bus[generator]), bool(self.grid_forming[generator])

    def useful(self, capacity: Floats) -> Bools:
        """Which generators, of `capacity` (..., generators), can change a shortage."""
        return capacity > 0

    def limits(self, fraction: Floats) -> tuple[Floats, Floats]:
        """The lower and upper flow limits of lines that have `fraction` (..., lines) of their capacity left."""
        up = fraction > 0
        return np.where(up, self.lower, 0.0) * fraction, np.where(up, self.upper, 0.0) * fraction


class _NodeNumbers:
    """The grid's buses in their order, and then the further nodes of those that have ties."""

    def __init__(self, grid: Grid, is_plate: bool) -> None:
        self._terminals = grid.terminals if isinstance(grid, TiedGrid) and not is_plate else {}
        buses = bus_names(grid)
        self.number = {(bus, ""): 0 if is_plate else number for number, bus in enumerate(buses)}

    def of(self, bus: str, element: str) -> int:
        return self._of_node(bus, self._terminals.get((bus, element), ""))

    def of_line(self, line: Line) -> tuple[int, int]:
        if isinstance(line, Tie):
            return self._of_node(line.from_bus, line.from_node), self._of_node(line.to_bus, line.to_node)
        return self.of(line.from_bus, line.name), self.of(line.to_bus, line.name)

    def _of_node(self, bus: str, node: str) -> int:
        """Every further node is the end of a tie, so all have their numbers once the lines have been gone through."""
        return self.number.setdefault((bus, node), len(self.number))


def consecutive_slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Where each part lies in a vector that holds parts of these sizes, one after another."""
    slices, start = {}, 0
    for name, size in sizes.items():
        slices[name] = slice(start, start + size)
        start += size
    return slices


def _flow_name(grid: Grid, flow: str | None) -> str:
    without = [x.name for x in grid.lines if x.reactance_pu is None and x.in_service and not x.controllable]
    if flow is None:
        return "transport" if without or grid.rate_unit else "dc"
    if flow == "dc" and without:
        raise InputError(
            f"dc flow needs reactance_pu on every line, and {len(without)} have none (the first is "
            f"{without[0]!r}); fill it in, or use transport flow"
        )
    return flow


@dataclass(frozen=True, eq=False)
class Batch:
    """States to solve. States that share a topology share a row of `lines`.

    A line with fraction 0 has neither flow nor angle constraint; any other fraction scales only its limits.
    """

    lines: Floats  # (topologies, lines) the fraction of capacity left
    topology: Ints  # (states,) the row of `lines`
    capacity: Floats  # (states, generators) MW; 0 for a source that is stranded
    demand: Floats  # (states, loads) MW
    deliverable: Floats  # (states, loads) MW that each load's own connection lets through, at most its demand
    running: Floats | None = None  # (states, generators) the fraction left, for a model with reactive power
    stranded: Floats | None = None  # (states, generators) the MW taken off `capacity`, unless all form a grid

    def __len__(self) -> int:
        return len(self.topology)

    def take(self, states: Ints | Bools | slice) -> "Batch":
        return Batch(
            self.lines,
            self.topology[states],
            self.capacity[states],
            self.demand[states],
            self.deliverable[states],
            None if self.running is None else self.running[states],
            None if self.stranded is None else self.stranded[states],
        )

    def without_unused_lines(self) -> "Batch":
        """The same states, with only those rows of `lines` that they have."""
        used, topology = np.unique(self.topology, return_inverse=True)
        return replace(self, lines=self.lines[used], topology=topology)

    def same_as(self, row: int) -> Bools:
        """(states,): which are the same linear flow problem as the one in `row`."""
        same: Bools = (self.lines == self.lines[self.topology[row]]).all(axis=1)[self.topology]
        for mw in (self.capacity, self.demand, self.deliverable):
            same &= (mw == mw[row]).all(axis=1)
        return same


class UnsolvedState(SolverError):
    """A flow model could not solve the state at `row` of its batch. The caller knows the state's name."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return self.cause
