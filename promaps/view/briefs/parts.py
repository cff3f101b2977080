"""What a brief is made of."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from promaps.results.interval import ErrorKind, Interval
from promaps.view.known_digits import Cell, column_texts
from promaps.view.labels import ColumnHeading, heading

SCREEN_ROWS = 12  # so that the answer is still on the screen when the table ends
GAP = 2  # characters between columns
WRAPPED_WIDTH = 20  # text is never wrapped to less
_LONGEST_HEADER_LINE = 11  # characters
_PROBABILITIES = ("probability", "unavailability")  # the ends of their names
_MEANINGS = {
    ErrorKind.BOUNDED: "Each exact figure is proven to lie in its range.",
    ErrorKind.SAMPLED: 'The figures are sampled. Each "±" and each range holds the exact figure about 95 times in 100.',
    ErrorKind.APPROXIMATE: "The figures are approximate, and their error is not known.",
}


@dataclass(frozen=True)
class ShownColumn:
    """Figures below `least` are shown as negligible, and those above `most` as beyond it."""

    heading: ColumnHeading
    cells: Sequence[Cell]
    least: float = 0.0
    most: float = math.inf
    is_text: bool = False  # it then stands to the left, and may wrap
    is_probability: bool = False  # a tiny one has an exponent

    def header_lines(self) -> list[str]:
        words, unit = self.heading
        lines = words.rsplit(" ", maxsplit=1) if len(words) > _LONGEST_HEADER_LINE else [words]
        return [*lines, unit] if unit else lines


def text_column(title: str, cells: Iterable[object]) -> ShownColumn:
    return ShownColumn(ColumnHeading(title, ""), [str(cell) for cell in cells], is_text=True)


def figure_column(
    name: str,
    cells: Iterable[Cell],
    currency: str = "",
    words: str = "",
    least: float = 0.0,
    most: float = math.inf,
) -> ShownColumn:
    """The heading follows from the field's `name`, unless `words` are given for it."""
    usual = heading(name, currency)
    return ShownColumn(
        ColumnHeading(words or usual.words, usual.unit),
        list(cells),
        least,
        most,
        is_probability=name.endswith(_PROBABILITIES),
    )


@dataclass(frozen=True)
class ShownTable:
    """Its rows are in the order of their importance, so that a screen or a page can stop anywhere.

    The last `totals` rows are always shown.
    """

    title: str
    columns: Sequence[ShownColumn]
    totals: int = 0
    caption: str = ""  # a sentence on how to read it

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The first rows and the totals, as text."""
        body = len(self) - self.totals
        shown = [*range(body if most is None else min(body, most)), *range(body, len(self))]
        texts = [
            column_texts(
                [each.cells[row] for row in shown], each.least, each.most, is_probability=each.is_probability
            )
            for each in self.columns
        ]
        return [list(row) for row in zip(*texts, strict=True)]

    def width(self) -> int:
        """The least, in characters, that the rows on a screen need."""
        rows, total = self.rows(SCREEN_ROWS), -GAP
        for place, column in enumerate(self.columns):
            widest = max(map(len, [*column.header_lines(), *(row[place] for row in rows)]))
            total += GAP + (min(widest, WRAPPED_WIDTH) if column.is_text else widest)
        return total


@dataclass(frozen=True)
class Chart:
    """`draw(ax=...)` draws it. Only a page calls that."""

    name: str  # says what it shows, also to a screen reader
    draw: Callable[..., Any]
    inches: tuple[float, float] = (8, 4.2)


@dataclass(frozen=True, kw_only=True)
class Brief:
    subject: str  # a few words that follow the case's name in a title
    answer: str  # a sentence or two
    table: ShownTable | None = None  # the ranked one, which fits a screen of 80 columns
    more: Sequence[ShownTable] = ()  # for --all, and for the page
    charts: Sequence[Chart] = ()
    assumptions: Mapping[str, str] = field(default_factory=dict)  # by subject
    basis: str = ""  # a line on how it was found, with the assumptions that the answer turns on
    notes: Sequence[str] = ()


def error_meanings(tables: Iterable[ShownTable]) -> list[str]:
    """What the errors in these tables mean."""
    cells = (cell for table in tables for column in table.columns for cell in column.cells)
    intervals = [cell for cell in cells if isinstance(cell, Interval)]
    kinds = {each.kind for each in intervals if each.width or each.kind is ErrorKind.APPROXIMATE}
    meanings = [meaning for kind, meaning in _MEANINGS.items() if kind in kinds]
    is_mixed = len({each.kind for each in intervals}) > 1
    return [text.replace("The figures", "Some figures") for text in meanings] if is_mixed else meanings
