"""What a hybrid run need not sample: the enumerated states, and the copper plate.

With K the enumerated states, each index is split as

    Σ_all flow  =  Σ_K flow  +  (Σ_all plate − Σ_K plate)  +  Σ_not K (flow − plate).

Convolution gives Σ_all plate exactly, so only the last term is sampled: what the network adds outside K.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from promaps._types import Floats
from promaps.flow.choose import flow_model
from promaps.flow.model import FlowModel
from promaps.flow.network import Batch
from promaps.results.indices import Sums

from ..convolution import Convolution, NotConvolvable
from ..problem import Problem
from ..states.report import outcomes_of
from ..states.space import Space

Part = tuple[Sums, Sums | None]  # the year and, with a profile, its hours


class Plate(FlowModel):
    """The problem's states on a copper plate to which every load stays connected."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.flow.network)
        self.model = flow_model(problem.grid, "copperplate")

    @property
    def scales(self) -> bool:
        return True

    def shortage(self, batch: Batch) -> Floats:
        topology = np.zeros(len(batch), np.intp)
        return self.model.shortage(
            Batch(np.zeros((1, 0)), topology, batch.capacity, batch.demand, batch.demand)
        )


@dataclass(frozen=True, eq=False)
class Known:
    parts: Sequence[Sequence[Part]]  # by level and condition
    states: int
    control: Plate | None
    whole: bool  # nothing is left to sample
    note: str


def known(space: Space, levels: Sequence[float], control_variate: bool) -> Known:
    problem, kept = space.chain.problem, len(space)
    if space.complete:
        return Known(_summed(space, levels), kept, None, True, f"All {kept:,} states were summed exactly.")
    note = f"The likeliest states ({kept:,}) were summed exactly, and only the others sampled"
    if not control_variate:
        return Known(_summed(space, levels), kept, None, False, f"{note}.")
    plate = Plate(problem)
    try:
        convolution = Convolution(replace(problem, flow=plate.model), generation_only=True)
    except NotConvolvable as error:
        return Known(
            _summed(space, levels), kept, None, False, f"{note}. There is no control variate: {error}."
        )
    exact = [convolution.sums(level) for level in levels]
    if problem.flow.network.flow == "copperplate" and problem.flow.scales and not convolution.cut_off:
        return Known(exact, convolution.size, None, True, "A copper plate is solved exactly, by convolution.")
    flat = copy.copy(space)
    flat.chain = copy.copy(space.chain)
    flat.chain.problem = replace(problem, flow=plate)
    parts = [
        [_combined(*three) for three in zip(*by_condition, strict=True)]
        for by_condition in zip(_summed(space, levels), exact, _summed(flat, levels), strict=True)
    ]
    return Known(parts, kept, plate, False, f"{note}, for what they add to the exact copper plate.")


def _summed(space: Space, levels: Sequence[float]) -> list[list[Part]]:
    outcomes = [outcomes_of(space, condition, levels) for condition in space.chain.problem.conditions]
    return [[(outcome.sums, outcome.hourly) for outcome in level] for level in zip(*outcomes, strict=True)]


def _combined(own: Part, plate: Part, less: Part) -> Part:
    year, hours = (a and b and c and a + b + c * -1 for a, b, c in zip(own, plate, less, strict=True))
    assert year
    return year, hours
