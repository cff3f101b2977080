"""What causes the energy not supplied: units, cuts and line limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from promaps._types import Floats, Ints
from promaps.errors import InputError
from promaps.grid import Grid
from promaps.methods.assess import assess
from promaps.methods.auto import Auto, listing
from promaps.methods.exact import Exact
from promaps.methods.problem import Method
from promaps.methods.setup import problem_of
from promaps.methods.states.bottlenecks import Bottlenecks
from promaps.methods.states.components import Weathered
from promaps.methods.states.importance import importances, minimal, shares
from promaps.methods.states.left_out import unknown
from promaps.methods.states.reweigh import Reweighing
from promaps.methods.states.space import Space
from promaps.methods.truncated import Truncated
from promaps.results.result import Result
from promaps.results.study import Study

from .intervals import names

if TYPE_CHECKING:
    import pandas as pd

_IMPORTANCES = ["unavailability", "birnbaum_mwh_per_year", "fussell_vesely", "risk_achievement"]
_SENSITIVITIES = [
    "failure_rate_per_year",
    "repair_hours",
    "ens_per_failure_mwh",
    "ens_per_repair_hour_mwh_per_year",
    "failure_elasticity",
    "repair_elasticity",
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Causes(Study):
    """The causes of one delivery point's ENS, or of the system's. `promaps.causes` makes it."""

    kind: ClassVar[str] = "causes"

    delivery_point: str | None
    method: str
    flow: str
    states: int
    ens_mwh_per_year: float
    left_out_ens_mwh_per_year: float  # the most that the states left out can add
    left_out_probability: float
    nothing_out_share: float
    units: pd.DataFrame
    sensitivities: pd.DataFrame
    cuts: pd.DataFrame
    lines: pd.DataFrame


def causes(
    grid: Grid, method: Method | None = None, *, delivery_point: str | None = None, **options: Any
) -> Causes:
    """Each unit's share, importance and sensitivities, the critical cuts, and the lines that hold back supply.

    All come from one run of `Exact` or `Truncated`, with the `options` of `assess`.
    """
    import pandas as pd

    result = _run(grid, method, options)
    column, record = result._column(delivery_point), result._states()
    space = record.states
    assert isinstance(space, Space)
    weighing, mw = Reweighing(space), record.mean_shortage(column)
    short = np.flatnonzero(mw)
    mwh, ens = result._sums.year * mw[short], float(result._sums.ens[column])

    share = pd.Series(shares(weighing, short, mwh), dtype=float).rename_axis("unit")
    share = share.iloc[np.argsort(-(share / (ens or 1)).round(12).to_numpy(), kind="stable")]
    figures = pd.DataFrame.from_dict(importances(weighing, short, mwh), orient="index")
    figures = figures.reindex(index=share.index, columns=_IMPORTANCES + _SENSITIVITIES).astype(float)
    intact = float(mwh[np.diff(weighing.events(short).indptr) == 0].sum())
    failed = _failed(result, space, column)
    return Causes(
        case=grid.name or "grid",
        currency=grid.currency,
        notes=(*result.notes, *_notes(result, space, options)),
        _settings={**result._settings, "level": result.level},
        delivery_point=None if delivery_point is None else str(delivery_point),
        method=result.method,
        flow=result.flow,
        states=result.states,
        ens_mwh_per_year=ens,
        left_out_ens_mwh_per_year=float(result._high.ens[column]) - ens if result._high else 0.0,
        left_out_probability=float(unknown(space).probability[0]),
        nothing_out_share=intact / ens if ens else np.nan,
        units=pd.DataFrame({"share": share / (ens or np.nan), "ens_mwh_per_year": share}).join(
            figures[_IMPORTANCES]
        ),
        sensitivities=figures[_SENSITIVITIES],
        cuts=_cuts(result, weighing, failed, mw),
        lines=_lines(result, space, failed, options.get("objective") is None),
    )


def _run(grid: Grid, method: Method | None, options: dict[str, Any]) -> Result:
    if "out" in options:
        options["out"] = names(options["out"])  # an iterator would be spent in choosing the method
    method = method or Auto()
    if isinstance(method, Auto):
        method = listing(
            problem_of(grid, **{k: v for k, v in options.items() if k != "level"}), method.tolerance
        )
    if isinstance(method, Exact | Truncated) and (result := assess(grid, method, **options))._record:
        return result
    raise InputError(
        f"method: causes needs a table of states, and {method.name} keeps none here; "
        "use Truncated (--method truncated)"
    )


def _failed(result: Result, space: Space, column: int) -> list[Ints]:
    """By operating state: the states in which the point, or any point, has failed; in some hour, if hourly."""
    problem = space.chain.problem
    found: list[Ints] = []
    for condition, (_, shortage) in zip(problem.conditions, result._states().parts, strict=True):
        least = problem.threshold * result.level * condition.demand * (condition.hours is None)
        entries = shortage.tocoo()
        counted = (entries.data > least[entries.col]) & ((entries.col == column) | (column == len(least)))
        found.append(np.flatnonzero(np.bincount(entries.row[counted], minlength=1) * (condition.share > 0)))
    return found


def _cuts(result: Result, weighing: Reweighing, failed: list[Ints], mw: Floats) -> pd.DataFrame:
    cuts = np.unique(np.concatenate([states[minimal(weighing, states)] for states in failed]))
    table = result._states()._table(cuts, mw[cuts]).rename(columns={"out": "cut"})
    table["ens_mwh_per_year"] = result._sums.year * table["probability"] * table["shortage_mw"]
    return table.sort_values("ens_mwh_per_year", ascending=False, kind="stable", ignore_index=True)


def _lines(result: Result, space: Space, failed: list[Ints], least_cost: bool) -> pd.DataFrame:
    import pandas as pd

    names, total = [], np.zeros((2, 0))
    if least_cost and result.flow != "ac" and len(space.chain.problem.flow.network.from_bus):
        search, names = Bottlenecks(space), [line.name for line in result.grid.lines]
        total = np.zeros((2, len(names)))
        conditions, parts = space.chain.problem.conditions, result._states().parts
        for condition, (share, shortage), short in zip(conditions, parts, failed, strict=True):
            total += share * search.probabilities(condition, result.level, shortage, short)
    columns = ["at_limit_probability", "binding_probability"]
    table = pd.DataFrame(total.T, pd.Index(names, name="line"), columns)
    return table.sort_values(columns[0], ascending=False, kind="stable")


def _notes(result: Result, space: Space, options: dict[str, Any]) -> list[str]:
    cases = {
        "Every figure is a sum over the kept states. A unit's Birnbaum importance can be off by the left-out "
        "ENS over the smaller of its availability and unavailability, and a line's probabilities can be low "
        "by the left-out probability.": not space.complete,
        "The units that share the weather are not independent: their importances include the bad weather "
        "that an outage is a sign of, and they have no sensitivities.": any(
            isinstance(part, Weathered) for part in space.chain.parts
        ),
        "The lines' probabilities are for the profile's hour of highest demand.": result.profile is not None,
        "The lines are not tested, since under the profit objective the shedding cost does not tell where a "
        "limit binds.": options.get("objective") is not None,
        "The lines are not tested under ac flow: an assessment reports the limits that bind.": result.flow
        == "ac",
    }
    return [note for note, applies in cases.items() if applies]
