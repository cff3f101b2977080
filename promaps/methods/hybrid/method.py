"""The hybrid estimator: sum exactly all that can be summed, and sample the rest where it matters.

Each additive index is Σ p(x) f(x) over the states x of the grid, hours included, with f(x) what x adds to it: 1 if
the point has failed, say, or its shortage. With K the likeliest states, and x₁ … xₙ drawn from a proposal q,

    estimate  =  Σ_K p f                                        the likeliest states
              +  Σ_all p c  −  Σ_K p c                          the mean of the copper plate, outside K
              +  Σ_S Δ(S) P(S is out, and x is not in K)        the mean of the increments, outside K
              +  (1/n) Σ_i w(x_i) [f(x_i) − c(x_i) − g(x_i)]    the weighted residual

Only the last line is random. The first three are the *exact part* (exact_part.py).

- **K** is enumerated. It is empty where it would hold less than half of the probability, as in any large grid.
- **c**, the first control variate, is f on a copper plate: the same outages with no network. Convolution gives its
  mean over all states (methods/convolution). Where the capacities are too varied for that, c is for a plate whose
  capacities are rounded, in the samples and in the mean alike. Where they cannot be convolved at all, c = 0.
- **g**, the second, stands for what the network adds, f − c. It is g(x) = Σ Δ(S) over the small sets of outages S
  that are out in x, where the increment Δ(S) is what S does beyond its subsets. Components are independent, so its
  mean needs only the probability of each set (sampling/increments.py).
- **The residual** f − c − g is what neither foresees, and is 0 in most states (sampling/scores.py, which also says
  how the frequency is scored, with the transitions that leave K).
- **q** is a mixture: at least 20 % plain draws, a few from stressed grids, and the rest from *directions*, each of
  which makes one way of failing likely (tuning.py, directions.py, sampling/draws.py). The weight is w = p / q outside
  K, with q the whole mixture, and 0 within K.

**Why it is unbiased.** The plain draws make q > 0 wherever p > 0 outside K. So the last line has the mean
Σ p (f − c − g) over the states outside K. The second and third lines add back just what c and g took away, and the
first adds K. That holds for any K, c, g and q: good ones only make the variance small. At the very end, an estimate
that chance took below a proven floor is raised to it (isolation.py), and a probability is held within 0 and 1. That
moves an estimate only towards the truth. Strictly, that is a small bias, and so is stopping by the error seen.

**The pilot run** (stress_levels.py, pilot.py, tuning.py) comes first, on a random stream of its own. It chooses the
sets S and the proposal q, which then stay fixed. It also gives the floor, the allowance for unseen events, and the
least length of the run. None of its draws is among the x_i. So a failure mode that it misses is still drawn by the
plain share, at the right weight: that costs precision, and adds no bias.

**The standard error** is that of the last line. A rare, heavy event that no sample met would not show in the
scatter, so the variance also holds 3.5 unseen events (sampling/errors.py). Each is as heavy as it could have
been, or less once such events were seen: along a direction, where two cuts overlap, or in a failure mode that the
pilot did not find (unseen.py). This allowance is no proof; tests measure how often the intervals hold.
The stressed grids put a limit on the probability of an unfound mode (stress.py).

`control_variate=False` sets c = g = 0. `importance_sampling=False` leaves out the pilot run, and with it g, the
directions and the floor. The loop that draws, solves, records and stops is in sampling/run.py.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np

from promaps.flow.unsolved import noting
from promaps.methods.method import check_count
from promaps.methods.sampling.draws import Proposal
from promaps.methods.sampling.increments import increments_of
from promaps.methods.sampling.method import batch_states, solvers_for
from promaps.methods.sampling.plan import ExactPart, Plan, WatchedPoints
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.run import EPISODE_STREAM, Sampled
from promaps.methods.sampling.scores import StateSampler
from promaps.methods.sampling.solver import Solver
from promaps.methods.sampling.system import System
from promaps.methods.sampling.terms import SYSTEM
from promaps.methods.sequential.episodes import EpisodeSampler
from promaps.methods.sequential.methods import system_in_time
from promaps.results.result import Result
from promaps.results.sampled import SampledResult
from promaps.states.chain import BRIEF_HOURS, Chain
from promaps.states.problem import Problem
from promaps.states.space import Cutoff, Space
from promaps.workers.deadline import OutOfTime, share_of_time

from .exact_part import likeliest_and_plate, with_increments
from .leading_outage import leading_outages
from .pilot import Allowance
from .stress_levels import run_pilot
from .tuning import ResidualEnergy, importance_proposal, tuned
from .unseen import unseen

_WORTH_SUMMING = 0.5  # the least probability that the likeliest states must hold
_PREPARING = 0.3  # the share of the time left that each step before the sampling may take
_EPISODE_SAMPLES = 16_384  # at most, for the distributions of `HybridSequential`
_FEWEST_SAMPLES = 2000
_SAMPLES_PER_PILOT_STATE = 0.25  # at least: beside what the pilot cost, so many samples are cheap
_MOST_SAMPLES = Allowance(cells=2e9, least=50_000, most=10_000_000)
# samples, for the points with a small cut
_FOR_WATCHED_POINTS = Allowance(cells=1e7, least=2000, most=200_000)
_EFFICIENT_BATCH = 600  # states; with fewer, the fixed cost of a batch dominates


@dataclass(frozen=True)
class Hybrid(Sampled):
    """The method for large grids: it solves the likeliest `exact_states` combinations of outages, and samples the rest.

    With `importance_sampling`, a short first run finds how each delivery point can go short, and such outages are
    then drawn more often and weighted down to match. With `control_variate`, the shortages that come from a lack of
    generation, or from the small sets of outages that the first run found, are calculated exactly, and only the
    remainder is sampled. Both make the error smaller for the same number of samples.
    """

    name: ClassVar[str] = "hybrid"
    _: KW_ONLY
    exact_states: int = 5000
    control_variate: bool = True
    importance_sampling: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("exact_states", self.exact_states, 1)

    def _plan(self, problem: Problem, levels: Sequence[float]) -> Plan:
        chain = Chain(problem, BRIEF_HOURS, rounded=True)
        likeliest, summed_rank = self._likeliest(chain)
        try:
            with share_of_time(_PREPARING, abandon=True):
                exact, plate = likeliest_and_plate(problem, likeliest, levels, self.control_variate)
        except OutOfTime:
            likeliest, summed_rank = None, -1
            exact, plate = likeliest_and_plate(problem, None, levels, control_variate=False)
        if exact.complete:
            return Plan(sampler=None, largest_batch=0, exact=exact)

        population = Population(problem, System(chain.parts), summed_rank)
        solvers = solvers_for(problem, population.system, levels, plate)
        if not self.importance_sampling:
            return Plan(StateSampler(Proposal.untilted(population), solvers), batch_states(problem), exact)
        with noting():  # what the pilot cannot solve counts in no figure
            return self._piloted_plan(population, solvers, levels, likeliest, exact)

    def _likeliest(self, chain: Chain) -> tuple[Space | None, int]:
        """K, and the greatest rank in it. In a large grid so many units are out that no state is likely."""
        most = chain.most(self.exact_states * chain.problem.flow.effort)
        greatest_probability = math.prod(part.probability.max() for part in chain.parts)
        if most * greatest_probability < _WORTH_SUMMING:  # a quick test, where counting the states is slow
            return None, -1
        depth = chain.depth_holding(most)
        if depth < chain.depth_leaving(1 - _WORTH_SUMMING):
            return None, -1
        return Space.within(chain, Cutoff(depth), chain.size), chain.rank_holding(most)

    def _piloted_plan(
        self,
        population: Population,
        solvers: Sequence[Sequence[Solver]],
        levels: Sequence[float],
        likeliest: Space | None,
        exact: ExactPart,
    ) -> Plan:
        """Adds g, q and the allowance for unseen events. A sweep aims them at its highest level."""
        problem, highest = population.problem, int(np.argmax(levels))
        most_samples = self.max_samples or self._default_max_samples
        tolerance = self.tolerance or most_samples**-0.5

        # 1. Find the small sets that matter, and the directions in which points fail.
        with share_of_time(_PREPARING):
            pilot = run_pilot(population, solvers[highest], self.seed, tolerance)
        sets = pilot.sets  # tuning finds more, but those get no increments

        # 2. Make the control variate g of those sets, and add its mean to the exact part.
        increments = None
        if self.control_variate:
            with suppress(OutOfTime), share_of_time(_PREPARING, abandon=True):
                increments = increments_of(population, solvers, sets)
        if increments:
            exact = with_increments(exact, increments, likeliest)

        # 3. Fit the proposal q to the residual.
        residual = ResidualEnergy(population, solvers[highest], increments[highest] if increments else ())
        exact_ens = _system_ens(problem, exact, highest)
        with share_of_time(_PREPARING):
            proposal = tuned(pilot, residual, most_samples // 2, lambda rest: tolerance * (exact_ens + rest))

        # 4. Bound what the samples may miss.
        isolations = pilot.isolations(sets)
        floors = [
            [each.floor(population, solver) for each, solver in zip(isolations, of_level, strict=True)]
            for of_level in solvers
        ]
        return Plan(
            sampler=StateSampler(proposal, solvers, increments),
            largest_batch=_piloted_batch_states(problem),
            exact=exact,
            fewest_samples=max(
                _FEWEST_SAMPLES // problem.flow.effort, int(_SAMPLES_PER_PILOT_STATE * pilot.solved)
            ),
            most_samples=pilot.affordable(_MOST_SAMPLES),
            unseen=unseen(
                pilot, proposal, isolations, [each for of_level in increments or () for each in of_level]
            ),
            floors=floors,
            leading_outages=[leading_outages(of_level) for of_level in increments or ()],
            watched=WatchedPoints(
                np.flatnonzero(pilot.has_small_cut()), pilot.affordable(_FOR_WATCHED_POINTS)
            ),
        )


def _system_ens(problem: Problem, exact: ExactPart, level: int) -> float:
    by_condition = zip(problem.conditions, exact.sums[level], strict=True)
    return sum(condition.share * float(sums.year.ens[SYSTEM]) for condition, sums in by_condition)


def _piloted_batch_states(problem: Problem) -> int:
    """A quarter of the usual batch. A piloted run is short, and the batches under way when it stops are wasted."""
    usual = batch_states(problem)
    return max(usual // 4, min(usual, _EFFICIENT_BATCH))


@dataclass(frozen=True)
class HybridSequential(Hybrid):
    """`Hybrid`, which also follows sampled shortages in time, to find how their durations are distributed."""

    name: ClassVar[str] = "hybrid-sequential"

    def _assess(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        system = system_in_time(problem, self.name)
        solvers = solvers_for(problem, system, levels)
        if self.importance_sampling:
            with share_of_time(_PREPARING):
                proposal = importance_proposal(solvers[int(np.argmax(levels))], self.seed).proposal
        else:
            proposal = Proposal.untilted(Population(problem, system))
        count = min(_EPISODE_SAMPLES, batch_states(problem), self.max_samples or self._default_max_samples)
        tallies = EpisodeSampler(proposal, solvers)(count, np.random.default_rng([self.seed, EPISODE_STREAM]))

        # The episodes give only the distributions. The indices are those of `Hybrid`.
        results = super()._assess(problem, levels)
        return [
            replace(result, _histories=tally.joined_histories())
            for result, tally in zip(results, tallies, strict=True)
            if isinstance(result, SampledResult)
        ]
