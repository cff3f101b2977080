"""The reliability indices, and the sums from which they all follow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from promaps._types import HOURS_PER_YEAR, Floats

INDICES = (
    "probability",
    "frequency_per_year",
    "hours_per_year",
    "mean_duration_hours",
    "mean_uptime_years",
    "interrupted_mw_per_year",
    "ens_mwh_per_year",
    "cost_per_year",
)
ENS, COST = "ens_mwh_per_year", "cost_per_year"
RATIOS = ("mean_duration_hours", "mean_uptime_years")
ADDITIVE = tuple(index for index in INDICES if index not in RATIOS)
_SUM_ROUNDING = 1e-12  # the probabilities of all states add up to 1 within this


@dataclass(frozen=True, eq=False)
class Sums:
    """The additive figures. Each array has an entry per column: the delivery points, the areas, and the system.

    With F the failed states, s the shortage and e_i the rate from state i to states outside F:
    """

    probability: Floats  # Σ_F p_i
    frequency: Floats  # Σ_F p_i e_i, per year
    interrupted: Floats  # Σ_F p_i e_i s_i, MW per year
    ens: Floats  # 8760 Σ p_i s_i, MWh per year
    cost: Floats  # per year; NaN where the grid gives no interruption costs
    year: float = HOURS_PER_YEAR  # a profile may be a year of 8736 to 8784 hours

    @classmethod
    def of(cls, figures: Iterable[Floats], year: float) -> "Sums":
        """From the five arrays, in the order of the fields."""
        probability, frequency, interrupted, ens, cost = figures
        return cls(probability, frequency, interrupted, ens, cost, year)

    def arrays(self) -> tuple[Floats, ...]:
        return self.probability, self.frequency, self.interrupted, self.ens, self.cost

    def map(self, change: Callable[[Floats], Floats]) -> "Sums":
        return Sums.of(map(change, self.arrays()), self.year)

    def __add__(self, other: "Sums") -> "Sums":
        return Sums.of(map(np.add, self.arrays(), other.arrays()), self.year)

    def __sub__(self, other: "Sums") -> "Sums":
        return Sums.of(map(np.subtract, self.arrays(), other.arrays()), self.year)

    def at_least(self, floor: "Sums") -> "Sums":
        return Sums.of(map(np.maximum, self.arrays(), floor.arrays()), self.year)

    def __mul__(self, weight: float) -> "Sums":
        return self.map(lambda figure: figure * weight)

    def indices(self) -> dict[str, Floats]:
        """Every index. The two ratios are taken here, after any weighting."""
        hours = self.year * self.probability
        with np.errstate(divide="ignore", invalid="ignore"):
            duration = hours / self.frequency
            uptime = functioning_share(self.probability) / self.frequency
        return {
            "probability": self.probability,
            "frequency_per_year": self.frequency,
            "hours_per_year": hours,
            "mean_duration_hours": duration,
            "mean_uptime_years": uptime,
            "interrupted_mw_per_year": self.interrupted,
            "ens_mwh_per_year": self.ens,
            "cost_per_year": self.cost,
        }


def functioning_share(probability: Floats) -> Floats:
    """1 − `probability`. It is 0 where the probability differs from 1 only by rounding."""
    return np.where(1 - probability > _SUM_ROUNDING, 1 - probability, 0.0)


def with_total(per_point: Floats) -> Floats:
    """Append the system's entry, the sum over the last axis."""
    return np.concatenate([per_point, per_point.sum(axis=-1, keepdims=True)], axis=-1)


def weighted(parts: Iterable[tuple[float, Sums]]) -> Sums:
    """The sum of (share, sums) pairs."""
    first, *rest = (sums * share for share, sums in parts)
    return sum(rest, first)
