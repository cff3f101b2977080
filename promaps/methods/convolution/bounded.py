"""Proven bounds on a copper plate whose exact table would be too large.

Every outage is rounded to a whole number of steps, once down and once up. The true capacity lies between the two in
every state, so their two small tables enclose the exact indices (lattice.py, bracket.py). The width of the bounds
grows in step with the lattice's step. So the bounds of one lattice show how fine the next has to be for the
tolerance, and how much of the tail it can do without.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from promaps._numbers import written_out
from promaps._types import Floats
from promaps._warnings import warn
from promaps.results.adequacy import lole_days
from promaps.results.hourly import whole_year
from promaps.results.indices import Sums, weighted
from promaps.results.interval import ErrorKind, Interval
from promaps.results.result import Result
from promaps.states.problem import Problem

from .indices import workings_from_cells
from .lattice import ROWS_FOR_FREQUENCY, ROWS_FOR_INTERRUPTED_POWER
from .needs import Shortfall
from .plant import Plant
from .refinement import UNDERFLOW, Refinement, StepChooser, SystemFigures
from .rounded import closest

TOLERANCE = 1e-3
_AIM = 0.7  # the share of the tolerance that the next lattice is chosen for
_FAR = 30  # bounds that are further apart than this factor do not show the step that is needed
_BLIND_FACTOR = 0.1  # on the step, in that case
_AS_GOOD_AS_ZERO = UNDERFLOW**0.9  # an upper bound that is only what was cut off
_TAIL = 0.01  # the share that goes to what is cut off


class Bounded:
    """A plant on lattices that are refined until the system's probability and ENS are within `tolerance`.

    That is the width of each interval, relative to its lower end. With `system_only` there is no interrupted power.
    """

    def __init__(self, plant: Plant, tolerance: float, system_only: bool = False) -> None:
        self.plant, self.tolerance = plant, tolerance
        rows = ROWS_FOR_FREQUENCY if system_only else ROWS_FOR_INTERRUPTED_POWER
        columns = 1 if system_only else plant.ranks.columns
        self._choosers = [StepChooser(plant, generation, rows, columns) for generation in plant.generation]
        self._shares = np.array([condition.share for condition in plant.problem.conditions])

    def refined(self, level: float) -> tuple[list[Refinement], list[str]]:
        """By operating state; and a note, which is also a warning, if the tolerance was not reached."""
        refinements = list(map(Refinement, self._choosers, self.plant.demands(level)))
        peak_mw = level * float(self.plant.problem.peak_demand[-1])
        while True:
            low = self._mean([each.system.low for each in refinements], at_least=UNDERFLOW)
            high = self._mean([each.system.high for each in refinements], at_least=0.0)
            ratio = max(high.probability / low.probability, high.mean_mw / low.mean_mw, 1)
            if ratio - 1 <= self.tolerance or max(high) < _AS_GOOD_AS_ZERO:
                return refinements, []

            low_is_positive = min(low) > UNDERFLOW
            factor = _BLIND_FACTOR
            if low_is_positive and ratio < _FAR:
                factor = _AIM * math.log1p(self.tolerance) / math.log(ratio)
            # What is cut off counts as a blackout, in the probability and in the shortage.
            negligible = max(_TAIL * self.tolerance * min(low.probability, low.mean_mw / peak_mw), UNDERFLOW)
            allowed = SystemFigures(self.tolerance * low.probability, self.tolerance * low.mean_mw)
            progress = [each.refine(factor, negligible, allowed) for each in refinements]
            if not any(progress):
                break
        reached = written_out(ratio - 1, 3) if low_is_positive else "a lower bound of 0"
        note = (
            f"the tolerance of {self.tolerance:g} was not reached: the finest lattice within the limits gives "
            f"{reached}. The bounds still hold."
        )
        warn(note)
        return refinements, [note]

    def _mean(self, by_condition: Sequence[Shortfall], at_least: float) -> SystemFigures:
        """Of the system's shortfall, over the hours and the operating states."""
        probability = self._shares @ [shortfall.failed.mean() for shortfall in by_condition]
        mean_mw = self._shares @ [shortfall.mean_mw.mean() for shortfall in by_condition]
        return SystemFigures(max(float(probability), at_least), max(float(mean_mw), at_least))

    def results(self, levels: Sequence[float]) -> list[Result]:
        """The lowest level needs the longest table, which then serves the others."""
        nearest = closest(self.plant, self.plant.ranks.columns)
        found = {level: self._result(level, nearest.by_cell(level)) for level in sorted(set(levels))}
        return [found[level] for level in levels]

    def _result(self, level: float, nearest: Sequence[Sums]) -> Result:
        problem = self.plant.problem
        refinements, notes = self.refined(level)
        lows, highs = zip(*(each.by_cell() for each in refinements), strict=True)
        cells = [_estimate(*sums, problem) for sums in zip(nearest, lows, highs, strict=True)]

        def over_states(parts: Sequence[Sums]) -> Sums:
            return weighted(zip(self._shares.tolist(), map(whole_year, parts), strict=True))

        def days(by_condition: Sequence[Shortfall]) -> float:
            probability = np.minimum([shortfall.failed[:, 0] for shortfall in by_condition], 1)
            return float(self._shares @ lole_days(probability, problem.profile))

        fewest = days([each.system.low for each in refinements])
        most = days([each.system.high for each in refinements])
        size = max(each.size for each in refinements)
        note = (
            f"Solved by convolution, with the outages rounded down and up to {size:,} totals of capacity. "
            "There is no state table."
        )
        return Result(
            grid=problem.grid,
            method="convolution",
            flow=problem.flow.network.flow,
            states=size,
            level=level,
            notes=(note, *notes),
            _workings=replace(
                workings_from_cells(problem, cells),
                low=over_states(lows),
                high=over_states(highs),
                lole_days={None: Interval((fewest + most) / 2, fewest, most, ErrorKind.BOUNDED)},
            ),
        )


def within(guess: Floats, low: Floats, high: Floats) -> Floats:
    """The `guess` where it lies between the bounds, and else their middle."""
    return np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)


def _estimate(nearest: Sums, low: Sums, high: Sums, problem: Problem) -> Sums:
    """Where the bounds are wide, the capacities rounded to the `nearest` step say more than their middle does."""
    ens = within(nearest.ens, low.ens, high.ens)[:, problem.columns.points]
    return replace(
        nearest,
        probability=within(nearest.probability, low.probability, high.probability),
        frequency=within(nearest.frequency, low.frequency, high.frequency),
        interrupted=within(nearest.interrupted, low.interrupted, high.interrupted),
        ens=problem.columns.total(ens),
        cost=problem.columns.total(problem.interruption_costs * ens),
    )
