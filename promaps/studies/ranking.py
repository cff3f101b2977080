"""Figures with errors in a study's table: their columns, and the ranks that they may have."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from promaps._types import Floats, Ints
from promaps.results.interval import ROUNDING, ErrorKind, Interval

if TYPE_CHECKING:
    import pandas as pd


def interval_columns(name: str, figure: Interval, standard_error: float | None = None) -> dict[str, float]:
    """A figure's columns in a study's table."""
    columns = {name: figure.value, f"low_{name}": figure.low, f"high_{name}": figure.high}
    if standard_error is not None:
        columns[f"standard_error_{name}"] = standard_error
    return columns


def intervals_from_ends(table: pd.DataFrame, name: str, kind: str) -> list[Interval]:
    """The columns that `interval_columns` made, as an interval of this `ErrorKind` for each row."""
    ends = table[[name, f"low_{name}", f"high_{name}"]].to_numpy(float).tolist()
    return [Interval(value, low, high, ErrorKind(kind)) for value, low, high in ends]


class PossibleRanks(NamedTuple):
    """The rank of a figure as computed, and the first and the last that its exact value may have."""

    rank: int
    first_rank: int
    last_rank: int

    def columns(self) -> dict[str, float]:
        return self._asdict()


def ranks(figures: Sequence[Interval]) -> list[PossibleRanks]:
    """With 1 for the least. A figure without an answer is ranked last, and may have any rank."""
    value = np.array([figure.value for figure in figures], float)
    low = np.array([figure.low for figure in figures], float)
    high = np.array([figure.high for figure in figures], float)
    rounding = ROUNDING * np.abs(np.nan_to_num(value))

    def rank_of(own: Floats, among: Floats) -> list[int]:
        """For each figure at its `own` end, while all the others are at their ends in `among`."""
        threshold = own - rounding
        all_below: Ints = np.searchsorted(np.sort(among), threshold)
        is_itself_below = among < threshold
        return [int(rank) for rank in 1 + all_below - is_itself_below]

    computed = rank_of(value, among=value)
    first = rank_of(low, among=high)
    last = rank_of(high, among=low)
    return [PossibleRanks(*each) for each in zip(computed, first, last, strict=True)]
