"""The flow model of a network with ties. It hands each state to a model of the same network without them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.flow.limit import Limit
from promaps.flow.model import Dispatch, FlowModel, Prices
from promaps.flow.network import Batch, Network, UnsolvedState

from .joining import Joined, Joiner, Split

ModelMaker = Callable[[Network], FlowModel]

_KEPT_LINES = 100_000  # the models of split networks are kept until they have so many lines in all
_LINES_PER_MODEL = 100  # what a model costs in memory, besides its lines


def model_of(network: Network, make: ModelMaker) -> FlowModel:
    """The model that `make` gives, for a network with or without ties. `make` must be picklable."""
    return TiedFlow(network, make) if network.ties else make(network)


class _Alike(NamedTuple):
    """The states of a batch whose buses are split in the same way."""

    rows: Ints
    model: FlowModel
    batch: Batch


class TiedFlow(FlowModel):
    def __init__(self, network: Network, make: ModelMaker) -> None:
        super().__init__(network)
        self._make = make
        self._joiner = Joiner(network)
        self._whole = whole = make(self._joiner.network_with())
        self._split: dict[Split, FlowModel] = {}
        self.lumps, self.effort, self.certain = whole.lumps, whole.effort, whole.certain
        self.names_limits, self.notes = whole.names_limits, whole.notes

    def __reduce__(self) -> tuple[Any, ...]:
        return TiedFlow, (self.network, self._make)

    @property
    def scales(self) -> bool:
        return self._whole.scales

    @property
    def for_profit(self) -> bool:
        return self._whole.for_profit

    def piece(self, states: int) -> int:
        return self._whole.piece(states)

    def shortage(self, batch: Batch) -> Floats:
        shortage = np.zeros(batch.demand.shape)
        for rows, model, states in self._alike(batch, self._joiner.joined(batch.lines)):
            try:
                shortage[rows] = model.shortage(states)
            except UnsolvedState as error:
                raise UnsolvedState(int(rows[error.row]), error.cause) from None
        return shortage

    def obvious(self, batch: Batch) -> tuple[Floats, Bools]:
        shortage, is_obvious = super().obvious(batch)
        for rows, model, states in self._alike(batch, self._joiner.joined(batch.lines)):
            shortage[rows], is_obvious[rows] = model.obvious(states)
        return shortage, is_obvious

    def dispatch(self, batch: Batch) -> Dispatch:
        """It has no flows of ties. The figures of a bus that is split are those of its first live part."""
        ((_, model, state),) = self._alike(batch, self._joiner.joined(batch.lines))
        dispatch = model.dispatch(state)
        if dispatch.limits is None:
            return dispatch
        return replace(dispatch, limits=_at_home(dispatch.limits, model.network))

    def binding_limits(self, batch: Batch) -> list[tuple[Limit, ...]]:
        limits: list[tuple[Limit, ...]] = [()] * len(batch)
        for rows, model, states in self._alike(batch, self._joiner.joined(batch.lines)):
            for row, own in zip(rows.tolist(), model.binding_limits(states), strict=True):
                limits[row] = _at_home(own, model.network)
        return limits

    def prices(self, batch: Batch) -> Prices | None:
        joined = self._joiner.joined(batch.lines)
        generator, load = np.zeros(batch.capacity.shape), np.zeros(batch.demand.shape)
        for rows, model, states in self._alike(batch, joined):
            if (prices := model.prices(states)) is None:
                return None
            generator[rows], load[rows] = prices.generator, prices.load
        # A generator that is cut off is worth nothing, and a load that is cut off costs its full price.
        generator *= joined.generators[batch.topology]
        is_cut_off = ~joined.loads[batch.topology] & ~np.isnan(load)
        return Prices(generator, np.where(is_cut_off, self.network.interruption_cost, load))

    def carried(self, lines: Floats, capacity: Floats, demand: Floats) -> Floats:
        """Nothing is proven of a topology that splits a bus, or cuts off a generator or a load."""
        joined = self._joiner.joined(lines)
        is_whole = (joined.split == 0) & joined.generators.all(axis=1) & joined.loads.all(axis=1)
        carried = np.zeros((len(lines), len(capacity)))
        if is_whole.any():
            distinct, place = _distinct(joined.lines[is_whole])
            carried[is_whole] = self._whole.carried(distinct, capacity, demand)[place]
        return carried

    def _alike(self, batch: Batch, joined: Joined) -> Iterator[_Alike]:
        split = joined.split[batch.topology]
        for place in np.unique(split).tolist():
            rows = np.flatnonzero(split == place)
            states = batch.take(rows)
            used, topology = np.unique(states.topology, return_inverse=True)
            lines, distinct = _distinct(joined.lines[used])
            connected = joined.generators[states.topology]
            untied = replace(
                states,
                lines=lines,
                topology=distinct[topology],
                capacity=states.capacity * connected,
                deliverable=states.deliverable * joined.loads[states.topology],
                running=None if states.running is None else states.running * connected,
            )
            yield _Alike(rows, self._model(joined.splits[place]), untied)

    def _model(self, split: Split) -> FlowModel:
        if not split:
            return self._whole
        if (model := self._split.get(split)) is None:
            if len(self._split) * (self._joiner.lines + _LINES_PER_MODEL) > _KEPT_LINES:
                self._split = {}
            model = self._split[split] = self._make(self._joiner.network_with(split))
        return model


def _distinct(lines: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, and the place of each row among them. Many topologies differ only in their ties."""
    places: dict[bytes, int] = {}
    place = np.array([places.setdefault(row.tobytes(), len(places)) for row in lines], np.intp)
    _, first = np.unique(place, return_index=True)
    return lines[first], place


def _at_home(limits: tuple[Limit, ...], network: Network) -> tuple[Limit, ...]:
    """The limits, each at the bus that its part belongs to."""
    return tuple(dict.fromkeys(limit._replace(bus=int(network.home[limit.bus])) for limit in limits))
