"""Immutable, validated elements, units and operating states."""

from .elements import Bus, Generator, Line, Load, OperatingState, Unit
from .grid import Grid
from .profile import Profile
from .protection import Protection
from .stations import Breaker, BusSection, Station
from .weather import Weather

__all__ = [
    "Breaker",
    "Bus",
    "BusSection",
    "Generator",
    "Grid",
    "Line",
    "Load",
    "OperatingState",
    "Profile",
    "Protection",
    "Station",
    "Unit",
    "Weather",
]
