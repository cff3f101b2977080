"""The registry of flow models: from the user's `flow` and `solver` to a `FlowModel`.

A new way to solve the linear flows is a line in `SOLVERS` and in `_FOR_PROFIT`.
A model with physics of its own is a line in `OTHER_FLOWS`,
which names a function from a grid to the model. It also needs a line in names.py, from which the
command takes its choices and the report its description.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

from promaps.errors import InputError, nearest
from promaps.grid import Grid
from promaps.grid.ties import as_given

from .fast.model import FastFlow
from .kept import kept_network
from .linear.highs import HighsFlow
from .linear.record import RecordFlow
from .merit_order import MeritOrderFlow
from .model import FlowModel
from .network import LINEAR_FLOWS, Network
from .profit import PricedNetwork, Profit, Tariff
from .solved import with_solved_states
from .ties.model import ModelMaker, model_of


def _ac_flow(grid: Grid) -> FlowModel:
    from .ac import AcFlow, AcNetwork  # only a run that uses them pays for the import

    return model_of(AcNetwork.of(grid), cast(ModelMaker, AcFlow))


SOLVERS: dict[str, Callable[[Network], FlowModel]] = {
    "fast": FastFlow,
    "highs": HighsFlow,
    "cvxpy": RecordFlow,
}

_FOR_PROFIT = {"fast": MeritOrderFlow, "highs": HighsFlow, "cvxpy": RecordFlow}

OTHER_FLOWS: dict[str, Callable[[Grid], FlowModel]] = {
    "ac": _ac_flow,
}


def flow_model(
    grid: Grid,
    flow: str | None = None,
    solver: str = "fast",
    objective: Profit | None = None,
    one_state: bool = False,
) -> FlowModel:
    """The model that solves the grid's states. All solvers agree."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid: needs a Grid, not {grid!r}; promaps.read makes one from a name or a path")
    _check_choice("solver", solver, tuple(SOLVERS))
    if objective is not None and not isinstance(objective, Profit):
        raise InputError(
            f"objective: needs a Profit, or None for the least interruption cost, not {objective!r}"
        )
    if flow is not None:
        _check_choice("flow", flow, (*LINEAR_FLOWS, *OTHER_FLOWS))

    if flow in OTHER_FLOWS:
        if objective is not None or solver != "fast":
            raise InputError(
                f"{flow} flow sheds at the least cost, with a solver of its own; give no objective or solver"
            )
        return with_solved_states(OTHER_FLOWS[flow](grid))
    network = kept_network(grid, flow)
    if objective is not None:
        if network.order.stages > 1:
            raise InputError(
                "objective: profit sheds what pays least, and cannot keep to the loads' priorities; "
                "empty the column priority, or give no objective"
            )
        tariff = Tariff.of(objective, as_given(grid))
        make = partial(_FOR_PROFIT[solver], objective=tariff.objective(network))
        return model_of(PricedNetwork.priced(network, tariff), make)
    if one_state and solver == "fast":
        return model_of(network, partial(FastFlow, one_state=True))
    return with_solved_states(model_of(network, SOLVERS[solver]))


def _check_choice(option: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise InputError(f"{option}: {given!r} is not one of {', '.join(choices)}{nearest(given, choices)}")
