"""One index, a bar per delivery point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .style import COLOURS, axis_label, interval_name, literal, prepared, with_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from promaps.results.result import Result


def index_bars(result: Result, index: str = "ens_mwh_per_year", *, ax: Axes | None = None) -> Axes:
    """A bar per delivery point, in the grid's order, with a whisker over its proven or 95 % interval."""
    label, names = axis_label(result, index), result._loads
    values, low, high = np.hstack([with_ends([result], name, index) for name in names])
    rows = range(len(names))

    ax = prepared(ax)
    ax.barh(rows, values, height=0.7, color=COLOURS[0])
    if not np.isnan(high).all():
        whiskers = np.maximum([values - low, high - values], 0)
        ax.errorbar(
            values, rows, xerr=whiskers, fmt="none", ecolor="black", capsize=3, label=interval_name(result)
        )
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    ax.set_yticks(rows, [literal(name) for name in names])
    ax.set(xlabel=label, ylabel="Delivery point", ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
    ax.grid(axis="x", color="0.9")
    return ax
