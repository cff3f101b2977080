"""Month, weekday and hour factors (Kjølle and Gjerde 2012, section 5.2.1)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from promaps._types import Floats
from promaps.errors import InputError, nearest

from .checks import FieldError, as_number, store
from .grid import Grid

PERIODS = {"month": range(1, 13), "weekday": range(1, 8), "hour": range(24)}
QUANTITIES = ("failure_rate", "repair_time", "load", "cost")
_BY_POINT = ("load", "cost")
_MONTH_SLACK = 0.1  # shares that count days pass: February is 8 % short of a twelfth


@dataclass(frozen=True, kw_only=True, eq=False)
class TimeFactors:
    """Factors by `month` (12, from January), `weekday` (7, from Monday) and `hour` (24, from 0).

    Each maps "failure_rate", "repair_time", "load" or "cost" to its factors; what is left out is 1.
    "load:D3" and "cost:D3" replace the general ones at that delivery point. `operating_states` gives the
    months (1 to 12) of a state; the other states share the months that are left.
    """

    month: Mapping[str, Sequence[float]] = field(default_factory=dict)
    weekday: Mapping[str, Sequence[float]] = field(default_factory=dict)
    hour: Mapping[str, Sequence[float]] = field(default_factory=dict)
    operating_states: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for period, labels in PERIODS.items():
            store(self, period, self._lists(period))
            for key, values in getattr(self, period).items():
                quantity, colon, _ = key.partition(":")
                if quantity not in (_BY_POINT if colon else QUANTITIES):
                    known = f"{', '.join(QUANTITIES)}, load:POINT or cost:POINT{nearest(key, QUANTITIES)}"
                    raise FieldError(self, period, f"{key!r} is not one of {known}")
                if len(values) != len(labels):
                    raise FieldError(
                        self, period, f"{key} needs {len(labels)} factors, but has {len(values)}"
                    )
                if quantity == "failure_rate" and not any(values):
                    raise FieldError(self, period, f"{key} is 0 throughout")
        states = self._lists("operating_states")
        for name, months in states.items():
            if not months or not set(months) <= set(PERIODS["month"]):
                raise FieldError(self, "operating_states", f"{name!r} needs months from 1 to 12")
        store(self, "operating_states", {name: tuple(map(int, months)) for name, months in states.items()})

    def _lists(self, name: str) -> dict[str, tuple[float, ...]]:
        given = getattr(self, name)
        if not hasattr(given, "items") or not all(isinstance(v, Iterable) for _, v in given.items()):
            raise FieldError(self, name, f"needs a list of numbers for each name, not {given!r:.60}")
        return {str(k): tuple(as_number(self, f"{name}, {k}", x) for x in v) for k, v in given.items()}


def product(factors: TimeFactors, quantity: str, point: str = "") -> Floats:
    """(2016,): the factor of each period, with the month slowest and the hour fastest."""
    total = np.ones(1)
    for period, labels in PERIODS.items():
        given = getattr(factors, period)
        total = np.kron(total, given.get(f"{quantity}:{point}", given.get(quantity, np.ones(len(labels)))))
    return total


def check_points(factors: TimeFactors, grid: Grid) -> None:
    loads = [load.name for load in grid.loads]
    for period in PERIODS:
        for key in getattr(factors, period):
            _, colon, point = key.partition(":")
            if colon and point not in loads:
                raise InputError(f"{period} factors, {key}: unknown delivery point{nearest(point, loads)}")


def period_shares(factors: TimeFactors, shares: Mapping[str, float]) -> dict[str, Floats]:
    """(2016,) for each operating state: the share of the year that it has in each period."""
    for name in sorted(factors.operating_states.keys() - shares.keys()):
        raise InputError(f"time factors: unknown operating state {name!r}{nearest(name, shares)}")
    year = PERIODS["month"]
    free = [m for m in year if not any(m in months for months in factors.operating_states.values())]
    by_month = {}
    for name, share in shares.items():
        own = np.isin(year, factors.operating_states.get(name, free))
        if share and not own.any():
            raise InputError(f"time factors: no month is left for the operating state {name!r}")
        by_month[name] = share * own / max(own.sum(), 1)
    for month, filled in zip(year, 12 * np.sum(list(by_month.values()), axis=0), strict=True):
        if abs(filled - 1) > _MONTH_SLACK:
            raise InputError(
                f"time factors: the operating states fill month {month} to {filled:.0%}; "
                "give each state as many months as its share of the year"
            )
    return {name: np.repeat(months, 7 * 24) / (7 * 24) for name, months in by_month.items()}
