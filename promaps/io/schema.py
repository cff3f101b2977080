"""The case format: its tables, and their columns. A column has the name of the field that it fills.

Ranges and defaults are not repeated here: they belong to the grid's objects.
"""

from collections.abc import Callable
from dataclasses import dataclass

from promaps.grid import Bus, Generator, Line, Load, OperatingState

from .cells import names, number, text, yes_or_no

FORMAT = 1


@dataclass(frozen=True)
class Column:
    name: str
    parse: Callable[[str], object] = number
    required: bool = False


@dataclass(frozen=True)
class Schema:
    name: str  # of the table, and of the Grid field that it fills
    make: Callable[..., object]  # called with the filled cells of one row, by column
    columns: tuple[Column, ...]
    required: bool = False
    rest: str | None = None  # the field that takes every other column, as numbers by name


_NAME = Column("name", text, required=True)
_BUS = Column("bus", text, required=True)
_OUTAGES = (Column("failure_rate_per_year"), Column("repair_hours"), Column("in_service", yes_or_no))

_LINES = (
    _NAME,
    Column("from_bus", text, required=True),
    Column("to_bus", text, required=True),
    Column("capacity_mw"),
    Column("reverse_capacity_mw"),
    Column("reactance_pu"),
    Column("phase_shift_deg"),
    Column("controllable", yes_or_no),
    Column("length_km"),
    Column("transformer", yes_or_no),
    *_OUTAGES,
)
_GENERATORS = (_NAME, _BUS, Column("capacity_mw", required=True), Column("cost_per_mwh"), *_OUTAGES)
_LOADS = (
    _NAME,
    _BUS,
    Column("demand_mw", required=True),
    Column("interruption_cost_per_mwh"),
    Column("customers"),
    *_OUTAGES,
)
_OPERATING_STATES = (_NAME, Column("share", required=True), Column("out", names))
_BUSES = (_NAME, Column("x"), Column("y"), Column("kv"), Column("area", text))

SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("lines", Line, _LINES),
        Schema("generators", Generator, _GENERATORS, required=True),
        Schema("loads", Load, _LOADS, required=True),
        Schema("operating_states", OperatingState, _OPERATING_STATES, rest="mw"),
        Schema("buses", Bus, _BUSES),
    )
}
