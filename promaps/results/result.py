"""The result of an assessment. It holds arrays, and makes tables when they are asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from promaps._html import AT_LEAST, AT_MOST, displayed
from promaps._types import HOURS_PER_YEAR, Floats
from promaps.errors import InputError
from promaps.grid import Grid, Profile
from promaps.markov import MarkovModel

from .adequacy import (
    EENS_PPM,
    HOURS_PER_DAY,
    LOLE_DAYS,
    LOLF,
    NOT_GIVEN,
    adequacy_to_dict,
    demand_mwh,
    in_ppm,
)
from .assessment import Assessment
from .figures import AllRows, Bounds, Figures, plain_rows
from .hourly import by_cell, by_period
from .indices import ADDITIVE, ENS, Sums
from .interval import Interval
from .leading_outage import LeadingOutage
from .reportable import Reportable, flagged, flat
from .workings import Workings

if TYPE_CHECKING:
    import pandas as pd
    import sparse

    from .state_table import BindingLimits, StateTable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Assessment, Reportable):
    """What `promaps.assess` returns: how often, how long and how badly each delivery point goes short.

    Begin with `delivery_points` and `system`, and use `interval` to see how sure a figure is.
    """

    kind: ClassVar[str] = "assess"

    grid: Grid
    method: str
    flow: str
    states: int
    level: float
    profile: Profile | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # what may make the figures wrong: from reading, the checks and the run
    settings: Mapping[str, Any] = field(default_factory=dict)  # the arguments of the run, as plain data
    _workings: Workings

    @property
    def case(self) -> str:
        """The grid's name."""
        return self.grid.name

    @property
    def currency(self) -> str:
        """The currency of the costs."""
        return self.grid.currency

    @property
    def year_hours(self) -> float:
        """The length of the year: 8,760 hours, unless a profile is itself the year."""
        return self._workings.sums.year

    @cached_property
    def figures(self) -> Figures:
        """Every index, for each delivery point, for each area and for the system."""
        return self._figures_of(self._workings.sums.indices())

    @cached_property
    def bounds(self) -> Bounds | None:
        """The proven intervals of a truncated run, or of one with `unconverged` states; else None."""
        workings = self._workings
        if workings.high is None:
            return None
        return Bounds(low=self._additive(workings.low or workings.sums), high=self._additive(workings.high))

    @property
    def standard_errors(self) -> Figures | None:
        """The standard errors of a sampled run, else None."""
        errors = self._workings.errors
        return None if errors is None else self._figures_of(errors)

    @property
    def operating_states(self) -> dict[str, Figures]:
        """The indices of each operating state, as if it lasted all year."""
        parts = self._workings.parts
        return {name: self._figures_of(sums.indices()) for name, (_, sums) in parts.items()}

    @property
    def operating_state_shares(self) -> dict[str, float]:
        """The share of the year that each operating state lasts."""
        return {name: share for name, (share, _) in self._workings.parts.items()}

    @property
    def lists_states(self) -> bool:
        """Whether the run has a `state_table`. Sampling, convolution and minimal cuts have none."""
        return self._workings.state_table is not None

    def model(self, delivery_point: str | None = None, *, area: str | None = None) -> MarkovModel:
        """The aggregated {functioning, failed} model of a delivery point, of an area, or of the system.

        A point that never fails has no way into `failed`, and one that is always short has none into `functioning`.
        The rate out of that state is then set to 1 per year, so that the model keeps its one stationary solution.
        That rate, and the state's mean duration, say nothing about the grid.
        """
        failed = self.interval("probability", delivery_point, area=area).value
        functioning = 1 - failed
        frequency = (
            self.interval("frequency_per_year", delivery_point, area=area).value
            * HOURS_PER_YEAR
            / self.year_hours
        )
        if frequency > 0 and functioning > 0:
            failure, repair = frequency / functioning, frequency / failed
        elif min(failed, functioning) < 1e-12:
            failure, repair = (0.0, 1.0) if failed < functioning else (1.0, 0.0)
        else:
            whole = "the system" if area is None else f"area {area}"
            raise InputError(
                f"{delivery_point or whole} is failed {failed:.3g} of the time, but no transition of a "
                "unit in the states assessed starts or ends that, so it has no two-state model"
            )
        return MarkovModel(np.array([[-failure, repair], [failure, -repair]]), ("functioning", "failed"))

    @property
    def shortage(self) -> sparse.COO:
        """The shortage in MW by operating state, grid state (the rows of `state_table`) and delivery point."""
        return self._states().shortage()

    @property
    def state_table(self) -> pd.DataFrame:
        """A row per grid state: what is out, its probability, frequency, duration and mean system shortage."""
        return self._states().table()

    def top_states(
        self, count: int = 10, delivery_point: str | None = None, *, area: str | None = None
    ) -> pd.DataFrame:
        """The states that add most to the ENS of a delivery point, of an area, or of the system."""
        return self._states().top(count, self._workings.columns.loads_in(self._column(delivery_point, area)))

    @property
    def limits_by_state(self) -> pd.DataFrame:
        """With ac flow: a row per limit that binds in a short state, with that state's probability and frequency."""
        import pandas as pd

        columns = ["out", "operating_state", "bus", "limit", "line", "probability", "frequency_per_year"]
        return pd.DataFrame(self._binding().by_state(), columns=columns)

    @property
    def limits_by_bus(self) -> pd.DataFrame:
        """With ac flow: how likely and how often each kind of limit binds at each bus, in the states kept."""
        import pandas as pd

        columns = ["bus", "limit", "probability", "frequency_per_year"]
        return pd.DataFrame(self._binding().by_bus(), columns=columns).set_index(["bus", "limit"])

    @property
    def unconverged(self) -> pd.DataFrame:
        """A row per state whose flow could not be solved in full, with the shortage that was counted for it."""
        import pandas as pd

        columns = ["out", "operating_state", "probability", "shortage_mw"]
        return pd.DataFrame(self._workings.unconverged or (), columns=columns)

    def by_month(self, delivery_point: str | None = None, *, area: str | None = None) -> pd.DataFrame:
        """With a profile: each month's mean probability, and its part of the year's other indices."""
        import pandas as pd

        return pd.DataFrame(self._by("month", delivery_point, area)).set_index("month")

    def by_hour(self, delivery_point: str | None = None, *, area: str | None = None) -> pd.DataFrame:
        """With a profile: the indices of each hour of the day, from 0 to 23, as in `by_month`."""
        import pandas as pd

        return pd.DataFrame(self._by("hour", delivery_point, area)).set_index("hour")

    def by_month_and_hour(
        self, delivery_point: str | None = None, *, area: str | None = None
    ) -> pd.DataFrame:
        """As `by_month`, for each hour of the day in each month. Sampled figures are noisy, and may be negative."""
        import pandas as pd

        if self.profile is None or self._workings.hourly is None:
            raise InputError("results by month and hour need a run with a profile")
        cells = by_cell(self._workings.hourly, self.profile, self._column(delivery_point, area))
        return pd.DataFrame(cells).set_index(["month", "hour"])

    def _by(self, period: str, delivery_point: str | None = None, area: str | None = None) -> dict[str, Any]:
        if self.profile is None or self._workings.hourly is None:
            raise InputError(f"results by {period} need a run with a profile")
        return by_period(self._workings.hourly, self.profile, period, self._column(delivery_point, area))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. An undefined or infinite figure is None."""
        workings, bounds, errors = self._workings, self.bounds, self.standard_errors
        data: dict[str, Any] = {
            "method": self.method,
            "flow": self.flow,
            "states": self.states,
            "level": self.level,
            **self.figures.to_dict(),
            "bounds": bounds.to_dict() if bounds else None,
            "standard_errors": errors.to_dict() if errors else None,
            "adequacy": adequacy_to_dict(self._adequacy),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
        for area, figures in data["adequacy"]["areas"].items():
            data["areas"][area] |= {name: figure and figure["value"] for name, figure in figures.items()}
        if workings.hourly:
            data["by_month"] = plain_rows(self._by("month"))
            data["by_hour"] = plain_rows(self._by("hour"))
        if workings.unconverged is not None:
            data["unconverged"] = [dict(row) for row in workings.unconverged]
        if workings.state_table and workings.state_table.limits:
            data["limits_by_bus"] = workings.state_table.limits.by_bus()
        return data

    def key_figures(self) -> dict[str, Any]:
        return {index: float(values[-1]) for index, values in self.figures.arrays.items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"system": flat(self.system), "delivery_points": flat(self.delivery_points)}
        if self._workings.columns.of_area:
            tables["areas"] = flat(self.areas)
        return tables

    def _contents(self) -> dict[str, Any]:
        return run_document(self)

    def __repr__(self) -> str:
        return "\n".join([self._title, repr(self.figures), *flagged(self.warnings, self.notes)])

    def _repr_html_(self) -> str:
        tables = {"": self.figures.table()}
        if self.bounds:
            if self._workings.low:
                tables[AT_LEAST] = self.bounds.low.table()
            tables[AT_MOST] = self.bounds.high.table()
        if self.standard_errors:
            tables["Standard errors"] = self.standard_errors.table()
        return displayed(self._title, tables, flagged(self.warnings, self.notes))

    @property
    def _title(self) -> str:
        return f"{self.grid.name or 'grid'}: {self.method}, {self.flow} flow, {self.states:,} states"

    @cached_property
    def _loads(self) -> tuple[str, ...]:
        return tuple(load.name for load in self.grid.loads)

    @cached_property
    def _demand_mwh(self) -> Floats:
        """By column."""
        return self._workings.columns.total(demand_mwh(self.grid, self.profile, self.level))

    def _further_adequacy(self, area: str | None) -> dict[str, Interval]:
        demanded = float(self._demand_mwh[self._column(None, area)])
        figures = {EENS_PPM: in_ppm(self.interval(ENS, area=area), demanded)}
        if self.profile is None:  # then every hour is as risky as any other
            figures[LOLE_DAYS] = self.interval("hours_per_year", area=area).scaled(1 / HOURS_PER_DAY)
        elif self.profile.chronological:
            figures[LOLE_DAYS] = self._workings.lole_days.get(area, NOT_GIVEN)
        else:  # a duration curve does not say how often the load starts a shortage
            figures[LOLF] = NOT_GIVEN
        return figures

    def _additive(self, sums: Sums) -> Figures:
        indices = sums.indices()
        return self._figures_of({index: indices[index] for index in ADDITIVE})

    def _figures_of(self, by_column: Mapping[str, Floats]) -> Figures:
        columns = self._workings.columns
        arrays = {index: values[columns.reported] for index, values in by_column.items()}
        return AllRows(self._loads, tuple(columns.of_area), arrays).figures()

    def _column(self, delivery_point: str | None, area: str | None) -> int:
        """Their place in the arrays of the workings."""
        return int(self._workings.columns.reported[self._row(delivery_point, area)])

    def _leading_outage(self, load: int) -> LeadingOutage | None:
        find = self._workings.leading_outage
        return find(load) if find else None

    def _states(self) -> StateTable:
        if self._workings.state_table is None:
            raise InputError(
                f"this {self.method} run lists no states; use Truncated, or Exact where it enumerates"
            )
        return self._workings.state_table

    def _binding(self) -> BindingLimits:
        if (limits := self._states().limits) is None:
            raise InputError(
                f"binding limits need ac flow; for {self.flow} flow, the causes study finds the bottlenecks"
            )
        return limits


def run_document(result: Result) -> dict[str, Any]:
    """One run as a saved file holds it, whether alone or as part of a sweep or a comparison."""
    return result.to_dict() | {"settings": dict(result.settings)}


def leading_outage(result: Result, delivery_point: str) -> LeadingOutage | None:
    """The outage that goes with most of the point's ENS, where the run can tell without solving more."""
    return result._leading_outage(result.figures.loads.index(delivery_point))  # noqa: SLF001
