"""The shortages of solved states, kept from one call to the next for online use (Digernes et al., section 5).

A shortage depends only on the network and on the state's row of a `Batch`: the lines, the capacities and the demands.
A state is known by a digest of those. So it is found again after a change to a rate, to what is known to be down, or
to the method. A change to a demand or a rating gives other digests, so nothing that is kept is ever out of date.

The states that a model finds `obvious` are not kept, since they are solved sooner than they would be found.
"""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from itertools import compress, pairwise
from typing import Any

import numpy as np

from promaps._types import Bools, Floats, Ints

from .digests import digests_of
from .kept import content_of
from .limit import Limit
from .linear.unshared import collecting_unshared, report_unshared
from .model import Dispatch, FlowModel, Prices
from .network import Batch, UnsolvedState

_MOST_BYTES = 128 << 20
_BYTES_PER_STATE = 200  # for its key and its place in the dictionary
_SHORT_LOAD = np.dtype([("load", np.int32), ("mw", np.float64)])


class SolvedStates:
    """Packed shortages by key, for any thread. When it is full, those that were used longest ago make room."""

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self._most_bytes = most_bytes
        self._bytes = 0
        self._packed: OrderedDict[bytes, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, keys: Sequence[bytes]) -> list[bytes | None]:
        with self._lock:
            for key in keys:
                if key in self._packed:
                    self._packed.move_to_end(key)
            return [self._packed.get(key) for key in keys]

    def keep(self, keys: Sequence[bytes], shortages: Sequence[bytes]) -> None:
        with self._lock:
            for key, packed in zip(keys, shortages, strict=True):
                if key not in self._packed:
                    self._packed[key] = packed
                    self._bytes += _BYTES_PER_STATE + len(packed)
            while self._bytes > self._most_bytes:
                _, packed = self._packed.popitem(last=False)
                self._bytes -= _BYTES_PER_STATE + len(packed)


_IN_USE: ContextVar[SolvedStates | None] = ContextVar("solved_states", default=None)


@contextmanager
def keeping(solved: SolvedStates) -> Iterator[None]:
    """The runs that this thread starts within the block look their states up in `solved`, and add to it."""
    token = _IN_USE.set(solved)
    try:
        yield
    finally:
        _IN_USE.reset(token)


def with_solved_states(model: FlowModel) -> FlowModel:
    """For a `model` whose shortages follow from its network alone. Outside `keeping`, it stays as it is."""
    solved = _IN_USE.get()
    return model if solved is None else KeptFlow(model, solved)


class KeptFlow(FlowModel):
    """Asks a model for the shortages of new states only, and passes every other question on to it."""

    def __init__(self, model: FlowModel, solved: SolvedStates) -> None:
        super().__init__(model.network)
        self._model, self._solved = model, solved
        self._network_digest = sha256(repr(content_of(model.network)).encode()).digest()
        self.lumps, self.effort, self.certain = model.lumps, model.effort, model.certain
        self.names_limits, self.notes = model.names_limits, model.notes

    def __reduce__(self) -> tuple[Any, ...]:
        return with_solved_states, (self._model,)  # the states stay in this process

    def shortage(self, batch: Batch) -> Floats:
        shortage, is_obvious = self.obvious(batch)
        rows = np.flatnonzero(~is_obvious)
        keys = [self._network_digest + digest for digest in digests_of(batch.take(rows))]
        found = self._solved.find(keys)
        shortage[rows] = _unpacked([packed or b"" for packed in found], batch.demand.shape[1])

        is_new = [packed is None for packed in found]
        if any(is_new):
            shortage[rows[is_new]] = self._solve_and_keep(batch, rows[is_new], list(compress(keys, is_new)))
        return shortage

    def _solve_and_keep(self, batch: Batch, rows: Ints, keys: Sequence[bytes]) -> Floats:
        try:
            with collecting_unshared() as unshared:
                shortage = self._model.shortage(batch.take(rows).without_unused_lines())
        except UnsolvedState as error:
            raise UnsolvedState(int(rows[error.row]), error.cause) from None
        for loads in unshared:
            report_unshared(loads)
        if not unshared:  # else a later call would miss the warning
            self._solved.keep(keys, _packed(shortage))
        return shortage

    def obvious(self, batch: Batch) -> tuple[Floats, Bools]:
        return self._model.obvious(batch)

    @property
    def scales(self) -> bool:
        return self._model.scales

    @property
    def finds_uncongested(self) -> bool:
        return self._model.finds_uncongested

    def dispatch(self, batch: Batch) -> Dispatch:
        return self._model.dispatch(batch)

    def binding_limits(self, batch: Batch) -> list[tuple[Limit, ...]]:
        return self._model.binding_limits(batch)

    def prices(self, batch: Batch) -> Prices | None:
        return self._model.prices(batch)

    def piece(self, states: int) -> int:
        return self._model.piece(states)

    def carried(self, lines: Floats, capacity: Floats, demand: Floats) -> Floats:
        return self._model.carried(lines, capacity, demand)

    def uncongested(
        self, lines: Floats, capacity: Floats, demand: Floats, levels: Floats
    ) -> tuple[Bools, Floats]:
        return self._model.uncongested(lines, capacity, demand, levels)


def _packed(shortage: Floats) -> list[bytes]:
    """By state: the loads that are short, with their MW."""
    state, load = np.nonzero(shortage)
    entries = np.empty(len(state), _SHORT_LOAD)
    entries["load"], entries["mw"] = load, shortage[state, load]
    whole = entries.tobytes()
    edges = np.searchsorted(state, np.arange(len(shortage) + 1)) * _SHORT_LOAD.itemsize
    return [whole[start:end] for start, end in pairwise(edges.tolist())]


def _unpacked(packed: Sequence[bytes], loads: int) -> Floats:
    """(states, loads)."""
    entries = np.frombuffer(b"".join(packed), _SHORT_LOAD)
    counts = np.array([len(each) for each in packed], np.intp) // _SHORT_LOAD.itemsize
    shortage = np.zeros((len(packed), loads))
    shortage[np.repeat(np.arange(len(packed)), counts), entries["load"]] = entries["mw"]
    return shortage
