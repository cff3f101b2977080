"""What drawn states add to each index.

The frequency is Σ p e over the failed states, with e the rate to states that have not failed. One random step
from a state whose exit rate is r leads to such a state with the chance e / r. So r, counted if it does, is an
unbiased estimate of e that assumes nothing about coherence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from promaps._types import HOURS_PER_YEAR, Floats, Ints
from promaps.results.indices import with_total

from .draws import Ground, Proposal, Sample
from .solver import Solver
from .tally import Tally, Terms


@dataclass(frozen=True, eq=False)
class StateScores:
    """Draws a batch of states, and tallies it at every level."""

    proposal: Proposal
    solvers: Sequence[Sequence[Solver]]  # by level and condition

    def __call__(self, count: int, random: Generator) -> list[Tally]:
        ground, problem = self.proposal.ground, self.solvers[0][0].problem
        sample = self.proposal.draw(count, random)
        border, unit = _border(ground, sample, random), units(self.solvers[0][0], sample)
        return [
            Tally.of(problem, [_terms(solver, sample, border, random) for solver in solvers], unit, count)
            for solvers in self.solvers
        ]


def units(solver: Solver, sample: Sample) -> Floats:
    """(2, samples): what each would add to the probability and, at most, to the frequency, had it failed."""
    system, problem = solver.system, solver.problem
    gains = system.exit - system.exit[system.first].repeat(system.sizes)
    rate = system.exit[system.first].sum() + sample.events[:, : len(gains)] @ gains
    return sample.weight * np.array(
        [np.ones(len(rate)), problem.year_hours * (rate / HOURS_PER_YEAR + problem.ordered)]
    )


def shortages(solver: Solver, digits: Ints, hour: Ints) -> tuple[Ints, Floats]:
    """The states that are short at their hour, and their shortages."""
    suspects = np.flatnonzero(solver.suspect(digits))
    rows, mw = solver.short(digits.take(suspects, axis=1), hour[suspects])
    return suspects[rows], mw


def energies(solvers: Sequence[Solver], sample: Sample) -> Floats:
    """The MWh a year by which each sample differs from the control, before it is weighted."""
    total = np.zeros(len(sample.hour))
    for solver in solvers:
        rows, (own, *control) = shortages(solver, sample.digits, sample.hour)
        total[rows] += solver.condition.share * np.abs((own - sum(control)).sum(axis=1))
    return total * solvers[0].problem.year_hours


def failures(solvers: Sequence[Solver], sample: Sample) -> Floats:
    """1 for a sample that is short."""
    return np.sign(energies(solvers, sample))


def _border(ground: Ground, sample: Sample, random: Generator) -> tuple[Ints, Floats, Ints]:
    """The samples that one random step back leads out of the ground, the rate of such steps, and where to.

    The enumerated states count only the transitions among them. Those that leave them are found from the far end.
    """
    if ground.cut < 0:
        return np.zeros(0, np.intp), np.zeros(0), sample.digits[:, :0]
    rate, before = ground.system.neighbours(sample.digits, random, backward=True)
    rows = np.flatnonzero(ground.inside(before))
    return rows, rate[rows], before[:, rows]


def _terms(solver: Solver, sample: Sample, border: tuple[Ints, Floats, Ints], random: Generator) -> Terms:
    problem, year = solver.problem, solver.problem.year_hours

    def terms(rows: Ints, *figures: np.ndarray) -> Terms:
        """The problem's own flow, less the control."""
        own, *control = np.stack(figures, axis=2)
        return Terms(rows, sample.hour[rows], (own - sum(control)) * sample.weight[rows, None, None])

    rows, mw = shortages(solver, sample.digits, sample.hour)
    digits, hour = sample.digits[:, rows], sample.hour[rows]
    failed, mw = solver.failed(mw, hour), with_total(mw)
    rate, after = solver.system.neighbours(digits, random)
    count = (failed & ~solver.failed_in(after, hour)) * (rate * year / HOURS_PER_YEAR)[:, None]
    if problem.profile and problem.ordered:
        count += year * (failed & ~solver.failed_in(digits, (hour - 1) % len(problem.profile)))
    within = terms(rows, failed, count, count * mw, year * mw)

    rows, rate, before = border
    short, mw = shortages(solver, before, sample.hour[rows])
    rows, hour = rows[short], sample.hour[rows[short]]
    ended = solver.failed(mw, hour) & ~solver.failed_in(sample.digits[:, rows], hour)
    count = ended * (rate[short] * year / HOURS_PER_YEAR)[:, None]
    return Terms.join([within, terms(rows, 0 * count, count, count * with_total(mw), 0 * count)])
