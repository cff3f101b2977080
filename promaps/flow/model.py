"""The interface between methods and flow: capacities and demands in, shortages out."""

from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event

import numpy as np

from promaps._types import Bools, Floats

from .limit import Limit
from .network import Batch, Network

ABANDONED: ContextVar[Event | None] = ContextVar("abandoned", default=None)
"""Set once nobody waits for this thread's work. A slow model looks at it between states."""


@dataclass(frozen=True, eq=False)
class Prices:
    """How each state's least cost, Σ interruption cost × shortage, follows capacities and demands.

    They are the duals of the linear program. So any other state of the same topology costs at least

        cost  +  Σ generator × capacity lost  +  Σ load × demand added.

    The demand that counts here is what a load's own connection lets through; the rest costs its full price.
    A state that could not be priced has rows of NaN.

    With priorities there is no one cost, and that limit does not hold. A price then says only that a MW more or
    less matters, and is a rough guide to how much: it comes from the first stage (see `order`) that has one there.
    """

    generator: Floats  # (states, generators) the price at its bus, but at least 0
    load: Floats  # (states, loads) the price at its bus, but at most its interruption cost; may be negative


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One state in full."""

    shortage: Floats  # (loads,) MW
    figures: Mapping[str, Floats]  # by the name of a table of `Delivery`, such as "flow_mw"
    limits: tuple[Limit, ...] | None = None  # those that cause the shortage, if the model names them


class FlowModel:
    """Solves batches of states. It knows no probabilities, and the methods know nothing of it but this class.

    A new model is a subclass, and a line each in choose.py and names.py. It must
    - implement `shortage`, which is all that a method needs, and `dispatch`, which `deliver` shows;
    - give the same answer for a state whatever else is in the batch, and whatever it has solved before;
    - allow calls from several threads at once, and be picklable;
    - switch off `lumps`, `scales` and `certain` unless they hold for it. Methods skip work on the strength of them,
      so a false claim gives wrong figures. What counts as an equal role is for its `Network` to say.

    It may also offer the following. Each default claims nothing, so it costs only time or tightness.
    - `carried`, for tighter bounds on the states that are left out, but only if it sheds by `network.order`;
    - `uncongested`, with `finds_uncongested`, so that states with equal shortages are solved once;
    - `prices`, which guide sampling;
    - `binding_limits`, with `names_limits`, to say what causes each shortage;
    - `obvious`, for the states that it settles sooner than a kept answer could be found;
    - `effort` and `piece`, if it is slow, and `notes`.
    """

    lumps = True  # whether elements with equal roles in the network can swap places and change no shortage
    effort = 1  # the time per state, as a multiple of the usual; limits on states are divided by it
    certain = True  # else a shortage is NaN where no solution was found
    names_limits = False  # whether the model offers `binding_limits`
    notes: tuple[str, ...] = ()  # what every result that rests on the model must say

    def __init__(self, network: Network) -> None:
        self.network = network

    @property
    def scales(self) -> bool:
        """Whether a state that serves all its demands also serves them all scaled down by any one factor."""
        return not self.network.shift.any()

    @property
    def for_profit(self) -> bool:
        """Whether it may shed a load that could be served."""
        return False

    @property
    def finds_uncongested(self) -> bool:
        """Whether the model offers `uncongested`."""
        return False

    def shortage(self, batch: Batch) -> Floats:
        """(states, loads): the MW by which each load goes short; exactly 0 where it is served in full.

        Raises `UnsolvedState` for a state that cannot be solved.
        """
        raise NotImplementedError

    def obvious(self, batch: Batch) -> tuple[Floats, Bools]:
        """The `shortage` of the states that take next to no time, and which states those are."""
        return np.zeros(batch.demand.shape), np.zeros(len(batch), bool)

    def dispatch(self, batch: Batch) -> Dispatch:
        """The one state of `batch` in full. Raises `UnsolvedState` if it cannot be solved."""
        raise NotImplementedError

    def binding_limits(self, batch: Batch) -> list[tuple[Limit, ...]]:
        """For each state, the limits that cause its shortage."""
        raise NotImplementedError

    def prices(self, batch: Batch) -> Prices | None:
        """The marginal costs in each state, or None if the model has none."""
        return None

    def piece(self, states: int) -> int:
        """The states in a piece of work, where memory would allow `states`."""
        return states

    def carried(self, lines: Floats, capacity: Floats, demand: Floats) -> Floats:
        """(topologies, states): a factor on `demand` (loads,) that is proven to be served in full.

        Each row of `lines` (topologies, lines) is paired with each row of `capacity` (states, generators).
        Every smaller factor is served too. The factor need not be the largest; 0 proves nothing.
        Unlike a batch's, this `capacity` still holds the sources that a pair strands (see `forming`).

        The bounds take it that no state is worse, by `network.order`, than serving just this factor would be. So a
        model that does not shed by that order, or may miss its optimum, must keep this default.
        """
        return np.zeros((len(lines), len(capacity)))

    def uncongested(
        self, lines: Floats, capacity: Floats, demand: Floats, levels: Floats
    ) -> tuple[Bools, Floats]:
        """Where it is proven that no line binds at any of the falling `levels`, and the supply (states, levels) in MW.

        The first is (topologies, states), paired as in `carried`. Those with equal supplies have equal shortages.
        """
        raise NotImplementedError
