"""The causes of the ENS from sampled states, for grids that are too large for a table of states.

1. A pilot run finds the single outages and small cuts that matter, and tunes the proposal of an importance sampler.
2. The single outages are solved. What they explain is summed exactly, as a control variate (`single_outages.py`).
3. Batches of states estimate the rest, until the ENS is known well enough (`batch.py`, `totals.py`).
4. The likeliest failed states that were met are reduced to minimal cuts (`sampled_cuts.py`).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from promaps.methods.estimation.aiming import pilot_run, tuned_proposal
from promaps.methods.estimation.batches import BatchRun
from promaps.methods.estimation.budget import Budget
from promaps.methods.sampling.sets import orders
from promaps.methods.sampling.solver import Solver
from promaps.methods.sampling.system import System
from promaps.methods.setup import profile_notes
from promaps.states.chain import Chain
from promaps.states.components import Component
from promaps.states.problem import Problem
from promaps.workers.deadline import share_of_time

from .answer import CauseFigures, Estimated
from .batch import CauseSampler
from .bottlenecks import Bottlenecks
from .notes import scope_notes
from .outages import OutageKinds
from .sampled_cuts import FailedStates, SampledCuts, minimal_cuts, pilot_failures
from .sampled_lines import LineSampler
from .single_outages import SingleOutages
from .strata import HourStrata
from .target import Target
from .totals import CauseTotals

_SAMPLING_SHARE = 0.85  # of the time left; the rest is for the cuts
_STRATA_STREAM = 6  # keeps the random numbers of the hours apart from all others with the same seed
_CUTS_NOTE = (
    "The cuts are those that a pilot run and the sample led to, so rare ones are missing. A cut's "
    "probability is for its outages whatever the other units do, and a state's for them with all others normal."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledCauses:
    target: Target
    run: BatchRun
    totals: CauseTotals
    lumps: list[Component]
    by_lump: dict[str, Estimated]  # the study's columns, for one unit of each lump
    cuts: SampledCuts

    def notes(self) -> list[str]:
        problem = self.target.problem
        scope = scope_notes(problem, self.target.solvers[0].system.parts)
        return [*self.run.notes, _CUTS_NOTE, *scope, *problem.flow.notes, *profile_notes(problem.profile)]

    def figures(self, notes: Sequence[str], settings: Mapping[str, Any]) -> CauseFigures:
        problem = self.target.problem
        names = [unit.name for lump in self.lumps for unit in lump.units]
        lump_of_unit = np.array([i for i, lump in enumerate(self.lumps) for _ in lump.units], np.intp)
        order = np.argsort(-self.by_lump["ens_mwh_per_year"].value[lump_of_unit], kind="stable")
        return CauseFigures(
            method="sampling",
            flow=problem.flow.network.flow,
            states=self.run.samples,
            year_hours=problem.year_hours,
            notes=tuple(notes),
            settings=settings,
            ens_mwh_per_year=self.totals.shortage_mw().times(problem.year_hours),
            nothing_out_share=self.totals.nothing_out_share(),
            units=[names[unit] for unit in order],
            by_unit={name: column.take(lump_of_unit[order]) for name, column in self.by_lump.items()},
            cuts=self.cuts.figures,
            at_limit_probability=self.totals.at_limit_probability(),
            binding_probability=self.totals.binding_probability(),
        )


def sample_causes(
    problem: Problem,
    level: float,
    point: int | None,
    budget: Budget,
    *,
    test_lines: bool,
    most_cuts: int = 1000,
) -> SampledCauses:
    """The causes of the ENS of the load numbered `point`, or of the system.

    About `most_cuts` states with several outages are reduced to cuts.
    """
    system = System(Chain(problem).parts)
    target = Target([Solver(problem, system, condition, level) for condition in problem.conditions], point)
    kinds = OutageKinds(system)
    strata = HourStrata(target, np.random.default_rng([budget.seed, _STRATA_STREAM]))
    run = BatchRun(problem, budget)

    pilot = pilot_run(target.solvers, budget.seed)
    single_sets = pilot.sets[orders(pilot.sets) <= 1]
    singles = SingleOutages(target, kinds, strata, wanted=kinds.among(single_sets.indices))
    lines = LineSampler(target, Bottlenecks(problem, kinds.lumps), strata.peak_hour) if test_lines else None
    proposal = tuned_proposal(pilot, single_sets, point, run.most_samples)
    sampler = CauseSampler(target, kinds, singles, proposal, lines)

    unseen_loss_mw = _unseen_loss_mw(problem, level, point)
    totals = CauseTotals(kinds, singles, run.batch_size, unseen_loss_mw, pilot.missed_at_most(point))
    most_cuts = max(most_cuts // problem.flow.effort, 1)
    # each takes a flow per outage to reduce
    most_failures = math.ceil(most_cuts / (1 + kinds.expected.sum()))
    likeliest: list[FailedStates] = []
    with share_of_time(_SAMPLING_SHARE):
        for batch in run.batches(sampler, totals.relative_error):
            totals.add(batch)
            likeliest = [FailedStates.join([*likeliest, batch.failures]).likeliest(system, most_failures)]

    failures = FailedStates.join([pilot_failures(target, pilot, most_cuts), *likeliest])
    return SampledCauses(
        target=target,
        run=run,
        totals=totals,
        lumps=kinds.lumps,
        by_lump=totals.by_lump(problem.year_hours),
        cuts=minimal_cuts(target, kinds, strata, failures),
    )


def _unseen_loss_mw(problem: Problem, level: float, point: int | None) -> float:
    """An event that was never drawn is taken to lose the point's whole demand, or the system's largest load."""
    peak_mw = level * problem.peak_demand[problem.columns.points]
    return float(peak_mw.max() if point is None else peak_mw[point])
