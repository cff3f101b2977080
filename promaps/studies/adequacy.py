"""Generation adequacy: can the generators meet the total demand, whatever the network?"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from promaps._numbers import written_out
from promaps.grid import Grid, Profile
from promaps.grid.checks import listed
from promaps.grid.conditions import check_level, conditions
from promaps.methods.convolution import TOLERANCE, LossOfLoad, OutageTable, loss_of_load_indices
from promaps.methods.method import check_share
from promaps.methods.sense import GENERATION, watched
from promaps.results.adequacy import demand_mwh, in_ppm
from promaps.results.interval import ErrorKind, Interval
from promaps.results.study import Study

from .margins import Margin, StateMargins, margins

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Adequacy(Study):
    """What `promaps.adequacy` returns: the loss-of-load indices, and the capacity outage table behind them.

    `bounds` is None if the indices are exact. Otherwise it has a row for each index, with its proven `low` and
    `high`. The reserve margin is taken at the peak demand. The largest unit is the one whose loss leaves the least
    capacity to spare. Both are given for the worst operating state, and `margins` lists them for every one.
    """

    kind: ClassVar[str] = "adequacy"

    lolp: float
    lole_hours_per_year: float
    lole_days_per_year: float
    lolf_per_year: float
    eens_mwh_per_year: float
    eens_ppm: float
    reserve_mw: float
    reserve_margin: float
    largest_unit_mw: float
    reserve_less_largest_unit_mw: float
    largest_unit_criterion: str  # "met" or "not met"
    outage_table: pd.DataFrame
    margins: pd.DataFrame
    bounds: pd.DataFrame | None = None

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        data.setdefault("bounds", None)
        return data


@watched(GENERATION)
def adequacy(
    grid: Grid,
    *,
    profile: Profile | None = None,
    level: float = 1.0,
    out: Iterable[str] = (),
    tolerance: float = TOLERANCE,
) -> Adequacy:
    """Find whether there is enough generation for the total demand, if the network is ignored (Çağlar 2016).

    The loss-of-load probability (LOLP) is the chance that the available capacity is below the demand, averaged over
    the hours. The expected energy not supplied (EENS) is the expected shortfall, summed over the year. The
    loss-of-load expectation (LOLE) in days counts each day at its riskiest hour.

    The indices are exact, unless the capacities can add up to too many different totals. They then come with proven
    bounds, and those of LOLP and EENS differ by at most the share `tolerance`.
    """
    check_share("tolerance", tolerance, math.inf)
    level, held = check_level(level), listed(out)
    answer = loss_of_load_indices(grid, profile=profile, level=level, out=held, tolerance=tolerance)
    states = conditions(grid, held, profile)
    indices = answer.indices
    by_state = margins(grid, states, level)
    peak = min((each.peak for each in by_state), key=lambda margin: margin.reserve_margin)
    tightest = min(
        (each.tightest for each in by_state), key=lambda margin: margin.reserve_less_largest_unit_mw
    )
    return Adequacy(
        case=grid.name or "grid",
        currency=grid.currency,
        notes=(*answer.notes, *_margin_notes(grid, profile, peak, tightest), *_area_notes(grid), *grid.notes),
        settings=answer.settings,
        lolp=indices["lolp"].value,
        lole_hours_per_year=indices["lole_hours_per_year"].value,
        lole_days_per_year=indices["lole_days_per_year"].value,
        lolf_per_year=indices["lolf_per_year"].value,
        eens_mwh_per_year=indices["eens_mwh_per_year"].value,
        eens_ppm=in_ppm(indices["eens_mwh_per_year"], float(demand_mwh(grid, profile, level).sum())).value,
        reserve_mw=peak.reserve_mw,
        reserve_margin=peak.reserve_margin,
        largest_unit_mw=tightest.largest_unit_mw,
        reserve_less_largest_unit_mw=tightest.reserve_less_largest_unit_mw,
        largest_unit_criterion="met" if tightest.reserve_less_largest_unit_mw >= 0 else "not met",
        margins=_margin_table(by_state),
        outage_table=_outage_table(answer, by_operating_state=bool(grid.operating_states)),
        bounds=_bounds(indices),
    )


def _area_notes(grid: Grid) -> list[str]:
    if len({bus.area for bus in grid.buses} - {None}) < 2:
        return []
    return [
        "These figures are the whole system's. For each area's, use assess (in Python, result.adequacy); "
        "with --flow copperplate it too ignores the network."
    ]


def _margin_notes(grid: Grid, profile: Profile | None, peak: Margin, tightest: Margin) -> list[str]:
    """When the margins are taken, if there is a choice."""
    if profile is None and not grid.operating_states:
        return []

    def moment(margin: Margin) -> str:
        when = f" in the operating state {margin.operating_state!r}" if grid.operating_states else ""
        facts = f"the demand is {written_out(margin.demand_mw)} MW"
        if profile is not None and margin.hour is not None:
            when += f" in hour {margin.hour:,} of the profile"
            if rated := [
                each.capacity_mw for each in grid.generators if each.in_service and each.name in profile.mw
            ]:
                facts += (
                    " and the generators that follow the profile, such as wind and sun, give "
                    f"{written_out(margin.hourly_capacity_mw)} of their {written_out(sum(rated))} MW"
                )
        return f"{when}, when {facts}."

    return [
        f"The reserve and its margin are taken at the peak{moment(peak)}",
        f"The loss of the largest unit leaves least{moment(tightest)}",
    ]


def _margin_table(by_state: Sequence[StateMargins]) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for each in by_state:
        rows.append({"moment": "peak", **each.peak._asdict()})
        if each.tightest != each.peak:
            rows.append({"moment": "tightest", **each.tightest._asdict()})
    return pd.DataFrame(rows).set_index(["operating_state", "moment"])


def _bounds(indices: dict[str, Interval]) -> pd.DataFrame | None:
    import pandas as pd

    if all(interval.kind is ErrorKind.EXACT for interval in indices.values()):
        return None
    rows = [{"low": interval.low, "high": interval.high} for interval in indices.values()]
    return pd.DataFrame(rows, pd.Index(list(indices), name="figure"))


def _outage_table(answer: LossOfLoad, by_operating_state: bool) -> pd.DataFrame:
    import pandas as pd

    frames = {name: _frame(table) for name, table in answer.outage_tables.items()}
    if by_operating_state:
        return pd.concat(frames, names=["operating_state"])
    return next(iter(frames.values()))


def _frame(table: OutageTable) -> pd.DataFrame:
    """A row per outage, the smallest first."""
    import pandas as pd

    columns = {
        "capacity_mw": table.capacity_mw,
        "probability": table.probability,
        "frequency_per_year": table.frequency,
        "cumulative_probability": np.minimum(table.probability.cumsum(), 1),
        "cumulative_frequency_per_year": table.cumulative_frequency,
    }
    outage_mw = (table.installed_mw - table.capacity_mw[::-1]).round(9) + 0.0  # adding 0 turns −0 into 0
    rows = {name: values[::-1] for name, values in columns.items()}
    return pd.DataFrame(rows, pd.Index(outage_mw, name="outage_mw"))
