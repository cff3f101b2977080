"""The fast path in numpy alone: a certificate first, then the batched solver for the states that it leaves."""

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.flow.certificate.certifier import Certifier
from promaps.flow.certificate.circuit import Circuit
from promaps.flow.certificate.topologies import Topologies
from promaps.flow.network import FEASIBLE, Batch

from . import congested
from .answers import Answers

_MANY_LINES = 1000
_TOPOLOGY_CELLS = 1 << 18  # states × lines at once, on a grid of many lines
_SOLVER_CELLS = 1 << 17  # states × variables at once, in the batched solver
_FEWEST_AT_ONCE = 16  # states
_LEAST_DEMAND_MW = 1e-6  # keeps the tolerance above 0
_ROUNDING = 1e-12  # a load that lacks a smaller share than this does not set a price


def settle(proofs: Certifier, batch: Batch, priced: bool = False, optimise: bool = True) -> Answers:
    """Solve the states of `batch`. Prices are found only if `priced`.

    Without `optimise`, the states that the certificate leaves stay unsettled.
    """
    lines = proofs.circuit.lines
    if lines < _MANY_LINES:
        return _settle(proofs, batch, priced, optimise)
    # Each line that is out in any topology costs a dense row, so a large grid takes a few states at a time.
    step = max(_TOPOLOGY_CELLS // lines, 1)
    parts = []
    for first in range(0, len(batch), step):
        part = batch.take(slice(first, first + step)).without_unused_lines()
        parts.append(_settle(proofs, part, priced, optimise))
    return Answers(
        served=np.concatenate([part.served for part in parts]),
        settled=np.concatenate([part.settled for part in parts]),
        price=np.concatenate([part.price for part in parts]),
    )


def _settle(proofs: Certifier, batch: Batch, priced: bool, optimise: bool) -> Answers:
    """The certifier's arrays have the states on their last axis, and the solver's have them on their first."""
    circuit = proofs.circuit
    topologies = Topologies(circuit, batch.lines)
    demand, deliverable = batch.demand.T, batch.deliverable.T
    capacity = circuit.plant_capacity(batch.capacity)
    usable = proofs.usable(capacity, deliverable)
    tolerance = FEASIBLE * np.maximum(demand.sum(axis=0), _LEAST_DEMAND_MW)

    variables, settled = proofs.relax(topologies, batch.topology, usable, deliverable, tolerance)
    served = variables[circuit.served]
    if (deliverable != demand).any():
        # Pro rata sharing is the rule's answer only among loads that are connected in full or not at all.
        settled &= ~((served < deliverable) & (deliverable < demand)).any(axis=0)
    price = np.zeros((len(batch), 0))
    if priced:
        short = served < (1 - _ROUNDING) * deliverable
        price = _plate_prices(circuit, topologies.island[batch.topology], short.T)
        price[:, circuit.plant_bus] *= (usable == capacity).T  # a plant that fills its lines has more to give

    if not optimise:
        return Answers(served.T, settled, price)

    unsettled = np.flatnonzero(~settled & topologies.sound[batch.topology])
    step = max(_SOLVER_CELLS // circuit.variables, _FEWEST_AT_ONCE)
    for first in range(0, len(unsettled), step):
        some = unsettled[first : first + step]
        states = congested.CongestedStates(
            topology=batch.topology[some],
            start=np.ascontiguousarray(variables[:, some].T),
            capacity=capacity[:, some].T,
            deliverable=batch.deliverable[some],
            demand=np.ascontiguousarray(batch.demand[some]),
            tolerance=tolerance[some],
        )
        optima = congested.solve(topologies, states)
        settled[some] = optima.solved
        served[:, some] = optima.variables[:, circuit.served].T
        if priced:
            _set_prices(price, some, circuit, optima.gain)
    return Answers(served.T, settled, price)


def _plate_prices(circuit: Circuit, island: Ints, short: Bools) -> Floats:
    """(states, buses): the highest cost among the loads `short` (states, loads) in each bus's `island`."""
    network = circuit.network
    states = np.arange(len(island))[:, None]
    highest = np.zeros((len(island), island.max() + 1))
    np.maximum.at(highest, (states, island[:, network.load_bus]), network.interruption_cost * short)
    return highest[states, island]


def _set_prices(price: Floats, states: Ints, circuit: Circuit, gain: Floats) -> None:
    """One MW more from a plant gains the price at its bus. One MW more to a load gains its cost, less that price."""
    cost = circuit.network.interruption_cost
    gain = gain * (cost.max() or 1.0)
    price[np.ix_(states, circuit.plant_bus)] = gain[:, circuit.generation]
    price[np.ix_(states, circuit.network.load_bus)] = cost - gain[:, circuit.served]
