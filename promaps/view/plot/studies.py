"""The charts of adequacy, cost, time factors, the outlook, a feeder and weather years."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from promaps.errors import InputError
from promaps.results.indices import ENS
from promaps.studies.adequacy import Adequacy
from promaps.studies.cost import Cost, assessment_of
from promaps.studies.feeder import FeederStudy
from promaps.studies.outlook import Outlook, intervals_in
from promaps.studies.time_factors import TimeFactorStudy
from promaps.studies.weather_years import WeatherYears
from promaps.view.labels import MONTHS
from promaps.view.units import in_own_units

from .style import COLOURS, Plotted, axis_label, beside, brief, expect, literal, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PERIOD_NAMES = {
    "month": MONTHS,
    "weekday": ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"),
    "hour": tuple(map(str, range(24))),
}
_MOST_BARS = 15
_LEAST_ROWS = 5  # so that a lone bar does not fill the plot
_LEAST_PROBABILITY = 1e-8  # a third of a second a year
_MOST_YEAR_LABELS = 20
_OUTLOOK_LABELS = {
    "probability": "Probability of shortage",
    "shortage_mw": "Expected shortage (MW)",
    "ens_mwh": "ENS until then (MWh)",
}


@in_own_units
def capacity_curve(study: Adequacy, *, ax: Axes | None = None) -> Axes:
    """The probability that at most so much capacity is available, with a line at the peak demand."""
    expect(study, Adequacy, "study", "what adequacy returns")
    ax = prepared(ax)
    table, margins = study.outage_table.reset_index(), study.margins.reset_index()
    peaks = margins[margins["moment"] == "peak"]
    handles = []
    for number, (state, demand_mw) in enumerate(
        zip(peaks["operating_state"], peaks["demand_mw"], strict=True)
    ):
        rows = table[table["operating_state"] == state] if "operating_state" in table else table
        capacity_mw, probability = rows["capacity_mw"].to_numpy(), rows["cumulative_probability"].to_numpy()
        likely = np.count_nonzero(probability >= _LEAST_PROBABILITY) + 1  # the curve leaves by the foot
        colour = COLOURS[number % len(COLOURS)]
        of_state = f", {literal(brief(state))}" if len(peaks) > 1 else ""
        handles += ax.step(
            capacity_mw[:likely], probability[:likely], where="pre", color=colour, label=f"Capacity{of_state}"
        )
        peak = ax.axvline(
            demand_mw, color=colour, linestyle="--", linewidth=1, label=f"Peak demand{of_state}"
        )
        handles.append(peak)
    ax.set(yscale="log", ylim=(_LEAST_PROBABILITY, 1.5))
    ax.set(xlabel="Available capacity (MW)", ylabel="Probability of this much or less")
    ax.grid(color="0.9")
    beside(ax, handles)
    return ax


def cost_bars(study: Cost, *, ax: Axes | None = None) -> Axes:
    """The 15 delivery points with the most cost, each with its low and high cost. Without prices, their ENS."""
    expect(study, Cost, "study", "what cost returns")
    result = assessment_of(study)
    if math.isnan(study.cost_per_year):
        points = study.delivery_points.nlargest(_MOST_BARS, ENS)
        figures, label = (
            Plotted.of(result.interval(ENS, name) for name in points.index),
            axis_label(result, ENS),
        )
    else:
        points = study.delivery_points.nlargest(_MOST_BARS, "high_cost_per_year")
        cost, low, high = (points[f"{end}cost_per_year"].to_numpy() for end in ("", "low_", "high_"))
        figures = Plotted(cost, low, high, "Low and high cost" if (low < high).any() else "")
        label = literal(f"Cost ({study.currency or '1'}/yr)")
    ax = _rows(ax, list(points.index))
    rows = range(len(points))
    ax.barh(rows, figures.values, height=0.7, color=COLOURS[4])
    if figures.interval_name:
        ax.hlines(rows, figures.low, figures.high, color="black", label=figures.interval_name)
        ax.legend(frameon=False, loc="lower right")
    ax.set(xlabel=label, ylabel="Delivery point", xlim=(0, None))
    return ax


def load_point_bars(study: FeederStudy, *, ax: Axes | None = None) -> Axes:
    """The hours without supply of the 15 worst load points, by their cause, with a line at SAIDI."""
    expect(study, FeederStudy, "study", "what feeder returns")
    hours = study.load_points["hours_per_year"].nlargest(_MOST_BARS)
    ax = _rows(ax, list(hours.index))
    rows, supply = range(len(hours)), study.supply_hours_per_year
    own = ax.barh(rows, hours - supply, 0.7, supply, color=COLOURS[4], label="Faults on the feeder")
    above = [ax.barh(rows, supply, 0.7, color=COLOURS[1], label="The grid above")] if supply else []
    saidi = ax.axvline(study.saidi_hours_per_year, color="black", linestyle="--", linewidth=1, label="SAIDI")
    beside(ax, [*above, own, saidi])  # type: ignore[list-item]
    ax.set(xlabel="Time without supply (h/yr)", ylabel="Load point", xlim=(0, None))
    return ax


@in_own_units
def period_bars(study: TimeFactorStudy, period: str = "month", *, ax: Axes | None = None) -> Axes:
    """What each "month", "weekday" or "hour" adds to the year's ENS."""
    expect(study, TimeFactorStudy, "study", "what time_factors returns")
    if period not in PERIOD_NAMES:
        raise InputError(f"period: {period!r} is not one of month, weekday, hour")
    ax = prepared(ax)
    names = PERIOD_NAMES[period]
    ax.bar(range(len(names)), getattr(study, f"by_{period}")[ENS], color=COLOURS[4], tick_label=names)
    ax.set(xlabel=period.capitalize(), ylabel="ENS (MWh/yr)")
    ax.grid(axis="y", color="0.9")
    return ax


