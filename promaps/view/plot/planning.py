"""The charts of reserve, capability and what-if."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from promaps.results.interval import Interval

from .style import COLOURS, MARKERS, Plotted, beside, brief, literal, prepared, write_out_powers

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Curves = Mapping[str, Mapping[float, Interval]]  # by name: a figure at each position along the axis

_BAND_OPACITY = 0.15
_GUIDE = "0.35"  # the grey of a line to compare with
_DECADES = 3  # of risk, shown on either side of the limit
_MARGIN = 1.5  # the levels shown reach this many times the highest that matters


def saving_curves(curves: Curves, label: str, cost_per_mw: float | None, ax: Axes | None = None) -> Axes:
    """The saving against the MW of reserve, for some buses."""
    ax = prepared(ax)
    handles = _drawn(curves, ax)
    ax.set_ylim(0, ax.get_ylim()[1])
    if cost_per_mw is not None:
        handles.append(
            ax.axline((0, 0), slope=cost_per_mw, color=_GUIDE, ls="--", label="Cost of the reserve")
        )
    ax.set(xlabel="Reserve (MW)", ylabel=literal(label), xlim=(0, None))
    beside(ax, handles)
    return ax


def risk_curves(curves: Curves, label: str, limit: float, level: float, ax: Axes | None = None) -> Axes:
    """An index against the demand level, around today's and the `level` at which it passes the limit."""
    ax = prepared(ax)
    highest = _MARGIN * max(level, 1)
    shown = {
        name: {at: risk for at, risk in curve.items() if at <= highest and (risk.value > 0 or not limit)}
        for name, curve in curves.items()
    }
    handles = _drawn(shown, ax)
    handles.append(ax.axhline(limit, color=_GUIDE, ls="--", label="Limit"))
    handles.append(ax.axvline(1, color=_GUIDE, ls=":", label="Today's demand"))
    if limit:
        ax.set_yscale("log")
        write_out_powers(ax.yaxis)
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, limit / 10**_DECADES), high)
    ax.set(xlabel="Demand level (× today's demand)", ylabel=literal(label))
    beside(ax, handles)
    return ax


def saving_bars(
    names: Sequence[str],
    saved: Sequence[Interval],
    spent: Sequence[float],
    label: str,
    ax: Axes | None = None,
) -> Axes:
    """What each alternative saves in a year, beside what it costs in a year."""
    ax = prepared(ax)
    figures, rows = Plotted.of(saved), np.arange(len(names))
    ax.barh(rows, figures.values, color=COLOURS[0], height=0.6, label="Saved")
    if np.any(figures.high > figures.low):
        ax.hlines(rows, figures.low, figures.high, color="black", label=figures.interval_name)
    if any(spent):
        ax.plot(spent, rows, "D", color=COLOURS[1], mec="black", label="Annuity and operating cost")
    ax.axvline(0, color=_GUIDE, lw=0.8)
    ax.set_yticks(rows, [literal(brief(name)) for name in names])
    ax.invert_yaxis()
    ax.set_xlabel(literal(label))
    beside(ax, ax.get_legend_handles_labels()[0])
    return ax


def _drawn(curves: Curves, ax: Axes) -> list[Artist]:
    handles: list[Artist] = []
    for (name, curve), colour, marker in zip(curves.items(), COLOURS, MARKERS, strict=False):
        figures = Plotted.of(curve.values())
        ax.fill_between(list(curve), figures.low, figures.high, color=colour, alpha=_BAND_OPACITY, lw=0)
        handles += ax.plot(
            list(curve), figures.values, color=colour, marker=marker, ms=4, label=literal(brief(name))
        )
    return handles
