"""What the plots share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from promaps._types import Floats, Ints
from promaps.errors import InputError, nearest
from promaps.results.assessment import Assessment
from promaps.results.indices import INDICES
from promaps.results.interval import ErrorKind, Interval
from promaps.view.labels import index_heading

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which stay distinct under colour blindness; their yellow is too faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7")
RISKS = ("#FFFFD4", "#FED98E", "#FE9929", "#CC4C02", "#662506")  # darker is worse, in any colour vision
MARKERS = "os^vDPX<>"
_DERIVED = ("availability", "mean_shortage_mw")
HIGHER_IS_BETTER = ("mean_uptime_years", "availability")
INTERVAL_NAMES = {ErrorKind.BOUNDED: "Proven bounds", ErrorKind.SAMPLED: "95 % confidence"}


def prepared(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    _write_out_ticks(ax)
    return ax


def _write_out_ticks(ax: Axes) -> None:
    """Ticks that the caller has already set up stay as they are."""
    from matplotlib.ticker import AutoLocator, ScalarFormatter

    from .ticks import PlainFormatter, RoomyLocator

    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(PlainFormatter())
    if type(ax.xaxis.get_major_locator()) is AutoLocator:
        ax.xaxis.set_major_locator(RoomyLocator())


def write_out_powers(axis: Axis) -> None:
    """Labels a logarithmic axis 10, 100 and 1,000."""
    from .ticks import PlainLogFormatter

    axis.set_major_formatter(PlainLogFormatter())
    axis.set_minor_formatter(PlainLogFormatter())


def expect(value: object, kind: type, name: str, example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name}: needs {example}, not {type(value).__name__}")


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, without the control characters that SVG forbids."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def brief(name: str) -> str:
    """A name that leaves room for the plot, without its middle if need be."""
    return name if len(name) <= 26 else f"{name[:16]}…{name[-9:]}"


def beside(ax: Axes, handles: Sequence[Artist], title: str | None = None) -> None:
    """A legend. Its texts are given outright, or a name like "_a" is dropped."""
    texts = [str(handle.get_label()) for handle in handles]
    ax.legend(
        handles, texts, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), alignment="left"
    )


def axis_label(result: Assessment, index: str) -> str:
    """The name and unit of `index`, which must be one that the result has."""
    expect(result, Assessment, "result", "what assess returns")
    if index not in (known := INDICES + _DERIVED):
        raise InputError(f"unknown index {index!r}{nearest(index, known) or '; use ' + ', '.join(known)}")
    if index == "cost_per_year" and np.isnan(result.interval(index).value):
        raise InputError("cost_per_year cannot be drawn, since the grid gives no interruption costs")
    name, unit = index_heading(index, result.currency)
    if unit.startswith("/"):
        unit = f"1{unit}"
    return literal(f"{name} ({unit or 'share of the time'})")


def titled(ax: Axes, point: str | None, area: str | None = None) -> None:
    whole = "System" if area is None else f"Area {area}"
    ax.set_title(
        literal(whole if point is None else f"Delivery point {point}"), loc="left", fontsize="medium"
    )


def interval_of(result: Assessment, index: str, point: str | None) -> Interval:
    """An index of a point (None for the system), or one of the two figures that only the plots offer."""
    if index == "availability":
        return result.interval("probability", point).scaled(-1, plus=1)
    if index == "mean_shortage_mw":
        return result.interval("ens_mwh_per_year", point).scaled(1 / result.year_hours)
    return result.interval(index, point)


def upper_end(figure: Interval) -> float:
    """The most that a figure may be. An end that is not known is no limit."""
    return np.inf if np.isnan(figure.high) else max(figure.high, figure.value)


@dataclass(frozen=True)
class Plotted:
    """Some figures and the ends of their intervals. NaN, which matplotlib leaves out, is for what is not finite."""

    values: Floats
    low: Floats
    high: Floats
    interval_name: str  # what the ends mean; empty if there are none to draw

    @classmethod
    def of(cls, intervals: Iterable[Interval]) -> Plotted:
        intervals = list(intervals)
        values = np.array([each.value for each in intervals])
        drawn = np.array(
            [each.kind in INTERVAL_NAMES and np.isfinite(each.width) for each in intervals], bool
        )
        kinds = {each.kind for each, has_ends in zip(intervals, drawn, strict=True) if has_ends}
        return cls(
            values=np.where(np.isfinite(values), values, np.nan),
            low=np.where(drawn, [each.low for each in intervals], np.nan),
            high=np.where(drawn, [each.high for each in intervals], np.nan),
            interval_name=", or ".join(name for kind, name in INTERVAL_NAMES.items() if kind in kinds),
        )


def by_falling_ens(result: Assessment) -> Ints:
    """The numbers of the loads, that with the most ENS first."""
    return np.argsort(-result.figures.arrays["ens_mwh_per_year"][:-1], kind="stable")
