"""The first rows of a ranking as bars."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from promaps.results.interval import Interval

from .style import COLOURS, Plotted, literal, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 12
_LABEL_WIDTH = 42  # characters in each of a label's two lines


def ranked_inches(bars: int) -> tuple[float, float]:
    return 8, 1.3 + 0.36 * min(bars, MOST_BARS)


def ranked_bars(
    names: Sequence[str],
    figures: Sequence[Interval],
    label: str,
    groups: Sequence[str] = (),
    *,
    ax: Axes | None = None,
) -> Axes:
    """`groups` gives each bar the legend's text for its colour."""
    names, plotted = names[:MOST_BARS], Plotted.of(figures[:MOST_BARS])
    values, rows = plotted.values, np.arange(len(names))
    ax = prepared(ax, ranked_inches(len(names)))
    group = np.array(groups[:MOST_BARS] or [""] * len(names))
    for text, colour in zip(sorted(set(group)), (COLOURS[4], *COLOURS[1:4]), strict=False):
        ax.barh(rows[group == text], values[group == text], height=0.7, color=colour, label=text)
    if interval := plotted.interval_name:
        whiskers = np.maximum([values - plotted.low, plotted.high - values], 0)
        ax.errorbar(values, rows, xerr=whiskers, fmt="none", ecolor="black", capsize=3, label=interval)
    if groups or interval:
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, ncols=3)
    wrapped = (textwrap.wrap(name, _LABEL_WIDTH, max_lines=2, placeholder=" …") for name in names)
    ax.set_yticks(rows, ["\n".join(map(literal, lines)) for lines in wrapped], fontsize="small")
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(label))
    ax.grid(axis="x", color="0.9")
    return ax
