"""Sums hour by hour, and from them the year, its months and the hours of its days."""

from typing import Any

import numpy as np

from promaps._types import HOURS_PER_YEAR, Floats
from promaps.grid.profile import Profile, calendar, year_hours

from .indices import Sums, with_total


def hourly_sums(
    profile: Profile, prices: Floats, probability: Floats, frequency: Floats, interrupted: Floats, mw: Floats
) -> Sums:
    """What each hour adds to the year, as `Sums` of shape (hours, loads + 1).

    `frequency` and `interrupted` are rates per 8760 hours; an interruption that a change of load starts counts
    as 8760. `mw` (hours, loads) is the expected shortage.
    """
    year = year_hours(profile)
    weight = year / len(profile)
    ens, years = weight * mw, weight / HOURS_PER_YEAR
    return Sums(
        probability / len(profile),
        years * frequency,
        years * interrupted,
        with_total(ens),
        with_total(prices * ens),
        year,
    )


def whole_year(hourly: Sums) -> Sums:
    return hourly.map(lambda figure: figure.sum(axis=0))


def by_period(hourly: Sums, profile: Profile, period: str, column: int) -> dict[str, Any]:
    """Columns with a row per "month" or "hour": the mean probability in it, and its part of the other indices."""
    labels, which, hours = np.unique(calendar(profile)[period], return_inverse=True, return_counts=True)
    indices = hourly.map(lambda figure: np.maximum(np.bincount(which, figure[:, column]), 0.0)).indices()
    indices["probability"] = indices["probability"] * len(profile) / hours
    del indices["mean_uptime_years"]
    return {period: labels, **indices}
