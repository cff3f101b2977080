"""How often, how long and how badly each delivery point of a power system goes short."""

from .errors import InputError, LimitError, PromapsError, PromapsWarning, SolverError
from .grid import Bus, Generator, Grid, Line, Load, OperatingState, Unit

__version__ = "1.0.0"
