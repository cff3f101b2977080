"""The dispatch of many states at once. Each is the one that `FlowModel.dispatch` gives for that state alone."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from promaps._types import Bools, Floats

from .linear.unshared import collecting_unshared
from .merit_order import Dispatches, flows_of, merit_order
from .model import FlowModel
from .network import NOISE, Batch, UnsolvedState
from .profit import PricedNetwork
from .redispatch import Redispatch
from .ties.joining import Joiner

# The time per state, as a multiple of that of the merit order.
_REDISPATCH_EFFORT = 10
_OPTIMISER_EFFORT = 400


class BatchDispatcher:
    """For a linear flow model. It says what is served. The merit order serves that where the lines allow, else
    `Redispatch`, and what is left goes to the model state by state.
    """

    def __init__(self, model: FlowModel) -> None:
        self._model = model
        network = model.network
        self._joiner = Joiner(network) if network.ties else None
        self._whole = whole = self._joiner.network_with() if self._joiner else network
        minds_losses = isinstance(whole, PricedNetwork) and whole.loss_cost[: len(whole.from_bus)].any()
        controllable = whole.controllable[whole.in_service]
        chooses_links = controllable.any() and not controllable.all()
        self._by_merit = not (minds_losses or chooses_links)
        self._redispatch = Redispatch(whole)

    def dispatches(self, batch: Batch) -> tuple[Dispatches, int]:
        """The dispatches, and their effort in states of the merit order. Raises `UnsolvedState`."""
        dispatches, settled, effort = self._all_at_once(batch)
        solved: dict[bytes, int] = {}
        for row in np.flatnonzero(~settled).tolist():
            state = batch.take(slice(row, row + 1)).without_unused_lines()
            key = np.concatenate(
                [state.lines[0], state.capacity[0], state.demand[0], state.deliverable[0]]
            ).tobytes()
            if (same := solved.setdefault(key, row)) != row:
                for mw in dispatches:
                    mw[row] = mw[same]
                continue
            try:
                dispatch = self._model.dispatch(state)
            except UnsolvedState as error:
                raise UnsolvedState(row, error.cause) from None
            dispatches.served[row] = state.demand[0] - dispatch.shortage
            dispatches.output[row] = dispatch.figures["output_mw"]
            dispatches.flow[row] = dispatch.figures["flow_mw"]
        return dispatches, effort + _OPTIMISER_EFFORT * len(solved)

    def _all_at_once(self, batch: Batch) -> tuple[Dispatches, Bools, int]:
        if not self._by_merit:
            return Dispatches.zeros(self._whole, len(batch)), np.zeros(len(batch), bool), len(batch)
        served = batch.demand - self._model.shortage(batch)
        batch = replace(batch, deliverable=served)
        is_whole = np.ones(len(batch), bool)
        if self._joiner:
            joined = self._joiner.joined(batch.lines)
            is_whole = joined.split[batch.topology] == 0
            capacity = batch.capacity * joined.generators[batch.topology]
            batch = replace(batch, lines=joined.lines, capacity=capacity)
        any_price = np.full(served.shape[1], np.inf)
        dispatches, carried = merit_order(self._whole, batch, self._whole.generation_cost, any_price)
        serves_it = (served - dispatches.served <= NOISE * batch.demand).all(axis=1)
        settled = carried & serves_it & is_whole
        if len(rest := np.flatnonzero(~settled & is_whole)):
            with suppress(UnsolvedState):  # the model then has its turn
                dispatches.output[rest], dispatches.flow[rest], settled[rest] = self._congested(
                    batch.take(rest)
                )
        return dispatches._replace(served=served), settled, len(batch) + _REDISPATCH_EFFORT * len(rest)

    def _congested(self, batch: Batch) -> tuple[Floats, Floats, Bools]:
        with collecting_unshared() as unshared:
            output, proven = self._redispatch.outputs(batch)
        flow, carried = flows_of(self._whole, batch, output, batch.deliverable)
        return output, flow, proven & carried & (not unshared)
