"""What the plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from promaps._types import Floats
from promaps.errors import InputError, nearest

from .labels import name_and_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from promaps.results.result import Result

# Okabe and Ito's colours, which stay distinct under colour blindness; their yellow is too faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7")
MARKERS = "os^vDPX<>"


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, without the control characters that SVG forbids."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def axis_label(result: Result, index: str) -> str:
    """The name and unit of `index`, which must be one that the result has."""
    known = result.to_dict()["system"]
    if index not in known:
        raise InputError(f"unknown index {index!r}{nearest(index, known) or '; use ' + ', '.join(known)}")
    if index == "cost_per_year" and known[index] is None:
        raise InputError("cost_per_year cannot be drawn, since the grid gives no interruption costs")
    name, unit = name_and_unit(index, result.grid.currency)
    return literal(f"{name} ({'1' * unit.startswith('/')}{unit})" if unit else name)


def with_ends(results: Iterable[Result], point: str | None, index: str) -> Floats:
    """(3, results): a figure of a point (None for the system), and the ends of its interval. NaN where none."""
    rows = [result._interval(index)[:, result._column(point)] for result in results]
    return np.where(np.isfinite(rows), rows, np.nan).T


def interval_name(result: Result) -> str | None:
    if result._errors is not None:
        return "95 % confidence"
    return None if result._high is None else "Proven bounds"
