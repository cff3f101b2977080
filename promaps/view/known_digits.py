"""Whatever a table holds, as text. Figures have the digits that are known, as `_numbers.py` sets out."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from promaps._numbers import DIGITS, NEGLIGIBLE, ColumnStyle
from promaps.results.interval import ErrorKind, Interval

Cell = str | bool | int | float | Interval | None


def column_texts(
    cells: Sequence[Cell],
    least: float = 0.0,
    most: float = math.inf,
    digits: int = DIGITS,
    is_probability: bool = False,
) -> list[str]:
    """Figures below `least` are negligible in any case, and those above `most` are as good as infinite.

    Only a probability is ever written with an exponent.

    >>> column_texts([1051.273, 0.2278149, 7.5e-11, 0.0, None])
    ['1,051', '0.2278', '< 0.01', '0', '-']
    >>> column_texts([Interval(588.09, 576.9, 599.3, ErrorKind.SAMPLED), Interval(4, 0, 1282, ErrorKind.SAMPLED)])
    ['588 ± 12', '0 to 1,300']
    """
    style = ColumnStyle.of(map(_size, cells), least, most, may_have_exponents=is_probability)
    return [_text(cell, style, digits) for cell in cells]


def figure_text(cell: Cell, least: float = 0.0, most: float = math.inf) -> str:
    """One figure by itself, as in a sentence."""
    return column_texts([cell], least, most)[0]


def percent_text(share: float | None) -> str:
    """It is never 0 % or 100 % unless the share is.

    >>> [percent_text(share) for share in (0.8123, 0.034, 1e-5, 0.9999, 1)]
    ['81 %', '3.4 %', '< 0.1 %', '> 99 %', '100 %']
    """
    if share is None or not math.isfinite(share):
        return "-"
    if 0 < share < 0.001:
        return "< 0.1 %"
    if 0.99 < share < 1 - NEGLIGIBLE:
        return "> 99 %"
    return f"{100 * share:z.1f} %" if 0 < abs(share) < 0.0995 else f"{100 * share:z,.0f} %"


def share_text(share: Interval) -> str:
    """In per cent, with its error if it is sampled.

    >>> share_text(Interval(0.3, -0.2, 0.8, ErrorKind.SAMPLED))
    '-20 to 80 %'
    """
    if share.kind is ErrorKind.SAMPLED and share.width:
        return f"{figure_text(share.scaled(100))} %"
    return percent_text(share.value)


def _text(cell: Cell, style: ColumnStyle, digits: int) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Interval):
        return style.interval(cell.value, cell.low, cell.high, is_sampled=cell.kind is ErrorKind.SAMPLED)
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    return f"{cell:,}" if isinstance(cell, Integral) else style.figure(cell, digits)


def _size(cell: Cell) -> float:
    if not isinstance(cell, Interval):
        return cell if isinstance(cell, float) else 0.0
    # A tiny estimate with a wide interval is shown by its ends, so those set the style.
    return max((abs(x) for x in (cell.value, cell.low, cell.high) if math.isfinite(x)), default=0.0)
