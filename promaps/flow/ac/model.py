"""The AC flow model: a power flow first, and the optimiser for the states that it leaves open.

Most states shed nothing, and any power flow within the limits proves that (see `power_flow`). Each of the others is an
optimal power flow for the least interruption cost, island by island (see `optimiser`), whose prices then say which
limits cause the shortage (see `limits`).
"""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from promaps._types import BASE_MVA, Bools, Floats
from promaps.flow.digests import digests_of
from promaps.flow.limit import Limit
from promaps.flow.model import ABANDONED, Dispatch, FlowModel
from promaps.flow.network import Batch, UnsolvedState

from .limits import binding, lacking
from .network import AcNetwork
from .optimiser import Optimiser, library
from .power_flow import power_flows
from .states import AcStates

_BUSES_AT_ONCE = 4000
_MOST_REMEMBERED = 20_000_000  # numbers
_NUMBERS_PER_ANSWER = 50  # the memory that it takes, besides its shortages


@dataclass(frozen=True, eq=False)
class AcAnswer:
    shed: Floats  # (loads,) the share of each demand; NaN where no solution was found
    limits: tuple[Limit, ...]


class AcFlow(FlowModel):
    """Without `shortcut`, every state goes to the optimiser."""

    network: AcNetwork
    effort = 50
    certain = False
    names_limits = True
    notes = (
        "Under ac flow a shortage is a local optimum: it can be delivered, but a smaller one may exist. So an upper "
        "bound holds for the least interruption cost, and all other bounds and errors hold for these optima.",
    )

    def __init__(self, network: AcNetwork, shortcut: bool = True) -> None:
        library()  # so that a missing casadi is reported before any work
        super().__init__(network)
        self._shortcut = shortcut
        self._remembered: dict[bytes, AcAnswer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return AcFlow, (self.network, self._shortcut)

    @property
    def scales(self) -> bool:
        return False  # less load may mean too high a voltage

    def piece(self, states: int) -> int:
        """Few enough to take seconds at most."""
        return min(states, max(_BUSES_AT_ONCE // self.network.buses, 1))

    def shortage(self, batch: Batch) -> Floats:
        shed = np.reshape([answer.shed for answer in self.answers(batch)], batch.demand.shape)
        shortage: Floats = batch.demand * shed
        return shortage

    def answers(self, batch: Batch) -> list[AcAnswer]:
        """They are remembered, since pilot runs and samples meet the same states again."""
        keys = digests_of(batch)
        found = {key: self._remembered[key] for key in keys if key in self._remembered}
        row_of_new = {key: row for row, key in enumerate(keys) if key not in found}
        rows = np.array(list(row_of_new.values()), np.intp)
        found.update(zip(row_of_new, self._solved(batch.take(rows)), strict=True))
        if len(self._remembered) * (batch.demand.shape[1] + _NUMBERS_PER_ANSWER) < _MOST_REMEMBERED:
            self._remembered |= found
        return [found[key] for key in keys]

    def _solved(self, batch: Batch) -> Iterator[AcAnswer]:
        step = self.piece(max(len(batch), 1))
        for first in range(0, len(batch), step):
            states = AcStates.of(self.network, batch.take(slice(first, first + step)))
            values, proven = self._power_flows(states)
            for row in range(len(states)):
                abandoned = ABANDONED.get()
                if abandoned is not None and abandoned.is_set():
                    raise CancelledError
                yield self._answer(states.take(np.array([row])), values[row], proven[row])

    def binding_limits(self, batch: Batch) -> list[tuple[Limit, ...]]:
        return [answer.limits for answer in self.answers(batch)]

    def dispatch(self, batch: Batch) -> Dispatch:
        """One state in full. An island that sheds nothing shows its cheapest dispatch."""
        network, layout = self.network, self.network.layout
        state = AcStates.of(network, batch)
        (values,), (proven,) = self._power_flows(state)
        answer = self._answer(state, values, proven)
        if np.isnan(answer.shed).any():
            raise UnsolvedState(0, "no AC solution within the limits was found, whatever is shed")
        live = state.island[0] >= 0
        short = answer.shed > state.lower[0, layout.shed]
        for buses in state.live_islands():
            if short[buses[network.load_bus]].any():
                continue
            cheapest = self._optimiser.dispatch(state, buses, values)
            if cheapest is not None:
                values = cheapest.values
        flow = state.flows(values[None]).total[0, : len(network.from_bus)]  # at the from-ends
        flow[network.controllable] = values[layout.link]
        figures = {
            "flow_mw": BASE_MVA * flow.real,
            "output_mw": BASE_MVA * values[layout.active],
            "flow_mvar": BASE_MVA * flow.imag,
            "output_mvar": BASE_MVA * values[layout.reactive],
            "voltage_pu": values[layout.voltage] * live,
            "angle_deg": np.degrees(values[layout.angle]),
            "shunt_mvar": BASE_MVA * network.shunt * values[layout.shunt] * values[layout.voltage] ** 2,
        }
        return Dispatch(batch.demand[0] * answer.shed, figures, answer.limits)

    def _power_flows(self, states: AcStates) -> tuple[Floats, Bools]:
        return power_flows(states) if self._shortcut else (states.start(), np.zeros(len(states), bool))

    def _answer(self, state: AcStates, values: Floats, proven: bool) -> AcAnswer:
        """Unless they are `proven`, the state's `values` are replaced by the optimum, island by island."""
        network, layout = self.network, self.network.layout
        shed = state.lower[0, layout.shed].copy()  # at first, only what cannot be delivered
        wanted = state.demand[0] > 0
        lacks_generation = wanted & (state.island[0, network.load_bus] < 0)
        limits: list[Limit] = []
        unproven_islands = [] if proven else state.live_islands()
        for buses in unproven_islands:
            loads = wanted & buses[network.load_bus]
            optimum = self._optimiser.shed(state, buses)
            if optimum is None:
                shed[loads] = np.nan
                continue
            np.copyto(values, optimum.values, where=buses[network.bus_of])
            short = loads & (optimum.values[layout.shed] > shed)
            shed[loads] = optimum.values[layout.shed][loads]
            if short.any():
                network_limits = binding(state, buses, optimum)
                limits += network_limits
                if not network_limits:
                    lacks_generation |= short
        if lacks_generation.any():
            limits += lacking(state, lacks_generation)
        return AcAnswer(shed, tuple(limits))

    @cached_property
    def _optimiser(self) -> Optimiser:
        return Optimiser(self.network)
