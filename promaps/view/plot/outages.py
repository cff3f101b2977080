"""The risk of maintenance outages through the year."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from promaps.errors import InputError, nearest
from promaps.view.labels import heading
from promaps.view.units import in_own_units

from .style import COLOURS, brief, expect, literal, prepared, write_out_powers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from promaps.studies.maintenance import Maintenance
    from promaps.studies.maintenance_plan import MaintenancePlan

_BLUE, _ORANGE, _GREEN, _RED = COLOURS[:4]
_WIDE_RANGE = 100  # between the highest risk and the lowest, past which the axis is logarithmic
_DECADES = 6  # that such an axis shows at most
_MOST_LABELLED = 30  # bars


@in_own_units
def outage_windows(study: Maintenance, element: str | None = None, *, ax: Axes | None = None) -> Axes:
    """What the outage of `element`, by default the most harmful, adds against its start, with the best window."""
    from promaps.studies.maintenance import Maintenance

    expect(study, Maintenance, "study", "what maintenance returns")
    curves = study._by_start  # noqa: SLF001 (too long for a table, and kept for this plot)
    if study.windows is None:
        raise InputError("study: has no windows; give maintenance a profile, and name the element")
    element = next(iter(curves)) if element is None else element
    if element not in curves:
        raise InputError(f"element: the study has no windows for {element!r}{nearest(element, curves)}")
    ax, curve = prepared(ax, (8, 4.2)), curves[element]
    windows: Any = study.windows.xs(element)
    best, worst = windows.loc["best"], windows.loc["worst"]

    ax.plot(curve.times, curve.harm, color=_BLUE, linewidth=1.2)
    ax.axhline(windows.loc["average", study.ranked_by], color="0.45", linestyle=":", label="Average")
    ax.axvspan(*_days(best["start"], best["end"]), color=_GREEN, alpha=0.25, linewidth=0)
    for row, label, marker, colour in ((best, "Best", "o", _GREEN), (worst, "Worst", "^", _RED)):
        text = f"{label}: from {row['start']}"
        ax.plot(_days(row["start"]), [row[study.ranked_by]], marker, color=colour, label=text, clip_on=False)
    _scale(ax, curve.harm)
    _date_axis(ax)
    ax.set_xlabel("Start of the outage")
    ax.set_ylabel(literal(str(heading(study.ranked_by, study.currency))))
    ax.set_title(literal(f"{element} out for {study.outage_hours:,g} h"), loc="left", fontsize="medium")
    _legend(ax)
    return ax


@in_own_units
def outage_plan(study: MaintenancePlan, *, ax: Axes | None = None) -> Axes:
    """The outages of a plan as bars, over the risk that each stretch adds per hour."""
    from promaps.studies.maintenance_plan import MaintenancePlan

    expect(study, MaintenancePlan, "study", "what maintenance returns for a plan")
    ax, stretches, outages = prepared(ax, (8, 5)), study.stretches, study.outages
    ax.set_axis_off()
    bar_share = min(0.15 + 0.04 * len(outages), 0.6)
    risk = prepared(ax.inset_axes((0, 0, 1, 0.96 - bar_share)))
    bars = prepared(ax.inset_axes((0, 1 - bar_share, 1, bar_share), sharex=risk))

    starts, ends = _days(*outages["start"]), _days(*outages["end"])
    bars.barh(np.arange(len(outages)), ends - starts, left=starts, height=0.6, color="0.45")
    labels = [literal(brief(name)) for name in outages.index] if len(outages) <= _MOST_LABELLED else []
    bars.set_yticks(range(len(labels)), labels, fontsize="small")
    bars.invert_yaxis()
    bars.tick_params(labelbottom=False)
    bars.use_sticky_edges = False

    starts, ends = _days(*stretches.index), _days(*stretches["end"])
    per_hour = (stretches[study.ranked_by] / stretches["hours"]).to_numpy()
    sheds, overlaps = stretches["shed_mwh"].to_numpy() > 0, stretches["under_way"].to_numpy() > 1
    kinds = (
        ("One outage", ~sheds & ~overlaps, _BLUE, ""),
        ("Overlap", ~sheds & overlaps, _ORANGE, ""),
        ("Sheds load by itself", sheds, _RED, "//"),
    )
    for label, rows, colour, hatch in kinds:
        if rows.any():
            widths = (ends - starts)[rows]
            risk.bar(
                starts[rows], per_hour[rows], widths, align="edge", color=colour, hatch=hatch, label=label
            )
    _scale(risk, per_hour)
    _date_axis(risk)
    words, unit = heading(study.ranked_by, study.currency)
    risk.set_ylabel(literal(f"{words} per hour, {unit}".removesuffix(", ")))
    _legend(risk)
    return ax


def _days(*dates: str) -> Any:
    from matplotlib.dates import date2num

    return date2num(np.array(dates, "datetime64[m]"))  # type: ignore[no-untyped-call]


def _scale(ax: Axes, values: Any) -> None:
    positive = values[values > 0]
    if len(positive) and positive.max() > _WIDE_RANGE * positive.min():
        ax.set_yscale("log")
        write_out_powers(ax.yaxis)
        ax.set_ylim(max(positive.min() / 3, positive.max() / 10**_DECADES), 2 * positive.max())
    else:
        ax.set_ylim(bottom=min(np.nanmin(values, initial=0), 0))


def _date_axis(ax: Axes) -> None:
    import matplotlib.dates

    dates: Any = matplotlib.dates
    locator = dates.AutoDateLocator(minticks=4, maxticks=13)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]  # of ticks that are years, months, days and so on
    at_first = ["", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]  # of one that begins a larger period
    ax.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=formats, zero_formats=at_first, show_offset=False)
    )
    ax.grid(color="0.9")


def _legend(ax: Axes) -> None:
    ax.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.16), fontsize="small")
