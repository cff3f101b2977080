"""The fast path: our own solvers first, and HiGHS for what is left.

A small grid goes to `plain`, which works on whole batches in numpy. A large one goes to the `compiled` kernel, state
by state. Each of them settles a state only with a proof of its optimum, so all three ways give the same shortages.

The kernel knows no priorities. It is given weights, and its answer counts where it serves all but the last priority in
full. No answer is better for those, and among all that serve them, the weights differ only by the last one's costs.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from promaps._types import Bools, Floats
from promaps.flow.certificate.certifier import Certifier, certifier
from promaps.flow.certificate.circuit import SingularCircuit
from promaps.flow.certificate.model import LinearFlow
from promaps.flow.linear.highs import HighsFlow
from promaps.flow.model import Dispatch, Prices
from promaps.flow.network import NOISE, Batch, Network, UnsolvedState

from . import plain
from .answers import Answers, no_answers
from .cheapest import cheapest_dispatch
from .compiled.layout import links

if TYPE_CHECKING:
    from .compiled.kernel import Kernel

_FEWEST_LINES = 200  # on a smaller grid, the compiled kernel seldom repays the second that it takes to load
# On a larger grid, HiGHS takes longer for one state than the kernel takes to load.
_MOST_LINES_FOR_HIGHS = 5000
_MOST_LINKS = 200  # lines that are controllable or have no reactance; each may cost the kernel a dense row
# An earlier stage's weight, in highest costs of the last. More would blur the ties among those.
_PRECEDENCE = 100


class FastFlow(LinearFlow):
    """With `one_state`, the model is made for a single state, which does not repay loading the compiled kernel."""

    def __init__(self, network: Network, one_state: bool = False) -> None:
        super().__init__(network)
        self._one_state = one_state
        self._large = suits_kernel(network)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_proofs", "_kernel")}

    @cached_property
    def _highs(self) -> HighsFlow:
        return HighsFlow(self.network)

    # A run with ties has more networks than the caches of these two hold. Neither can be pickled.

    @cached_property
    def _proofs(self) -> Certifier | None:
        return certifier(self.network)

    @cached_property
    def _kernel(self) -> "Kernel | None":
        return kernel_of(self.network)

    @property
    def screens(self) -> bool:
        """Phase shifts do not prevent that here, though they end `scales`."""
        return True

    def dispatch(self, batch: Batch) -> Dispatch:
        shortage = self.shortage(batch)[0]
        quick = cheapest_dispatch(self._proofs.circuit, batch, shortage) if self._proofs else None
        return quick or self._highs.dispatch_for(batch, shortage)

    def shortage(self, batch: Batch) -> Floats:
        served, settled, _ = self._settle(batch, priced=False)
        shortage = _to_shortage(served, batch.demand)
        if len(rest := np.flatnonzero(~settled)):
            try:
                shortage[rest] = self._highs.shortage(batch.take(rest))
            except UnsolvedState as error:
                raise UnsolvedState(int(rest[error.row]), error.cause) from None
        return shortage

    def obvious(self, batch: Batch) -> tuple[Floats, Bools]:
        """On a small grid, those that the certificate settles."""
        if self._large or not (len(batch) and self._proofs):
            return super().obvious(batch)
        served, settled, _ = plain.settle(self._proofs, batch, optimise=False)
        return _to_shortage(served, batch.demand), settled

    @property
    def finds_uncongested(self) -> bool:
        proofs = certifier(self.network) if self.scales and not self._large else None
        return proofs is not None and proofs.circuit.islands == 1

    def uncongested(
        self, lines: Floats, capacity: Floats, demand: Floats, levels: Floats
    ) -> tuple[Bools, Floats]:
        proofs = certifier(self.network)
        assert proofs
        return proofs.uncongested(lines, capacity, demand, levels)

    def prices(self, batch: Batch) -> Prices:
        network = self.network
        _, settled, price = self._settle(batch, priced=True)
        price[~settled] = np.nan
        return Prices(
            generator=np.maximum(price[:, network.generator_bus], 0),
            load=np.minimum(price[:, network.load_bus], network.interruption_cost),
        )

    def _settle(self, batch: Batch, priced: bool) -> Answers:
        """The choice of solver never depends on earlier work."""
        if not (self._large and len(batch)):
            return self._plain(batch, priced)
        if self._one_state:  # the kernel is loaded only where HiGHS would take longer still
            answers = self._plain(batch, priced)
            if answers.settled.all() or len(self.network.from_bus) < _MOST_LINES_FOR_HIGHS:
                return answers
        kernel = self._kernel
        if kernel is None:
            return self._plain(batch, priced)
        answers = kernel.settle(batch, priced)
        if self.network.order.stages > 1:
            self._redo_by_stages(answers, batch, priced)
        return answers

    def _redo_by_stages(self, answers: Answers, batch: Batch, priced: bool) -> None:
        """Replace the kernel's answers where they do not serve all but the last stage in full."""
        earlier = ~self.network.order.is_last
        is_short = (answers.served < batch.deliverable)[:, earlier].any(axis=1)
        rows = np.flatnonzero(is_short | ~answers.settled)
        for whole, part in zip(answers, self._plain(batch.take(rows), priced), strict=True):
            whole[rows] = part

    def _plain(self, batch: Batch, priced: bool) -> Answers:
        proofs = self._proofs if len(batch) else None
        return plain.settle(proofs, batch, priced) if proofs else no_answers(self.network, len(batch), priced)


def _to_shortage(served: Floats, demand: Floats) -> Floats:
    """In place, since a batch is large."""
    shortage: Floats = np.subtract(demand, served, out=served)
    shortage *= shortage > np.multiply(NOISE, demand, out=np.empty_like(shortage))
    return shortage


def suits_kernel(network: Network) -> bool:
    """Whether the network is large, and the angles decide nearly all of its flows."""
    lines, free = np.count_nonzero(network.in_service), np.count_nonzero(links(network))
    return bool(lines - free >= _FEWEST_LINES and free <= _MOST_LINKS)


@lru_cache(maxsize=4)
def kernel_of(network: Network) -> "Kernel | None":
    """The network's compiled solver, if it has one. It is kept here because it cannot be pickled."""
    from .compiled.kernel import Kernel

    try:
        return Kernel(_with_weights(network))
    except SingularCircuit:
        return None


def _with_weights(network: Network) -> Network:
    """The network without priorities, in which all loads before the last stage have one high cost."""
    order = network.order
    if order.stages == 1:
        return network
    high = _PRECEDENCE * (order.cost[order.is_last].max() or 1.0)
    return replace(network, priority=None, interruption_cost=np.where(order.is_last, order.cost, high))
