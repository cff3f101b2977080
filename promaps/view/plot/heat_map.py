"""When the risk falls: an index by month and hour of the day."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from promaps._numbers import interval_text, number
from promaps._types import Floats
from promaps.errors import InputError
from promaps.io.results.saved import SavedResult
from promaps.results.indices import ADDITIVE
from promaps.results.interval import ErrorKind
from promaps.results.result import Result
from promaps.results.sampled import SampledResult
from promaps.view.labels import MONTHS
from promaps.view.units import in_own_units

from .style import RISKS, axis_label, expect, prepared, titled

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

HEAT_MAP_INCHES = (9.0, 5.2)
_HOURS = 24
_GAMMA = 0.5  # shade goes by the square root, or one peak would leave all else white
_CAPTION_WIDTH = 105  # characters


@in_own_units
def heat_map(
    result: Result,
    index: str = "ens_mwh_per_year",
    *,
    delivery_point: str | None = None,
    area: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """An index by month and hour of the day, from a run with a profile. Darker is worse."""
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm

    from .ticks import PlainFormatter

    if isinstance(result, SavedResult):
        raise InputError("result: a saved result does not hold each month's hours; assess the grid again")
    expect(result, Result, "result", "what assess returns")
    label = axis_label(result, index)
    if index not in ADDITIVE:
        raise InputError(f"{index} cannot be split by month and hour; use {', '.join(ADDITIVE)}")
    if result.profile and not result.profile.chronological:
        raise InputError(
            "a duration curve has no months or hours of the day; give the profile in the order of time"
        )
    cells = result.by_month_and_hour(delivery_point, area=area)[index]
    values = np.full((len(MONTHS), _HOURS), np.nan)
    values[cells.index.get_level_values("month") - 1, cells.index.get_level_values("hour")] = cells

    ax = prepared(ax, HEAT_MAP_INCHES)
    highest = float(np.nanmax(values))
    mesh = ax.pcolormesh(
        np.arange(_HOURS + 1),
        np.arange(len(MONTHS) + 1),
        np.ma.masked_invalid(values),
        cmap=LinearSegmentedColormap.from_list("risk", ["white", *RISKS]),
        norm=PowerNorm(_GAMMA, vmin=0, vmax=highest if highest > 0 else 1),
        edgecolors="0.85",
        linewidth=0.3,
    )
    if highest > 0:
        ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02, format=PlainFormatter())
    ax.set_xticks(range(0, _HOURS + 1, 3), [f"{hour:02}:00" for hour in range(0, _HOURS + 1, 3)])
    ax.set_yticks(np.arange(len(MONTHS)) + 0.5, MONTHS)
    ax.set_ylim(len(MONTHS), 0)
    ax.tick_params(axis="y", length=0)
    titled(ax, delivery_point, area)

    caption = textwrap.fill(_caption(result, index, label, delivery_point, area), _CAPTION_WIDTH)
    ax.set_xlabel(caption, loc="left", fontsize="small", labelpad=8)
    if keys := _absent(ax, values) + _not_positive(ax, values, result):
        ax.legend(
            handles=keys, frameon=False, ncols=2, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )  # fmt: skip
    return ax


def _is_sampled(result: Result) -> bool:
    """A hybrid method draws no samples where it can sum every state."""
    return isinstance(result, SampledResult) and result.samples > 0


def _caption(result: Result, index: str, label: str, point: str | None, area: str | None) -> str:
    """What a cell is, and how far to trust it."""
    year = result.interval(index, point, area=area)
    cell = "the mean in" if index == "probability" else "the part of the year's figure that falls in"
    text = f"A cell is {cell} that hour of that month's days. {label} of the year: {number(year.value, digits=3)}"
    ends = interval_text(year.low, year.high, digits=3)
    if _is_sampled(result):
        return (
            f"{text} (95 %: {ends}). Sampled: a cell is far less certain than the year, so a difference "
            "between cells may be noise, and a pale cell is not proven safe."
        )
    if result.error_kind is ErrorKind.BOUNDED:
        return (
            f"{text} (proven: {ends}). The cells hold only what was solved, so a pale one is not proven safe."
        )
    return f"{text}."


def _absent(ax: Axes, values: Floats) -> list[Artist]:
    """Hatches the cells in which the profile has no hour."""
    month, hour = np.nonzero(np.isnan(values))
    if not len(month):
        return []
    bars = ax.bar(hour, 1, 1, month, align="edge", color="0.92", edgecolor="0.6", linewidth=0, hatch="///")
    bars[0].set_label("Not in the profile")
    return [bars[0]]


def _not_positive(ax: Axes, values: Floats, result: Result) -> list[Artist]:
    """Marks the cells without risk, which are otherwise as pale as those with little."""
    month, hour = np.nonzero(values <= 0)
    if not len(month):
        return []
    if _is_sampled(result):
        marker, label = "$?$", "Not known: estimated at 0 or below"
    elif result.error_kind is ErrorKind.BOUNDED:
        marker, label = "$?$", "None in what was solved"
    else:
        marker, label = ".", "Zero"
    return [*ax.plot(hour + 0.5, month + 0.5, ls="", marker=marker, ms=6, mew=0, color="0.35", label=label)]
