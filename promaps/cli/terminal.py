"""Tables and text for the terminal. Users' text is never markup, and no digit is ever cut."""

import math
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal

from .streams import printable

_GAP = 2


def number(value: float | None, rounding: str = ROUND_HALF_EVEN, digits: int = 5) -> str:
    """The significant digits, or all the whole ones up to a billion; a dash for an undefined figure.

    >>> [number(x) for x in (0.0086222838, 1.3003e-6, 128785.4, 0, None)]
    ['0.0086223', '1.3003e-06', '128,785', '0', '-']
    """
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0:
        return "0"
    exact = Decimal(f"{value:.13g}")  # so that float dust is not rounded outwards
    if 10 ** (digits - 1) - 0.05 <= abs(value) < 1e9:
        return f"{exact.to_integral_value(rounding):,f}"
    rounded = float(Context(prec=digits, rounding=rounding).plus(exact))
    return f"{rounded:#.{digits}g}" if 1e-3 <= abs(rounded) < 1e9 else f"{rounded:.{digits - 1}e}"


def show_text(text: str, hanging: str = "") -> None:
    width = max(shutil.get_terminal_size().columns, 20)
    lines = textwrap.wrap(printable(text), width, subsequent_indent=hanging, break_on_hyphens=False)
    print("\n".join(lines))


def show_notes(notes: Iterable[str]) -> None:
    for position, note in enumerate(dict.fromkeys(notes)):
        if position == 0:
            print()
        show_text(f"Note: {note}", hanging="  ")


def show_table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are text, which may wrap. Figures that do not fit go in a further table."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [
        max(map(cell_len, [*header.split("\n"), *(row[i] for row in cells)]))
        for i, header in enumerate(headers)
    ]
    screen = shutil.get_terminal_size().columns
    least = sum(min(width, 20) + _GAP for width in widths[:labels]) - _GAP
    print()
    show_text(title)
    for part, figures in enumerate(_fitting(widths, labels, screen - least)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for header in headers[:labels]:
            table.add_column(Text(header), overflow="fold")
        for i in figures:
            table.add_column(Text(headers[i]), justify="right", no_wrap=True)
        for row in cells:
            table.add_row(*(Text(row[i]) for i in (*range(labels), *figures)))
        console = Console(width=max(screen, least + sum(widths[i] + _GAP for i in figures)))
        with console.capture() as drawn:  # printed here, so that every command meets a closed pipe alike
            console.print(table)
        print("\n" * bool(part) + "\n".join(line.rstrip() for line in drawn.get().splitlines()))


def _fitting(widths: Sequence[int], first: int, room: int) -> Iterator[list[int]]:
    """The columns from `first` on, in groups that each fit in `room`."""
    group: list[int] = []
    for column in range(first, len(widths)):
        if group and sum(widths[i] + _GAP for i in (*group, column)) > room:
            yield group
            group = []
        group.append(column)
    yield group
