from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..elements import Unit

if TYPE_CHECKING:
    from ..grid import Grid


@dataclass(frozen=True)
class Protection:
    name: str


def check_protection(grid: Grid) -> None:
    pass


def with_protection(grid: Grid, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    return units
