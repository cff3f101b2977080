"""Expected loadings, shortages and losses of profit. Proven and 95 % intervals are shaded."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from promaps.errors import InputError, nearest
from promaps.grid.checks import listed
from promaps.view.labels import LEVEL
from promaps.view.units import in_own_units

from .style import COLOURS, MARKERS, beside, brief, expect, literal, prepared, write_out_powers

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from promaps.studies.acceptance import Acceptance
    from promaps.studies.loading import Loading
    from promaps.studies.profit import ExpectedProfit

_LOG_RATIO = 100  # the scale is logarithmic where a shortage passes all that is accepted by this factor
_DECADES_BELOW_CURVE = 3  # that a logarithmic scale shows
_MOST_BARS = 12


@in_own_units
def loading_curves(study: Loading, *, generators: bool = False, ax: Axes | None = None) -> Axes:
    """The mean loading of the six most loaded lines against the level (Digernes et al., Figure 9).

    With `generators`, or if no line has a limit, it is the mean output of the six generators that give most.
    """
    from promaps.studies.loading import Loading

    expect(study, Loading, "study", "what loading returns")
    shows_lines = not generators and not study.lines.empty and study.lines["loading"].notna().any()
    table, name, factor = (study.lines, "loading", 100) if shows_lines else (study.generators, "output_mw", 1)
    highest = table[name].groupby(level=1, sort=False).max().dropna()
    chosen = highest.sort_values(ascending=False, kind="stable").index[: len(COLOURS)]
    ax = prepared(ax)
    curves = [
        _curve(ax, place, element, table.xs(element, level=1), name, factor)
        for place, element in enumerate(chosen)
    ]
    if shows_lines:
        curves.append(ax.axhline(100, color="black", linestyle="--", linewidth=1, label="Limit"))
    ax.set(xlabel=LEVEL, ylabel="Mean loading (% of the rating)" if shows_lines else "Mean output (MW)")
    ax.set_ylim(bottom=0)
    ax.grid(color="0.9")
    kind = "lines" if shows_lines else "generators"
    beside(ax, curves, f"{len(chosen)} of {len(highest):,} {kind}" if len(chosen) < len(highest) else None)
    return ax


@in_own_units
def acceptance_curves(
    study: Acceptance, *, delivery_points: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Expected shortage against demand beside what is accepted, by default for the six worst points (Figure 10)."""
    from promaps.studies.acceptance import Acceptance, worst_first

    expect(study, Acceptance, "study", "what acceptance returns")
    judged = list(worst_first(study).index)
    names = judged[: len(COLOURS)] if delivery_points is None else list(listed(delivery_points))
    if not names:
        raise InputError("delivery_points: is empty; leave it out for the worst points")
    for name in names:
        if name not in judged:
            raise InputError(f"delivery_points: {name!r} was not judged{nearest(name, judged)}")
    ax = prepared(ax)
    tables = [study.curves.xs(name, level=0) for name in names]
    curves = [_curve(ax, place, names[place], table, "shortage_pu") for place, table in enumerate(tables)]

    limits = [table["accepted_shortage_pu"] for table in tables]
    if all(limit.equals(limits[0]) for limit in limits):
        curves += ax.plot(limits[0], "--", color="black", marker="_", label="Accepted")
    else:
        for limit, curve in zip(limits, curves, strict=True):
            ax.plot(limit, "--", color=curve.get_color(), marker="_")
        curves += ax.plot([], [], "--", color="black", label="Accepted, in the\npoint's colour")
    accepted = np.concatenate(limits)
    if max(table["shortage_pu"].max() for table in tables) > _LOG_RATIO * accepted.max() > 0:
        ax.set_yscale("log", nonpositive="mask")
        write_out_powers(ax.yaxis)
        ax.set_ylim(bottom=max(ax.get_ylim()[0], accepted[accepted > 0].min() / 10**_DECADES_BELOW_CURVE))
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel="Demand (per unit of the point's peak)", ylabel="Expected shortage (per unit of the peak)")
    ax.grid(color="0.9")
    beside(ax, curves, f"{len(names)} of {len(judged):,} points" if len(names) < len(judged) else None)
    return ax


def lost_income_bars(study: ExpectedProfit, *, ax: Axes | None = None) -> Axes:
    """The income that outages take, at the delivery points that lose most."""
    table = study.delivery_points.sort_values("lost_income_per_year", ascending=False).head(_MOST_BARS)
    lost, low, high = (table[f"{end}lost_income_per_year"] for end in ("", "low_", "high_"))
    ax = prepared(ax)
    errors = np.maximum([lost - low, high - lost], 0)
    ax.barh(range(len(table)), lost, xerr=errors if errors.any() else None, color=COLOURS[0])
    ax.set_yticks(range(len(table)), [literal(brief(name)) for name in table.index])
    ax.invert_yaxis()
    ax.set_xlabel(literal(f"Income lost through outages ({study.currency or 'money'}/yr)"))
    ax.grid(axis="x", color="0.9")
    return ax


def _curve(
    ax: Axes, place: int, label: str, by_level: pd.DataFrame | pd.Series, name: str, factor: float = 1
) -> Line2D:
    value, low, high = (factor * np.asarray(by_level[f"{end}{name}"]) for end in ("", "low_", "high_"))
    style: dict[str, Any] = {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}
    (curve,) = ax.plot(by_level.index, value, fillstyle="none", label=literal(brief(label)), **style)
    ax.fill_between(by_level.index, low, high, color=curve.get_color(), alpha=0.15, linewidth=0)
    return curve
