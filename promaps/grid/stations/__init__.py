from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..elements import Unit

if TYPE_CHECKING:
    from ..grid import Grid


@dataclass(frozen=True)
class Station:
    name: str


@dataclass(frozen=True)
class Breaker:
    name: str


@dataclass(frozen=True)
class BusSection:
    name: str


def check_stations(grid: Grid) -> None:
    pass


def with_stations(grid: Grid, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    return units
