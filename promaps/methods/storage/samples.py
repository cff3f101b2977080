"""Which kind of sample a run takes, where it draws them, and in batches of what size."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from promaps.methods.hybrid.pilot import Allowance, Pilot
from promaps.methods.hybrid.stress_levels import run_pilot
from promaps.methods.hybrid.tuning import ResidualEnergy, tuned
from promaps.methods.hybrid.unseen import unseen
from promaps.methods.sampling.draws import Independent, Proposal
from promaps.methods.sampling.errors import Unseen
from promaps.methods.sampling.method import batch_states
from promaps.methods.sampling.population import Population
from promaps.methods.sequential.methods import years_per_batch

from .aiming import with_isolations, with_relieved, with_store_outages
from .control import PairedSampler
from .dispatch import Fleet
from .episodes import StoredEpisodes
from .periods import StoredPeriods, screened, suits_periods
from .years import StoredYears

_TRIAL_STATES = 400
_MOSTLY_TIGHT = 0.12  # the share of the time from which whole years are the better samples
_TIGHT_CELLS = 4e6  # tight periods times columns in a batch of years, which then takes about 1 GB
_MOST_YEARS = 100_000
_FEWEST_YEARS = 30
YEAR_BATCHES = 4  # of a plain method, in one: a step costs much the same for few histories as for many
_MOST_EPISODES = 2_000_000  # samples
_FEWEST_PERIODS = 2000  # samples
_MOST_PERIODS = Allowance(cells=2e8, least=10_000, most=500_000)
_STATES_PER_EPISODE = 12  # a batch of episodes has so many times fewer samples than one of states
_FEWEST_PER_BATCH = 200
_PRESUMED_REMAINING = 0.25  # the share of the ENS that the stores leave, before the pilot run has shown it
_TUNING_TRIALS = 4000
_TUNING_TOLERANCE = 0.03


class Asked(NamedTuple):
    """What the user's settings say of the samples."""

    whole_years: bool | None
    tolerance: float
    max_samples: int | None
    seed: int


class Samples(NamedTuple):
    """What a run samples."""

    kind: Literal["episodes", "periods", "years"]
    paired: PairedSampler
    largest_batch: int
    pilot_batch: int
    fewest: int
    most: int
    unseen: Unseen | None  # under importance sampling


def chosen_samples(
    population: Population, fleets: Sequence[Fleet], asked: Asked, random: Generator
) -> Samples:
    if not asked.whole_years and suits_periods(population.problem, population.system):
        return _periods(population, fleets, asked)
    tight_share = _tight_share(population, fleets, random)
    in_years = tight_share >= _MOSTLY_TIGHT if asked.whole_years is None else asked.whole_years
    return _years(population, fleets, tight_share) if in_years else _episodes(population, fleets, asked)


def _aimed(population: Population, fleets: Sequence[Fleet], asked: Asked) -> tuple[Pilot, Proposal]:
    """Where the grid without stores lacks most energy, and along each point's own ways of failing."""
    solvers = [fleet.solver for fleet in fleets]
    pilot = run_pilot(population, solvers, asked.seed, asked.tolerance * _PRESUMED_REMAINING)
    energy = ResidualEnergy(population, solvers)
    proposal = tuned(pilot, energy, _TUNING_TRIALS, lambda ens: _TUNING_TOLERANCE * ens)
    return pilot, with_isolations(proposal, pilot.directions)


def _episodes(population: Population, fleets: Sequence[Fleet], asked: Asked) -> Samples:
    pilot, proposal = _aimed(population, fleets, asked)
    proposal = with_store_outages(proposal)
    batch = max(batch_states(population.problem) // _STATES_PER_EPISODE, _FEWEST_PER_BATCH)
    batch = min(batch, max(asked.max_samples or batch, _FEWEST_PER_BATCH))
    return Samples(
        kind="episodes",
        paired=StoredEpisodes(proposal, fleets),
        largest_batch=batch,
        pilot_batch=batch // 2,
        fewest=batch,
        most=_MOST_EPISODES,
        unseen=unseen(pilot, proposal, pilot.isolations(pilot.sets), increments=()),
    )


def _periods(population: Population, fleets: Sequence[Fleet], asked: Asked) -> Samples:
    pilot, proposal = _aimed(population, fleets, asked)
    anchors = population.digits(pilot.directions.anchors)
    hour = np.full(anchors.shape[1], population.tightest_hour)
    by_condition = [screened(fleet, anchors, hour).stores_matter for fleet in fleets]
    relieved = np.unique(np.concatenate(by_condition))
    proposal = with_store_outages(with_relieved(proposal, pilot.directions, relieved))
    batch = max(batch_states(population.problem), _FEWEST_PER_BATCH)
    return Samples(
        kind="periods",
        paired=StoredPeriods(proposal, fleets),
        largest_batch=batch,
        pilot_batch=batch // 4,
        fewest=_FEWEST_PERIODS,
        most=pilot.affordable(_MOST_PERIODS),
        unseen=unseen(pilot, proposal, pilot.isolations(pilot.sets), increments=()),
    )


def _years(population: Population, fleets: Sequence[Fleet], tight_share: float) -> Samples:
    problem, system = population.problem, population.system
    periods = 1 + system.probability @ system.exit + problem.year_hours * problem.ordered
    cells = tight_share * periods * problem.columns.count * len(fleets)
    batch = min(YEAR_BATCHES * years_per_batch(problem, system), max(int(_TIGHT_CELLS / (1 + cells)), 2))
    if not system.exit.any():  # nothing can fail, so the years are alike
        batch = min(batch, _FEWEST_YEARS)
    pilot_batch = max(batch // 8, min(batch // 2, _FEWEST_YEARS), 2)
    years = StoredYears(population, fleets)
    return Samples("years", years, batch, pilot_batch, _FEWEST_YEARS, _MOST_YEARS, unseen=None)


def _tight_share(population: Population, fleets: Sequence[Fleet], random: Generator) -> float:
    """About the share of the time that is tight, in the operating state where that is highest."""
    digits = Independent(population, population.probability).draw(_TRIAL_STATES, random)
    hour = population.hours_in(digits[-1], random)
    tight = [len(fleet.tight_solver.solve(digits[:-1], hour).rows) for fleet in fleets]
    return max(tight) / _TRIAL_STATES