@in_own_units
def outlook_curve(study: Outlook, figure: str = "probability", *, ax: Axes | None = None) -> Axes:
    """The system's "probability", "shortage_mw" or "ens_mwh" against time, with its interval."""
    expect(study, Outlook, "study", "what outlook returns")
    if figure not in _OUTLOOK_LABELS:
        raise InputError(f"figure: {figure!r} is not one of {', '.join(_OUTLOOK_LABELS)}")
    ax = prepared(ax)
    hours, figures = study.system.index, Plotted.of(intervals_in(study.system, figure))
    ax.plot(hours, figures.values, marker="o", markersize=3, color=COLOURS[0])
    if figures.interval_name:
        ax.fill_between(
            hours, figures.low, figures.high, color=COLOURS[0], alpha=0.2, label=figures.interval_name
        )
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    ax.set(xlabel="Hours from now", ylabel=_OUTLOOK_LABELS[figure], ylim=(0, None))
    ax.grid(color="0.9")
    return ax


@in_own_units
def year_bars(study: WeatherYears, index: str = ENS, *, ax: Axes | None = None) -> Axes:
    """One index of the system in each weather year, with a line at their weighted mean."""
    expect(study, WeatherYears, "study", "what weather_years returns")
    label = axis_label(next(iter(study.results.values())), index)
    figures = Plotted.of(result.interval(index) for result in study.results.values())
    ax = prepared(ax)
    places, names = range(len(study.results)), [literal(brief(name)) for name in study.results]
    ax.bar(places, figures.values, color=COLOURS[4])
    mean = ax.axhline(study.interval(index).value, color=COLOURS[3], linestyle="--", label="Weighted mean")
    ends = []
    if figures.interval_name:
        ends = [ax.vlines(places, figures.low, figures.high, color="black", label=figures.interval_name)]
    step = math.ceil(len(names) / _MOST_YEAR_LABELS)
    ax.set_xticks(places[::step], names[::step], rotation=45, ha="right", rotation_mode="anchor")
    ax.set(xlabel="Weather year", ylabel=label)
    ax.grid(axis="y", color="0.9")
    beside(ax, [mean, *ends])
    return ax


def _rows(ax: Axes | None, names: list[str]) -> Axes:
    """Axes for a lying bar per name, the first at the top."""
    ax = prepared(ax)
    ax.set_yticks(range(len(names)), [literal(brief(name)) for name in names])
    ax.set_ylim(max(len(names), _LEAST_ROWS) - 0.5, -0.5)
    ax.grid(axis="x", color="0.9")
    return ax
