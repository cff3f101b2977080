"""Checks of parameters. Each message begins with the parameter's name, so that a table can name the cell."""

import math
from numbers import Real

from ._model import HOURS_PER_YEAR

_MAX_COUNT = 100


def rate(name: str, per_year: object) -> float:
    if not (isinstance(per_year, Real) and 0 <= float(per_year) < math.inf):
        raise ValueError(f"{name}: must be a finite number of at least 0, not {per_year!r}")
    return float(per_year)


def ending(name: str, hours: object) -> float:
    """The rate per year at which something that lasts `hours` ends."""
    if not (isinstance(hours, Real) and 0 < float(hours) < math.inf):
        raise ValueError(f"{name}: must be a finite number above 0, not {hours!r}")
    return HOURS_PER_YEAR / float(hours)


def probability(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise ValueError(f"{name}: must be a probability from 0 to 1, not {value!r}")
    return float(value)


def count(name: str, value: object, least: int) -> int:
    if not (isinstance(value, Real) and least <= float(value) <= _MAX_COUNT and float(value).is_integer()):
        raise ValueError(f"{name}: must be a whole number from {least} to {_MAX_COUNT}, not {value!r}")
    return int(float(value))
