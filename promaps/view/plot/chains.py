"""Markov models."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from promaps._numbers import written_out
from promaps._types import Floats
from promaps.errors import LimitError
from promaps.markov import MarkovModel
from unit_models import UnitModel

from .style import COLOURS, beside, literal, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN, _MOST_SPARSE = 12, 1 << 14
_CORNERS = 0.9 * np.array([(-1, 1), (1, 1), (1, -1), (-1, -1)])  # clockwise from the upper left


def transition_diagram(model: MarkovModel | UnitModel, *, ax: Axes | None = None) -> Axes:
    """The states on a circle, or four of them as a square, and an arrow with its rate for each transition."""
    from matplotlib.patches import FancyArrowPatch

    chain = _chain(model, _MOST_DRAWN, "draw its sparsity, or aggregate it")
    places = _on_a_square(chain) if len(chain) == len(_CORNERS) else _on_a_circle(len(chain))
    ax = prepared(ax, (6.4, 2.6 if len(chain) < 3 else 6))
    box = {"boxstyle": "round,pad=0.6", "facecolor": "#BFE2F6", "edgecolor": COLOURS[0]}
    nodes = [
        ax.text(x, y, _lines(name), ha="center", va="center", bbox=box, fontsize="small").get_bbox_patch()
        for name, (x, y) in zip(chain.states, places, strict=True)
    ]
    rates = chain.rate_matrix.tocoo()
    for target, source, rate in zip(rates.row, rates.col, rates.data, strict=True):
        if rate > 0:
            start, end, bend = places[source], places[target], 0.16
            ax.add_patch(FancyArrowPatch(
                tuple(start), tuple(end), patchA=nodes[source], patchB=nodes[target], arrowstyle="-|>",
                connectionstyle=f"arc3,rad={bend}", mutation_scale=14, color="0.3", zorder=4,
            ))  # fmt: skip
            dx, dy = end - start
            is_side = len(chain) < len(_CORNERS) or dx == 0 or dy == 0
            t = 0.5 if is_side else 0.36  # how far along the arc; diagonals cross in the middle
            x, y = start + t * (end - start) + 2 * t * (1 - t) * bend * np.array([dy, -dx])
            back = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(
                x,
                y,
                f"{written_out(rate, 4)}/yr",
                ha="center",
                va="center",
                fontsize="small",
                bbox=back,
                zorder=5,
            )
    ax.set(xlim=(-1.4, 1.4), ylim=(places[:, 1].min() - 0.35, places[:, 1].max() + 0.35), aspect="equal")
    ax.set_axis_off()
    return ax


def sparsity(model: MarkovModel | UnitModel, *, ax: Axes | None = None) -> Axes:
    """Where the rate matrix is not zero. A Kronecker sum has a band for each component."""
    from matplotlib.lines import Line2D

    chain = _chain(model, _MOST_SPARSE, "compose fewer components")
    rates, ax, size = chain.rate_matrix.tocoo(), prepared(ax), len(chain)
    marks = []
    for name, colour, sign in (("Transition", COLOURS[0], 1), ("Diagonal", COLOURS[1], -1)):
        some = sign * rates.data > 0
        side = float(np.clip(200 / size, 0.5, 12))
        ax.plot(rates.col[some], rates.row[some], "s", ms=side, mew=0, color=colour, label=name)
        marks.append(Line2D([], [], ls="", marker="s", color=colour, label=name))  # of a size that shows
    ax.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5), aspect="equal")
    ax.set(xlabel="From state (number)", ylabel="To state (number)")
    ax.locator_params(integer=True)
    ax.set_title(f"{np.count_nonzero(rates.data):,} of {size**2:,} entries", loc="left", fontsize="medium")
    beside(ax, marks)
    return ax


def _on_a_circle(count: int) -> Floats:
    turn = np.pi - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(turn), np.sin(turn)])


def _on_a_square(chain: MarkovModel) -> Floats:
    """A corner for each of four states, such that the fewest arrows run along the diagonals."""
    has_arrow = chain.rate_matrix.toarray() > 0

    def diagonal_arrows(places: Floats) -> int:
        is_opposite = (places[:, None] == -places).all(axis=2)
        return int((has_arrow & is_opposite).sum())

    # The first state stands opposite the third, the fourth or the second.
    layouts: list[Floats] = [_CORNERS[order] for order in ([0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 1, 3])]
    return min(layouts, key=diagonal_arrows)


def _lines(name: str) -> str:
    return "\n".join(literal(line) for part in name.split(", ") for line in textwrap.wrap(part, 14))


def _chain(model: MarkovModel | UnitModel, most: int, advice: str) -> MarkovModel:
    chain = model if isinstance(model, MarkovModel) else MarkovModel.from_unit_model(model)
    if len(chain) > most:
        raise LimitError(f"the model has {len(chain):,} states, and this plot takes {most:,}; {advice}")
    return chain
