"""Immutable, validated elements, units and operating states."""

from .elements import Bus, Generator, Line, Load, OperatingState, Unit
from .grid import Grid

__all__ = ["Bus", "Generator", "Grid", "Line", "Load", "OperatingState", "Unit"]
