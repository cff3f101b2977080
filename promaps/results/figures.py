"""A figure per index and delivery point, as tables and as plain data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from promaps._html import displayed
from promaps._types import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """A figure per index, for each delivery point and for the system."""

    _loads: tuple[str, ...]
    _values: Mapping[str, Floats]

    @property
    def delivery_points(self) -> pd.DataFrame:
        """A row per load and a column per index."""
        import pandas as pd

        columns = {index: values[:-1] for index, values in self._values.items()}
        return pd.DataFrame(columns, pd.Index(self._loads, name="delivery_point"))

    @property
    def system(self) -> pd.Series[float]:
        """The same indices for the system."""
        import pandas as pd

        return pd.Series({index: values[-1] for index, values in self._values.items()}, name="system")

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return displayed("", {"": self._table()})

    def _table(self) -> pd.DataFrame:
        return self.delivery_points.T.join(self.system, rsuffix=" (whole)").T


@dataclass(frozen=True, eq=False)
class Bounds:
    """For each additive index, an interval from `low` to `high` that provably holds the exact value."""

    low: Figures
    high: Figures

    @property
    def tolerance(self) -> float:
        """The width of the system ENS interval relative to its lower end."""
        low, high = (float(end._values["ens_mwh_per_year"][-1]) for end in (self.low, self.high))
        return 0.0 if high == low else (high - low) / low if low else math.inf

    def _repr_html_(self) -> str:
        return displayed("Proven bounds", {"At least": self.low._table(), "At most": self.high._table()})


def plain_rows(columns: Mapping[str, Floats]) -> list[dict[str, Any]]:
    lists = [finite(values) for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def finite(values: Floats) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
