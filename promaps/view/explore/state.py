"""Flows and shortages in one situation."""

from contextlib import suppress

from promaps._warnings import holding_warnings
from promaps.errors import SolverError
from promaps.grid.grid import elements
from promaps.methods.one_state import deliver
from promaps.results.delivery import Delivery, loading_of

from .bodies import Json
from .edits import EditedCase
from .figures import words_json
from .runs import Runs
from .situation import Situation, operating_state

_OF_DELIVER = ("flow", "objective", "solver")


def state_json(runs: Runs, case: EditedCase, situation: Situation) -> Json:
    state = _delivery(runs, case, situation)
    out_of_service = [element.name for element in elements(case.grid) if not element.in_service]
    out = dict.fromkeys([*situation.out, *out_of_service, *operating_state(case.grid, situation).out])
    return {**state.to_dict(), "out": list(out), "loading": loading_of(state), **words_json(state)}


def try_state(runs: Runs, case: EditedCase) -> None:
    """Raises what the flow model has against the case. That one state has no solution does not stop the others."""
    with suppress(SolverError), holding_warnings():
        _delivery(runs, case, runs.start)


def _delivery(runs: Runs, case: EditedCase, situation: Situation) -> Delivery:
    options = {name: value for name, value in runs.options.items() if name in _OF_DELIVER}
    if situation.hour is not None:
        options |= {"profile": runs.profile, "hour": situation.hour}
    return deliver(
        case.grid,
        out=situation.out,
        level=situation.level,
        operating_state=situation.operating_state,
        **options,
    )
