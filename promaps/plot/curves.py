"""One index against the demand level."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from promaps.errors import InputError, nearest

from .style import COLOURS, MARKERS, axis_label, literal, prepared, with_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from promaps.results.result import Result


def sweep_curves(
    sweep: Sequence[Result],
    index: str = "ens_mwh_per_year",
    *,
    delivery_points: Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A curve for the system and one per delivery point, shaded over its proven or 95 % interval.

    By default it shows the six points with the most ENS. The scale is logarithmic when the figures span
    more than three decades; a zero is then left out.
    """
    if not len(sweep):
        raise InputError("the sweep has no levels to draw")
    label = axis_label(sweep[0], index)
    results = sorted(sweep, key=lambda result: result.level)
    levels = [result.level for result in results]
    ens = dict(zip(results[-1]._loads, results[-1]._sums.ens.tolist(), strict=False))
    names = _chosen(ens, delivery_points)

    ax = prepared(ax)
    curves, positive = [], []
    for i, name in enumerate([*names, None]):
        values, low, high = with_ends(results, name, index)
        colour = "black" if name is None else COLOURS[i % len(COLOURS)]
        if name is None:
            curves += ax.plot(levels, values, "--", color=colour, marker=".", label="System")
        else:
            marker = MARKERS[i % len(MARKERS)]  # hollow, so that curves that coincide all show
            curves += ax.plot(
                levels, values, color=colour, marker=marker, fillstyle="none", label=literal(name)
            )
        if not np.isnan(high).all():
            ax.fill_between(levels, low, high, color=colour, alpha=0.15, linewidth=0)
        positive += [value for value in values if value > 0]
    if positive and max(positive) > 1e3 * min(positive):
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel="Demand level (× the case's demand)", ylabel=label)
    ax.grid(color="0.9")
    title = f"{len(names)} of {len(ens)} points" if len(names) < len(ens) else None
    texts = [str(curve.get_label()) for curve in curves]  # given outright, or a name like "_a" is dropped
    ax.legend(curves, texts, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _chosen(ens: dict[str, float], given: Iterable[str] | None) -> list[str]:
    if given is None:
        worst = sorted(ens, key=lambda name: -ens[name])[: len(COLOURS)]
        return [name for name in ens if name in worst]
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    for name in names:
        if name not in ens:
            raise InputError(f"unknown delivery point {name!r}{nearest(name, ens)}")
    return names
