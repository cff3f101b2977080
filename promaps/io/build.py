"""Turns plain tables into a grid, whatever kind of file they came from."""

from collections.abc import Mapping
from typing import Any

from promaps.errors import InputError, nearest
from promaps.grid import Grid
from promaps.grid.checks import FieldError

from .schema import SCHEMAS, Column, Schema
from .table import Row, Table, warn

Places = dict[int, tuple[Table, Row]]
"""Where each object came from, by its id."""


def build_grid(origin: str, tables: Mapping[str, Table], settings: Mapping[str, Any]) -> Grid:
    """The grid of `tables`, which are keyed by the names in the schema. A fault names its row and column."""
    for name, schema in SCHEMAS.items():
        if schema.required and name not in tables:
            raise InputError(f"{origin}: the table {name} is missing (in a folder, {name}.csv)")
    places: Places = {}
    parts = {name: _objects(SCHEMAS[name], tables[name], places) for name in SCHEMAS if name in tables}
    if not parts["loads"]:
        raise InputError(f"{tables['loads'].origin}: has no rows, so there is no delivery point to assess")
    try:
        grid = Grid(**parts, **settings)
    except FieldError as error:
        raise _placed(error, *places[id(error.owner)]) from None
    _check_state_columns(grid, tables.get("operating_states"))
    _warn_of_stray_buses(grid, places)
    return grid


def _objects(schema: Schema, table: Table, places: Places) -> Any:
    _check_header(schema, table)
    known = {column.name for column in schema.columns}
    rest = [Column(name) for name in table.columns if name not in known]
    objects = []
    for row in table.rows:
        fields: dict[str, object] = _values(table, row, list(schema.columns))
        if schema.rest:
            fields[schema.rest] = _values(table, row, rest)
        try:
            objects.append(schema.make(**fields))
        except FieldError as error:
            raise _placed(error, table, row) from None
        places[id(objects[-1])] = table, row
    return objects


def _check_header(schema: Schema, table: Table) -> None:
    known = [column.name for column in schema.columns]
    unknown = [name for name in table.columns if name not in known]
    for column in schema.columns:
        if column.required and column.name not in table.columns:
            close = [name for name in unknown if nearest(name, [column.name])]
            hint = f"; is {close[0]!r} meant to be it?" if close else ""
            raise InputError(f"{table.place(table.header_row, column.name)}: the column is missing{hint}")
    for name in () if schema.rest else unknown:
        hint = nearest(name, known) or _extending(name, known)
        warn(f"{table.place(table.header_row, name)}: unknown column is ignored{hint}")


def _extending(name: str, known: list[str]) -> str:
    """A hint for a name that is too short to be near a known one, such as `repair`."""
    longer = [column for column in known if len(name) > 2 and name.casefold() in column]
    return f"; did you mean {longer[0]!r}?" if longer else f"; the known ones are {', '.join(known)}"


def _values(table: Table, row: Row, columns: list[Column]) -> dict[str, object]:
    values = {}
    for column in columns:
        if column.name in row.cells:
            values[column.name] = table.value(row, column.name, column.parse)
        elif column.required:
            raise InputError(f"{table.place(row.number, column.name)}: the value is missing")
    return values


def _placed(error: FieldError, table: Table, row: Row) -> InputError:
    return InputError(f"{table.place(row.number, error.field)}: {error.cause}")


def _check_state_columns(grid: Grid, table: Table | None) -> None:
    """A column that is both the table's own and an element's could be read either way."""
    if table is None:
        return
    own = {column.name for column in SCHEMAS["operating_states"].columns if not column.required}
    for element in (*grid.generators, *grid.loads):
        if element.name in own and element.name in table.columns:
            place = table.place(table.header_row, element.name)
            raise InputError(f"{place}: an element has the name of this column; rename the element")


def _warn_of_stray_buses(grid: Grid, places: Places) -> None:
    """A misspelt bus would otherwise be an island, in silence."""
    joined = {bus for line in grid.lines for bus in (line.from_bus, line.to_bus)}
    for strays, others, kind in (
        (grid.loads, grid.generators, "generator"),
        (grid.generators, grid.loads, "load"),
    ):
        reached = joined | {other.bus for other in others}
        alone = [element for element in strays if element.in_service and element.bus not in reached]
        if alone:
            table, row = places[id(alone[0])]
            more = f" (and {len(alone) - 1} more)" if len(alone) > 1 else ""
            cause = f"no line or {kind} is at bus {alone[0].bus!r}{nearest(alone[0].bus, sorted(reached))}"
            warn(f"{table.place(row.number, 'bus')}{more}: {cause}")
