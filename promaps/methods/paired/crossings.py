"""The demand level at which a sampled index passes a limit, in each of the coupled grids.

Fresh samples at each level would give a ragged curve that no bisection could trust. Here one set of samples serves
every level (see `curves`), so the estimated curve is a fixed function, and its crossing can be bracketed.

A few plain samples find the base's crossing roughly. The importance proposal is tuned there, and the samples are
grown until the index at the crossing is known to the tolerance. The crossing of each grid is then narrowed on
those same samples (see `bisection`), and `gain` gives the error of the difference between two of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from promaps.methods.estimation.budget import Budget, affordable_flows
from promaps.workers.deadline import seconds_left

from .bisection import AdjacentLevels, CurveBisection, Trace
from .coupling import Coupling, Draw
from .curves import GROUPS, CoupledCurves, SampledCurve
from .gain import gain_standard_error_mw
from .index_terms import GridIndex

_ROUGH_SAMPLES = 2000
_ROUGH_WIDTH = 0.01  # of a bracket, as a share of its level
_RETUNE = 0.05  # a crossing that is this far from the proposal's level, as a share of it, gets a new proposal
_MOST_TUNINGS = 3
_SOLVES_PER_SAMPLE = 12  # about, in the whole search of one grid
_ERROR_MARGIN = 1.1  # the error that the samples are grown by is itself an estimate
# With a deadline the samples grow in steps, each of which shows what the next would take.
_MOST_GROWTH_IN_TIME = 4
_STREAM = 5  # keeps these random numbers apart from those of the pilot run


@dataclass(frozen=True)
class SampledCrossings:
    curves: list[CurveBisection]  # by grid, with their brackets narrowed
    gain_standard_error_mw: float  # of the second grid's crossing less the first's; NaN for one grid
    samples: int
    converged: bool  # whether the tolerance was reached


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledSearch:
    coupling: Coupling
    indices: Sequence[GridIndex]  # by grid; there are one or two
    limit: float
    scan: Sequence[float]  # rising levels; the last is the highest to try
    resolution_mw: float
    budget: Budget

    def run(self) -> SampledCrossings:
        curves, rough_bracket = self._tune()
        converged = self._grow(curves, rough_bracket)
        base, *others = [self._bisection(curve) for curve in curves.by_grid]
        base.narrow_all()
        error_mw = math.nan
        for other in others:
            self._bracket_near_base(base, other)
            other.narrow_all()
            error_mw = gain_standard_error_mw(base, other, self.budget.seed)
        return SampledCrossings([base, *others], error_mw, curves.samples, converged)

    def _bisection(self, curve: SampledCurve) -> CurveBisection:
        return CurveBisection(
            curve, self.limit, highest_level=self.scan[-1], resolution_mw=self.resolution_mw
        )

    def _tune(self) -> tuple[CoupledCurves, AdjacentLevels]:
        """A few samples that suit the base's crossing, and where that is."""
        curves, bracket = self._rough_search(Draw(self.coupling), tuning=0, start=1.0)
        tuned_level = math.inf
        for tuning in range(1, _MOST_TUNINGS + 1):
            level = max(bracket.above, self.scan[0])
            if level == math.inf or abs(level - tuned_level) <= _RETUNE * level:
                break
            tuned_level = level
            draw = self.coupling.by_importance(level, self.budget.seed, self.indices[0].point)
            curves, bracket = self._rough_search(draw, tuning, start=level)
        return curves, bracket

    def _rough_search(self, draw: Draw, tuning: int, start: float) -> tuple[CoupledCurves, AdjacentLevels]:
        curves = CoupledCurves(self.coupling, self.indices, draw, seed=[self.budget.seed, _STREAM, tuning])
        curves.grow(min(_ROUGH_SAMPLES // self.coupling.base.flow.effort + GROUPS, self._most_samples))
        return curves, self._scan_upwards(self._bisection(curves.by_grid[0]), start)

    def _scan_upwards(self, bisection: CurveBisection, start: float) -> AdjacentLevels:
        """The first crossing, roughly. Only an index that may fall again is followed from the lowest level."""
        if bisection.curve.index.counts_interruptions:
            start = 0.0
        last_not_above_start = max(int(np.searchsorted(self.scan, start, "right")) - 1, 0)
        for level in self.scan[last_not_above_start:]:
            if bisection.is_past(Trace.VALUE, level):
                break
        return bisection.narrow(Trace.VALUE, _ROUGH_WIDTH * bisection.bracket().above)

    @property
    def _most_samples(self) -> int:
        """Unless the user says, as many as one and a half times the affordable flows will solve."""
        base = self.coupling.base
        solves = _SOLVES_PER_SAMPLE // 2 if self.indices[0].only_rises else _SOLVES_PER_SAMPLE
        return self.budget.most_samples(base, 3 * affordable_flows(base) // (2 * solves))

    def _grow(self, curves: CoupledCurves, bracket: AdjacentLevels) -> bool:
        """Draw until the base's index at its crossing is known to the tolerance. Says whether it is."""
        base = self._bisection(curves.by_grid[0])
        most_samples = self._most_samples
        while bracket.above < math.inf:
            estimate = base.curve.at(bracket.above)
            relative_error = estimate.standard_error / estimate.interval.value
            if relative_error <= self.budget.tolerance:
                return True
            wanted = min(self._samples_wanted(curves.samples, relative_error), most_samples)
            if wanted <= curves.samples or not self._has_time(base.curve, growth=wanted / curves.samples):
                return False
            # less is not worth solving them all again
            a_quarter_more = min(curves.samples * 5 // 4, most_samples)
            curves.grow(max(int(wanted), a_quarter_more))
            base.surround(Trace.VALUE, bracket.above, step=_ROUGH_WIDTH * bracket.above)
            bracket = base.bracket()
        return True

    def _samples_wanted(self, samples: int, relative_error: float) -> float:
        """The error falls as the square root of the samples."""
        wanted = math.inf
        if self.budget.tolerance:
            wanted = samples * (_ERROR_MARGIN * relative_error / self.budget.tolerance) ** 2
        if self.budget.max_seconds:
            wanted = min(wanted, _MOST_GROWTH_IN_TIME * samples)
        return wanted

    def _has_time(self, curve: SampledCurve, growth: float) -> bool:
        """Whether the rest of the search would end in time, with `growth` times the samples."""
        levels_to_come = len(self.indices) * _SOLVES_PER_SAMPLE / 2
        return curve.longest_seconds * growth * levels_to_come < seconds_left()

    def _bracket_near_base(self, base: CurveBisection, other: CurveBisection) -> None:
        """Bracket the second grid's crossing, from the peak demand at which the base crosses."""
        base_level = base.bracket().above
        if base_level == math.inf:
            self._scan_upwards(other, start=1.0)
            return
        to_own_level = base.peak_mw / other.peak_mw
        step = _ROUGH_WIDTH * max(base_level, self.scan[0]) * to_own_level
        other.surround(Trace.VALUE, base_level * to_own_level, step)
