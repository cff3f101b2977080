"""One index, a bar per delivery point."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .style import COLOURS, axis_label, literal, prepared, value_and_high

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from promaps.results.result import Result


def index_bars(result: Result, index: str = "ens_mwh_per_year", *, ax: Axes | None = None) -> Axes:
    """A bar per delivery point, in the grid's order, with a whisker over any proven interval."""
    label, data = axis_label(result, index), result.to_dict()
    names = list(data["delivery_points"])
    values, highs = zip(*(value_and_high(data, name, index) for name in names), strict=True)
    rows = range(len(names))

    ax = prepared(ax)
    ax.barh(rows, values, height=0.7, color=COLOURS[0])
    if not all(map(math.isnan, highs)):
        above = [max(high - value, 0) for value, high in zip(values, highs, strict=True)]
        whiskers = [[0.0] * len(names), above]
        ax.errorbar(values, rows, xerr=whiskers, fmt="none", ecolor="black", capsize=3, label="Proven bounds")
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    ax.set_yticks(rows, [literal(name) for name in names])
    ax.set(xlabel=label, ylabel="Delivery point", ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
    ax.grid(axis="x", color="0.9")
    return ax
