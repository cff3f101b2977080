"""What every assessment can be asked, whether it has just been run or was loaded from a file."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from promaps._types import Floats
from promaps._words import first_few
from promaps.errors import InputError, nearest

from .adequacy import ADEQUACY, SAME_AS, ByArea, adequacy_table, completed
from .figures import AllRows, Bounds, Figures, all_rows
from .indices import COST, ENS, INDICES, functioning_share
from .interval import ErrorKind, Interval, Z

if TYPE_CHECKING:
    import pandas as pd


class Assessment:
    """The indices of each delivery point, of each area and of the system, with their errors.

    It is the base of `Result` and `SavedResult`. They supply the attributes that are declared here.
    """

    if TYPE_CHECKING:

        @property
        def case(self) -> str: ...
        @property
        def currency(self) -> str: ...
        @property
        def method(self) -> str: ...
        @property
        def flow(self) -> str: ...
        @property
        def states(self) -> int: ...
        @property
        def level(self) -> float: ...
        @property
        def year_hours(self) -> float: ...
        @property
        def settings(self) -> Mapping[str, Any]: ...
        @property
        def notes(self) -> tuple[str, ...]: ...
        @property
        def figures(self) -> Figures: ...
        @property
        def bounds(self) -> Bounds | None: ...
        @property
        def standard_errors(self) -> Figures | None: ...

    @property
    def delivery_points(self) -> pd.DataFrame:
        """A row per load and a column per index."""
        return self.figures.delivery_points

    @property
    def areas(self) -> pd.DataFrame:
        """A row per area, which has failed when any of its delivery points has. It is empty without areas."""
        return self.figures.areas

    @property
    def system(self) -> pd.Series[float]:
        """The indices of the whole system, which counts as short when any delivery point is."""
        return self.figures.system

    @property
    def adequacy(self) -> pd.DataFrame:
        """The indices that regulators ask for, with a row per area and a last one for the system.

        Each also has a `low_`, a `high_` and a `kind_` column. One that the method cannot give is NaN.
        """
        return adequacy_table(self._adequacy)

    @cached_property
    def error_kind(self) -> ErrorKind:
        """What the ends of this result's intervals mean."""
        if self.standard_errors is not None:
            return ErrorKind.SAMPLED
        if self.bounds is not None:
            return ErrorKind.BOUNDED
        return ErrorKind.APPROXIMATE if self.method == "cuts" else ErrorKind.EXACT

    def interval(self, index: str, delivery_point: str | None = None, *, area: str | None = None) -> Interval:
        """One index of a delivery point, of an area, or of the system, with its error.

        Areas and the system also have the indices of `adequacy`.
        """
        if index not in (*INDICES, *ADEQUACY):
            hint = nearest(index, (*INDICES, *ADEQUACY)) or "; use " + ", ".join(INDICES)
            raise InputError(f"unknown index {index!r}{hint}")
        row = self._row(delivery_point, area)
        if index in ADEQUACY:
            if delivery_point is not None:
                instead = SAME_AS.get(index) or "one of " + ", ".join(INDICES)
                raise InputError(f"{index} is for an area or the system; for a delivery point use {instead}")
            return self._adequacy[None if area is None else str(area)][index]
        low, high = self._ends
        return Interval(
            value=float(self._all_rows.arrays[index][row]),
            low=float(low[index][row]),
            high=float(high[index][row]),
            kind=self.error_kind,
        )

    def intervals(self, index: str) -> dict[str, Interval]:
        """One index of every delivery point, by name."""
        return {load: self.interval(index, load) for load in self.figures.loads}

    @cached_property
    def _adequacy(self) -> ByArea:
        by_area = {}
        for area in (*self._all_rows.areas, None):
            same = {name: self.interval(index, area=area) for name, index in SAME_AS.items()}
            by_area[area] = completed(same | self._further_adequacy(area))
        return by_area

    def _further_adequacy(self, area: str | None) -> dict[str, Interval]:
        """Those indices of `adequacy` that take more than the `figures`, as far as this result can give them."""
        raise NotImplementedError

    @cached_property
    def _ends(self) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
        """By index: the low ends, and the high ones, as in `_all_rows`."""
        values = self._all_rows.arrays
        if (errors := self.standard_errors) is not None:
            most = {"probability": 1.0, "hours_per_year": self.year_hours}
            error = all_rows(errors).arrays
            low, high = {}, {}
            for index, value in values.items():
                reach = Z * error[index]
                low[index] = np.maximum(value - reach, 0)
                high[index] = np.minimum(value + reach, most.get(index, np.inf))
                if index in (ENS, COST):  # sums over the points, so no point has more than the system
                    of_system = high[index][-1]
                    high[index] = np.where(high[index] > of_system, of_system, high[index])
            return low, high
        if (bounds := self.bounds) is not None:
            least, greatest = all_rows(bounds.low), all_rows(bounds.high)
            return _with_ratios(least, greatest), _with_ratios(greatest, least)
        return values, values

    @cached_property
    def _all_rows(self) -> AllRows:
        return all_rows(self.figures)

    @cached_property
    def _row_by_load(self) -> dict[str, int]:
        return {load: row for row, load in enumerate(self.figures.loads)}

    def _row(self, delivery_point: str | None, area: str | None) -> int:
        """The place in `_all_rows` of a delivery point or an area. With neither, that of the system."""
        loads, areas = self._row_by_load, self._all_rows.areas
        if delivery_point is not None and area is not None:
            raise InputError("give a delivery point or an area, not both")
        if delivery_point is not None:
            if str(delivery_point) not in loads:
                raise InputError(f"unknown delivery point {delivery_point!r}{nearest(delivery_point, loads)}")
            return loads[str(delivery_point)]
        if area is None:
            return len(loads) + len(areas)
        if not areas:
            raise InputError(
                f"unknown area {area!r}: no load is at a bus with an area; give the buses their area"
            )
        if str(area) not in areas:
            raise InputError(f"unknown area {area!r}; the areas with load are {first_few(areas)}")
        return len(loads) + areas.index(str(area))


def _with_ratios(end: AllRows, opposite: AllRows) -> dict[str, Floats]:
    """One end of the additive indices, and the same end of the two ratios, which fall as the frequency rises."""
    frequency = opposite.arrays["frequency_per_year"]
    functioning = functioning_share(opposite.arrays["probability"])
    with np.errstate(divide="ignore", invalid="ignore"):
        duration = end.arrays["hours_per_year"] / frequency
        uptime = functioning / frequency
    return {**end.arrays, "mean_duration_hours": duration, "mean_uptime_years": uptime}
