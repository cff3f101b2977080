"""What the kept states add up to in each hour of a profile. year.py makes the indices of this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from promaps._types import Floats, Ints

# A difference of two sums that is less than this share of them is a rounding error.
FLUX_ROUNDING = 1e-12
START_ROUNDING = 1e-11  # these sums may be cumulated along two axes


@dataclass(frozen=True, eq=False)
class FailureSums:
    """(steps or hours, columns): sums over the states in which a column has failed, of a probability or a flux."""

    weight: Floats  # Σ weight
    weighted_mw: Floats  # Σ weight × shortage

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Self:
        return cls(np.zeros((rows, columns)), np.zeros((rows, columns)))

    @classmethod
    def join(cls, parts: Sequence["FailureSums"]) -> Self:
        """One after another."""
        return cls(
            np.vstack([part.weight for part in parts]), np.vstack([part.weighted_mw for part in parts])
        )

    def take(self, rows: Ints) -> "FailureSums":
        return FailureSums(self.weight[rows], self.weighted_mw[rows])

    def __add__(self, other: "FailureSums") -> "FailureSums":
        return FailureSums(self.weight + other.weight, self.weighted_mw + other.weighted_mw)

    def __mul__(self, factor: float) -> "FailureSums":
        return FailureSums(self.weight * factor, self.weighted_mw * factor)

    def less(self, part: "FailureSums", rounding: float) -> "FailureSums":
        """What remains without a `part` of these sums. A remainder under the share `rounding` is none."""

        def remainder(whole: Floats, part: Floats) -> Floats:
            rest = whole - part
            return np.where(rest > rounding * whole, rest, 0.0)

        return FailureSums(remainder(self.weight, part.weight), remainder(self.weighted_mw, part.weighted_mw))


@dataclass(frozen=True, eq=False, kw_only=True)
class YearSums:
    """All but `by_state` are by hour."""

    by_state: sparse.csr_array  # (states, loads) MW: each state's mean shortage over the hours
    shortage_mw: Floats  # (hours, loads): the expected shortage
    failed: FailureSums  # of the probability
    started: (
        FailureSums  # the part of that which had not failed in the hour before, if the hours are in order
    )
    ending: FailureSums  # of the flux per year to kept states that have not failed
    to_left_out: FailureSums  # of the flux per year to the states that are left out
