"""One index against the demand level, or against the states kept. Proven and 95 % intervals are shaded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from promaps.errors import InputError
from promaps.grid.checks import listed
from promaps.results.assessment import Assessment
from promaps.results.interval import ErrorKind
from promaps.view.labels import LEVEL
from promaps.view.units import in_own_units

from .style import (
    COLOURS,
    MARKERS,
    Plotted,
    axis_label,
    beside,
    brief,
    by_falling_ens,
    expect,
    interval_of,
    literal,
    prepared,
    titled,
    write_out_powers,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A scale is logarithmic where the figures span more than this ratio.
_LOG_RATIO_OF_CURVES, _LOG_RATIO_OF_BOUNDS = 1e3, 10


@dataclass(frozen=True)
class _LevelCurve:
    name: str | None  # None for the system's curve among those of its points
    levels: list[float]
    figures: Plotted

    @classmethod
    def of(cls, name: str | None, sweep: Sequence[Assessment], index: str, point: str | None) -> _LevelCurve:
        ordered = sorted(sweep, key=lambda result: result.level)
        figures = Plotted.of(interval_of(result, index, point) for result in ordered)
        return cls(name, [result.level for result in ordered], figures)


@in_own_units
def sweep_curves(
    sweep: Sequence[Assessment],
    index: str = "ens_mwh_per_year",
    *,
    delivery_points: Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A curve for the system, and one per delivery point: by default the six with the most ENS."""
    _check(sweep, "sweep")
    top = max(sweep, key=lambda result: result.level)
    label, loads = axis_label(top, index), top.figures.loads
    if delivery_points is None:
        names = [loads[i] for i in sorted(by_falling_ens(top)[: len(COLOURS)])]
    else:
        names = listed(delivery_points)
    title = f"{len(names)} of {len(loads)} points" if len(names) < len(loads) else None
    curves = [_LevelCurve.of(name, sweep, index, point=name) for name in (*names, None)]
    return _curves(ax, curves, index, label, title)


@in_own_units
def case_curves(
    sweeps: Mapping[str, Sequence[Assessment]],
    index: str = "ens_mwh_per_year",
    *,
    delivery_point: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A curve per named sweep, for a delivery point or the system (Digernes et al., Figures 5 to 8 and 10)."""
    expect(sweeps, Mapping, "sweeps", "{name: sweep}")
    for sweep in sweeps.values() or [()]:
        _check(sweep, "sweeps")
    first_sweep = next(iter(sweeps.values()))
    label = axis_label(first_sweep[0], index)
    curves = [_LevelCurve.of(str(name), sweep, index, delivery_point) for name, sweep in sweeps.items()]
    ax = _curves(ax, curves, index, label)
    titled(ax, delivery_point)
    return ax


@in_own_units
def closing_bounds(
    results: Sequence[Assessment],
    index: str = "ens_mwh_per_year",
    *,
    delivery_point: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The bounds of several truncated runs against their number of states. An exact run is a line."""
    _check(results, "results")
    label = axis_label(results[0], index)
    bounded = sorted((result for result in results if result.bounds), key=lambda result: result.states)
    figures = Plotted.of(interval_of(result, index, delivery_point) for result in bounded)
    if not figures.interval_name:
        raise InputError(
            f"results: needs truncated runs, and an index that has bounds; these have none for {index}"
        )
    ax, states = prepared(ax), [result.states for result in bounded]
    ax.fill_between(states, figures.low, figures.high, color=COLOURS[4], alpha=0.25, linewidth=0)
    curves = ax.plot(states, figures.high, "v-", color=COLOURS[3], label="Upper bound")
    curves += ax.plot(states, figures.low, "^-", color=COLOURS[0], label="Lower bound")
    exact = [result for result in results if result.error_kind is ErrorKind.EXACT]
    if exact:
        value = interval_of(exact[0], index, delivery_point).value
        curves.append(ax.axhline(value, color="black", linestyle="--", linewidth=1, label="Exact"))
    ax.set(xscale="log", xlabel="States kept (number)", ylabel=label)
    write_out_powers(ax.xaxis)
    _finish(ax, np.concatenate([figures.low, figures.high]), _LOG_RATIO_OF_BOUNDS)
    beside(ax, curves)
    titled(ax, delivery_point)
    return ax


def _check(results: Sequence[Assessment], name: str) -> None:
    if not (
        isinstance(results, Sequence) and len(results) and all(isinstance(r, Assessment) for r in results)
    ):
        raise InputError(f"{name}: needs one or more results, as in a sweep")


def _curves(
    ax: Axes | None, curves: Sequence[_LevelCurve], index: str, label: str, title: str | None = None
) -> Axes:
    ax, lines = prepared(ax), []
    for i, curve in enumerate(curves):
        values = curve.figures.values
        if curve.name is None:
            lines += ax.plot(curve.levels, values, "--", color="black", marker=".", label="System")
        else:
            lines += ax.plot(
                curve.levels,
                values,
                color=COLOURS[i % len(COLOURS)],
                marker=MARKERS[i % len(MARKERS)],
                fillstyle="none",  # hollow, so that curves that coincide all show
                label=literal(brief(curve.name)),
            )
    ax.set(xlabel=LEVEL, ylabel=label)
    if index == "availability":
        ax.grid(color="0.9")
    else:
        _finish(ax, np.concatenate([curve.figures.values for curve in curves]), _LOG_RATIO_OF_CURVES)
    ax.set_ylim(ax.get_ylim())  # a wide interval must not flatten the curves
    for line, curve in zip(lines, curves, strict=True):
        if curve.figures.interval_name:
            low, high = curve.figures.low, curve.figures.high
            ax.fill_between(curve.levels, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    beside(ax, lines, title)
    return ax


def _finish(ax: Axes, values: np.ndarray, ratio: float) -> None:
    """The scale is logarithmic where the figures span more than `ratio`; a zero is then left out."""
    positive = values[values > 0]
    if len(positive) and positive.max() > ratio * positive.min():
        ax.set_yscale("log", nonpositive="mask")
        write_out_powers(ax.yaxis)
    else:
        ax.set_ylim(bottom=0)
    ax.grid(color="0.9")
