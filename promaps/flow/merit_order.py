"""The linear profit objective without an optimiser.

Drop the network within each island, and the most profitable flow has a closed form, the *merit order*: the cheapest
generators serve the loads that pay most, for as long as the price covers the cost. If the lines carry that flow, it is
the optimum of the real problem too, as in `certificate`. The other states go to HiGHS.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from promaps._types import Bools, Floats, Ints

from .certificate.circuit import Circuit, SingularCircuit
from .certificate.plate import group_totals, of_own_group, ratio
from .certificate.topologies import Topologies
from .islands import islands
from .linear.highs import HighsFlow
from .network import FEASIBLE, NOISE, Batch, Network, UnsolvedState

_CELLS = 1 << 18  # states × elements at once; each line that is out in any of them costs a dense row


class Dispatches(NamedTuple):
    """Many states in full, in MW."""

    served: Floats  # (states, loads)
    output: Floats  # (states, generators)
    flow: Floats  # (states, lines)

    @classmethod
    def zeros(cls, network: Network, states: int) -> "Dispatches":
        counts = len(network.load_bus), len(network.generator_bus), len(network.from_bus) - network.ties
        return cls(*(np.zeros((states, count)) for count in counts))


class MeritOrderFlow(HighsFlow):
    """The fast path of the profit objective. With a price drop or losses, every state goes to the optimiser.

    Like every model for profit, it claims neither `scales` nor `carried`: a flow that serves every load may not pay.
    """

    def shortage(self, batch: Batch) -> Floats:
        if self.objective is None or self.objective.quadratic.any():
            return super().shortage(batch)
        cost, price = self.objective.linear[self.program.output], -self.objective.linear[self.program.served]
        dispatches, settled = merit_order(self.network, batch, cost, price)
        # Pro rata sharing is the rule's answer only among loads that are connected in full or not at all.
        is_curtailed = (dispatches.served < batch.deliverable) & (batch.deliverable < batch.demand)
        shortage = batch.demand - dispatches.served
        shortage *= shortage > NOISE * batch.demand
        if len(rest := np.flatnonzero(~settled | is_curtailed.any(axis=1))):
            try:
                shortage[rest] = super().shortage(batch.take(rest))
            except UnsolvedState as error:
                raise UnsolvedState(int(rest[error.row]), error.cause) from None
        return shortage


def merit_order(network: Network, batch: Batch, cost: Floats, price: Floats) -> tuple[Dispatches, Bools]:
    """The merit order of each state, and whether the lines carry it.

    Generators of equal `cost` share by capacity, and loads of equal `price` by what can be delivered to them.
    """
    dispatches = Dispatches.zeros(network, len(batch))
    if not len(cost):
        return dispatches, np.zeros(len(batch), bool)
    for rows, states in _in_blocks(network, batch):
        numbers = islands(network, states.lines > 0)
        island = (numbers - numbers[:, :1])[states.topology].T
        output, served = _traded(network, island, states, cost, price)
        dispatches.served[rows], dispatches.output[rows] = served.T, output.T
    flow, carried = flows_of(network, batch, dispatches.output, dispatches.served)
    return dispatches._replace(flow=flow), carried


def flows_of(network: Network, batch: Batch, output: Floats, served: Floats) -> tuple[Floats, Bools]:
    """The flows (states, lines) of these MW (states, elements), and in which states the lines carry them."""
    flows = np.zeros((len(batch), len(network.from_bus)))
    carried = np.zeros(len(batch), bool)
    if (circuit := _circuit(network)) is None:
        return flows, carried
    for rows, states in _in_blocks(network, batch):
        topologies = Topologies(circuit, states.lines)
        variables = np.zeros((circuit.variables, len(states)))
        variables[circuit.generation] = circuit.plant_capacity(output[rows])
        variables[circuit.served] = served[rows].T
        flow = topologies.flows(states.topology, variables)
        lower, upper = topologies.limits(states.topology)
        slack = FEASIBLE * states.demand.sum(axis=1)
        fits = ((lower - slack <= flow) & (flow <= upper + slack)).all(axis=0)
        carried[rows] = fits & topologies.sound[states.topology]
        flows[rows] = np.where(np.abs(flow) > slack, flow, 0.0).T
    return flows, carried


def _in_blocks(network: Network, batch: Batch) -> Iterator[tuple[slice, Batch]]:
    """Some rows at a time, each with only the topologies that it uses."""
    elements = len(network.from_bus) + len(network.generator_bus) + len(network.load_bus)
    step = max(_CELLS // elements, 1)
    for first in range(0, len(batch), step):
        rows = slice(first, first + step)
        yield rows, batch.take(rows).without_unused_lines()


def _traded(
    network: Network, island: Ints, batch: Batch, cost: Floats, price: Floats
) -> tuple[Floats, Floats]:
    """Output (generators, states) and MW served (loads, states), with each bus in its `island` (buses, states)."""
    count = int(island.max()) + 1
    costs, cost_rank = np.unique(cost, return_inverse=True)
    falling_prices, price_rank = np.unique(-price, return_inverse=True)
    supply = _Stack(batch.capacity.T, island[network.generator_bus], cost_rank, count)
    demand = _Stack(batch.deliverable.T, island[network.load_bus], price_rank, count)
    # At each cost, the lesser of what is offered for it and what is wanted at it can be traded.
    ranks_that_pay = np.searchsorted(falling_prices, -costs, "right")
    traded = np.minimum(supply.before[:, 1:], demand.before[:, ranks_that_pay]).max(axis=1)
    return supply.first(traded), demand.first(traded)


class _Stack:
    """The `mw` (elements, states) of each `island` (elements, states), piled up by `rank` (elements,)."""

    def __init__(self, mw: Floats, island: Ints, rank: Ints, count: int) -> None:
        ranks = int(rank.max()) + 1
        self._mw = mw
        self._group = island * ranks + rank[:, None]
        self._by_rank = group_totals(mw, self._group, count * ranks).reshape(count, ranks, -1)
        # (islands, ranks + 1, states): the MW of all earlier ranks.
        self.before = np.pad(self._by_rank.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))

    def first(self, total: Floats) -> Floats:
        """(elements, states): each element's part of the first `total` (islands, states) MW."""
        taken = np.clip(total[:, None] - self.before[:, :-1], 0, self._by_rank)
        share = np.where(total[:, None] >= self.before[:, 1:], 1.0, ratio(taken, self._by_rank))
        return self._mw * of_own_group(share.reshape(-1, share.shape[2]), self._group)


@lru_cache(maxsize=4)
def _circuit(network: Network) -> Circuit | None:
    """Where every line is controllable, equal reactances give the flows with the least Σ flow²."""
    if network.controllable[network.in_service].all():
        lines = len(network.from_bus)
        network = replace(network, controllable=np.zeros(lines, bool), reactance=np.ones(lines))
    try:
        return Circuit(network)
    except SingularCircuit:
        return None
