"""A table as its file has it: text cells and row numbers, with no meaning attached yet."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from promaps.errors import InputError, PromapsWarning

Value = TypeVar("Value")


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet shows it, so the header is usually row 1
    cells: Mapping[str, str]  # by column; an empty cell is left out


@dataclass(frozen=True)
class Table:
    origin: str  # the file, or the file and its sheet, for messages
    header_row: int
    columns: tuple[str, ...]
    rows: tuple[Row, ...]

    def place(self, row: int, column: str) -> str:
        return f"{self.origin}, row {row}, column {column}"

    def value(self, row: Row, column: str, parse: Callable[[str], Value]) -> Value:
        """The meaning of a filled cell, by one of the kinds in `cells`."""
        try:
            return parse(row.cells[column])
        except ValueError as error:
            raise InputError(f"{self.place(row.number, column)}: {error}") from None


def tabulate(origin: str, records: Iterable[Sequence[str]]) -> Table:
    """The table in a file's records. The first that is not blank is the header; blank ones are skipped."""
    stripped = ([cell.strip() for cell in record] for record in records)
    filled = [(number, cells) for number, cells in enumerate(stripped, 1) if any(cells)]
    if not filled:
        raise InputError(f"{origin}: is empty; its first row must name the columns")
    (header_row, header), *body = filled
    columns = tuple(name for name in header if name)
    for name, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"{origin}, row {header_row}, column {name}: appears {count} times")
    rows = tuple(_row(origin, header, number, cells) for number, cells in body)
    width = header.index(columns[-1]) + 1
    if short := [number for number, cells in body if len(cells) < width]:
        more = f" (and {len(short) - 1} more)" if len(short) > 1 else ""
        warn(f"{origin}, row {short[0]}{more}: has fewer cells than the header; the last ones count as empty")
    return Table(origin, header_row, columns, rows)


def warn(message: str) -> None:
    """Warn about a file. The message names the place, so the line of Python is of no interest."""
    warnings.warn(message, PromapsWarning, stacklevel=1)


def _row(origin: str, header: Sequence[str], number: int, cells: Sequence[str]) -> Row:
    for position, cell in enumerate(cells):
        if cell and (position >= len(header) or not header[position]):
            raise InputError(
                f"{origin}, row {number}, column {position + 1}: {cell!r} has no header above it; "
                "a decimal comma, or a comma in a name without quotes, shifts the cells"
            )
    return Row(number, {name: cell for name, cell in zip(header, cells, strict=False) if cell})
