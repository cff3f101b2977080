"""Makes the proposal q: shares the samples among the pilot's directions.

Part of the samples stays plain, so that no weight is large. Part goes to the delivery points equally, so that the
most reliable is estimated as well as the weakest. The rest goes where it lowers the variance of the system's ENS
most. With r(x) the residual energy of a state, that variance is, for one sample,

    Σ p r² (p / q)  −  (Σ p r)².

Both sums are estimated from rounds of trial samples. In each round, the trials that add most to the variance are
reduced to their causes, which become directions, and the shares are then fitted to all trials so far. Any shares
leave the estimate unbiased, since the trial samples do not count in it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from promaps._types import Floats, Ints
from promaps.flow.unsolved import noting
from promaps.methods.sampling.draws import Proposal, Tilted
from promaps.methods.sampling.increments import Increments
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.sets import stacked, states_per_task
from promaps.methods.sampling.solver import Solver, less_plate
from promaps.methods.sampling.terms import SYSTEM, TINY
from promaps.workers.deadline import late

from .directions import Directions
from .pilot import Allowance, Pilot
from .stress import stress_tilt
from .stress_levels import run_pilot

# Rounds of trial samples.
_FIRST_ROUND = Allowance(cells=8e6, least=400, most=2000)
_SMALLEST_ROUND = 64
_GROWTH = 1.5  # of each round after the second
_MOST_ROUNDS = 8
_RUN_PER_TRIAL = 4  # tuning ends once the run would need fewer than so many samples for each trial
_EASY_RUN_PER_TRIAL = 0.5  # with fewer than so many, the system's ENS can spare samples for the points
_REDUCED = Allowance(cells=2e5, least=16, most=40)  # trials that are reduced to their causes, in each round
_CAUSE_KEEPS = 0.5  # the share of a trial's residual that its cause must keep
_ROUNDING = 1e-9  # of the peak demand: a smaller residual is none

# A proposal that serves no run to a tolerance of its own.
_DEFAULT_TRIALS = 20_000
_DEFAULT_TOLERANCE = 0.02

# Shares.
# An isolating cut is summed without samples, so it needs only this part of a usual share.
_ISOLATING_NEED = 0.1
_MILDER_STRESS = 2.0  # each stress gets this many times the share of the next, harder one
_STRESS_START = 0.1  # before the fit, each stress has this beside 1 for all the directions
# This share of the fitted part is given to the plain distribution and spread over the others, as 0 cannot grow.
_REVIVAL = 0.1
_MOST_FITTED_TO = 3000  # trials
_FITTING_STEPS = 15


class _MixtureShares(NamedTuple):
    """How the samples are divided."""

    plain: float  # at least; it has what the others leave
    stressed: float
    points: float  # equally among them
    system: float  # among all directions by their probability
    fitted: float  # wherever the variance falls most


_FOR_THE_ENERGY = _MixtureShares(plain=0.2, stressed=0.03, points=0.25, system=0.05, fitted=0.47)
_FOR_THE_POINTS = _MixtureShares(plain=0.25, stressed=0.03, points=0.5, system=0.1, fitted=0.12)


@dataclass(frozen=True, eq=False)
class ResidualEnergy:
    """The residual energy r: the MWh a year by which a state differs from the control variates.

    It is that of one `point`, or of all. `solvers` and `increments` have one for each operating state.
    """

    population: Population
    solvers: Sequence[Solver]
    increments: Sequence[Increments] = ()
    point: int | None = None

    def __call__(self, events: sparse.csr_array, hour: Ints) -> Floats:
        """(states, 1), as a `pilot.Measure`."""
        problem, digits = self.population.problem, self.population.digits(events)
        points = slice(None) if self.point is None else slice(self.point, self.point + 1)
        mean_mw = np.zeros(len(hour))
        for condition, solver in enumerate(self.solvers):
            rows, mw = solver.short(digits, hour)
            residual_mw = np.zeros(len(hour))
            residual_mw[rows] = less_plate(mw)[:, points].sum(axis=1)
            if self.increments:
                residual_mw -= self.increments[condition].shortage(events, hour)[:, points].sum(axis=1)
            mean_mw += solver.condition.share * np.abs(residual_mw)
        mean_mw[mean_mw < _ROUNDING * self.solvers[0].level * problem.peak_demand[SYSTEM]] = 0
        return mean_mw[:, None] * problem.year_hours


class AimedProposal(NamedTuple):
    proposal: Proposal
    missed_at_most: float  # see `Pilot.missed_at_most`


def importance_proposal(solvers: Sequence[Solver], seed: int, point: int | None = None) -> AimedProposal:
    """A proposal over all states that favours the ENS of the system, or of the load numbered `point`.

    `solvers` has one solver for each operating state, all at one level.
    """
    population = Population(solvers[0].problem, solvers[0].system)
    with noting():
        pilot = run_pilot(population, solvers, seed)
        energy = ResidualEnergy(population, solvers, point=point)
        proposal = tuned(pilot, energy, _DEFAULT_TRIALS, lambda ens: _DEFAULT_TOLERANCE * ens)
    return AimedProposal(proposal, pilot.missed_at_most(point))


def tuned(pilot: Pilot, energy: ResidualEnergy, most: int, enough: Callable[[float], float]) -> Proposal:
    """Rounds go on, to `most` trial samples, while they are cheap beside the run.

    `enough` takes an estimate of the mean of `energy`, and gives the standard error at which the run will stop.
    """
    proposal = _proposal(pilot, energy.point, _FOR_THE_ENERGY)
    rounds = _TrialRounds(pilot, energy)
    count = min(pilot.affordable(_FIRST_ROUND), max(most, _SMALLEST_ROUND))
    for number in range(_MOST_ROUNDS):
        if late():
            break
        is_first = number == 0
        rounds.draw(proposal, count)
        trials = rounds.weighed(proposal)
        if trials is None:  # the control variates leave nothing of the system's ENS
            return _proposal(pilot, energy.point, _FOR_THE_POINTS)

        needed = trials.samples_needed(enough)
        if (is_first or needed > rounds.drawn) and not late():
            _explain_worst(pilot, energy, trials)

        good_enough = not is_first and needed < _RUN_PER_TRIAL * rounds.drawn
        is_last = good_enough or rounds.drawn + count > most
        is_easy = is_last and needed < _EASY_RUN_PER_TRIAL * rounds.drawn
        shares = _FOR_THE_POINTS if is_easy else _FOR_THE_ENERGY
        proposal = _proposal(pilot, energy.point, shares, trials.thinned(pilot.random))
        if is_last:
            break
        if not is_first:
            count = int(_GROWTH * count)
    return proposal


class _FittingSample(NamedTuple):
    """Trials over which Σ `squares` / density estimates Σ p r² (p / q), for any proposal q."""

    events: sparse.csr_array
    squares: Floats


class _Trials(NamedTuple):
    """The trial samples whose residual is not 0."""

    events: sparse.csr_array
    hour: Ints
    energy: Floats  # r
    mean_part: Floats  # what each adds to the estimate of Σ p r
    square_part: Floats  # and to that of Σ p r² (p / q), under the latest proposal

    def samples_needed(self, enough: Callable[[float], float]) -> float:
        """By a run under the latest proposal."""
        mean = self.mean_part.sum()
        variance = self.square_part.sum() - mean**2
        return float(variance / max(enough(mean), math.sqrt(TINY)) ** 2)

    def thinned(self, random: Generator) -> _FittingSample:
        """A few thousand of them. Those that add most are likeliest kept, and each is weighted up by its chance."""
        importance = self.mean_part / self.mean_part.sum() + self.square_part / self.square_part.sum()
        chance = np.minimum(_MOST_FITTED_TO * importance / 2, 1)
        kept = np.flatnonzero(random.random(len(chance)) < chance)
        return _FittingSample(self.events[kept], (self.mean_part * self.energy / chance)[kept])


class _TrialRounds:
    """The trial samples of all rounds. Together they are one sample from the mixture of the rounds' proposals."""

    def __init__(self, pilot: Pilot, energy: ResidualEnergy) -> None:
        self._pilot, self._energy = pilot, energy
        self.drawn = 0
        self._drawn_by_tilt = np.zeros(0)  # as expected from the shares
        self._found: list[tuple[sparse.csr_array, Ints, Floats]] = []

    def draw(self, proposal: Proposal, count: int) -> None:
        """About `count` more, or as many as there is time for."""
        population = self._pilot.population
        per_task = min(states_per_task(population), math.ceil(count / 2))
        seeds = self._pilot.random.integers(2**63, size=math.ceil(count / per_task)).tolist()
        work = partial(_try, proposal, self._energy, per_task)
        found = list(population.problem.workers.while_in_time("Tuning", work, seeds))

        self._found += found
        drawn = per_task * len(found)
        self.drawn += drawn
        new_tilts = len(proposal.shares) - len(self._drawn_by_tilt)  # directions are only ever appended
        self._drawn_by_tilt = np.pad(self._drawn_by_tilt, (0, new_tilts)) + drawn * proposal.shares

    def weighed(self, latest: Proposal) -> _Trials | None:
        """None if no trial had a residual."""
        all_events, all_hours, all_energies = zip(*self._found, strict=True)
        events, hour, energy = stacked(all_events), np.concatenate(all_hours), np.concatenate(all_energies)
        if not len(energy):
            return None
        all_rounds = Proposal(latest.plain, latest.tilted, self._drawn_by_tilt / self.drawn)
        mean_part = energy / all_rounds.density(events) / self.drawn
        square_part = np.maximum(mean_part * energy / latest.density(events), TINY)
        return _Trials(events, hour, energy, mean_part, square_part)


def _try(
    proposal: Proposal, energy: ResidualEnergy, count: int, seed: int
) -> tuple[sparse.csr_array, Ints, Floats]:
    """Draws trials, and gives the events, the hour and the residual of those that have one."""
    sample = proposal.draw(count, np.random.default_rng(seed))
    rows = np.flatnonzero(sample.weight)
    mwh = energy(sample.events[rows], sample.hour[rows])[:, 0]
    rows = rows[mwh > 0]
    return sample.events[rows], sample.hour[rows], mwh[mwh > 0]


def _explain_worst(pilot: Pilot, energy: ResidualEnergy, trials: _Trials) -> None:
    """Makes directions from a few trials, which are drawn in proportion to their part of the variance."""
    # Sorting exponential numbers over the weights is such a draw, without replacement.
    keys = pilot.random.standard_exponential(len(trials.energy)) / trials.square_part
    worst = np.argsort(keys)[: pilot.affordable(_REDUCED)]
    pilot.explain(
        trials.events[worst],
        trials.hour[worst],
        measure=energy,
        column=np.zeros(len(worst), np.intp),
        at_least=_CAUSE_KEEPS * trials.energy[worst],
    )


def _proposal(
    pilot: Pilot, point: int | None, shares: _MixtureShares, fit_to: _FittingSample | None = None
) -> Proposal:
    """Its tilts are the stresses, and then the directions. With nothing to `fit_to`, the likeliest get most."""
    population, directions = pilot.population, pilot.directions
    stresses = dict.fromkeys(each.stress for each in pilot.stressed)
    stress_tilts = [stress_tilt(population, stress) for stress in stresses]
    tilted = Tilted(population, stacked([*stress_tilts, directions.tilts]))
    need = np.where(directions.isolating, _ISOLATING_NEED, 1.0)

    of_stresses = _scaled(_MILDER_STRESS ** -np.arange(len(stresses), dtype=float), shares.stressed)
    of_points = _scaled(_point_shares(directions, point) * need, shares.points)
    of_system = _scaled(need * directions.probability, shares.system)
    fixed = np.concatenate([of_stresses, of_points + of_system])

    by_probability = _scaled(need * directions.probability**0.5, 1)
    free = _scaled(np.concatenate([np.full(len(stresses), _STRESS_START), by_probability]), shares.fitted)
    unfitted = Proposal(pilot.plain, tilted, fixed + free)
    if fit_to is None:
        return unfitted
    return Proposal(pilot.plain, tilted, fixed + _fitted(unfitted, fixed, shares.fitted, fit_to))


def _scaled(values: Floats, total: float) -> Floats:
    """So that they sum to `total`, unless all are 0."""
    return values * total / (values.sum() or 1)


def _point_shares(directions: Directions, point: int | None) -> Floats:
    """Each point divides a share among its directions by their probability. One that several share is served once."""
    points = directions.points if point is None else directions.points[:, [point]]
    entries, of_point = points.tocoo(), directions.probability @ points
    shares = np.zeros(len(directions))
    np.maximum.at(shares, entries.row, directions.probability[entries.row] / of_point[entries.col])
    return shares


def _fitted(start: Proposal, fixed: Floats, total: float, sample: _FittingSample) -> Floats:
    """The shares beyond the `fixed` ones, `total` at most, that minimise Σ squares / density over the trials.

    That sum is convex in the shares, and at its minimum it falls equally fast with each share that is not zero.
    Each step moves the shares towards those with which it falls faster. The plain distribution competes too, as the
    last entry of `free`.
    """
    plain, tilted = start.plain, start.tilted
    # Densities are taken over the plain chance here. That of tilt k in trial i is base[k] + excess[i, k].
    excess, base = tilted.excess(sample.events), np.exp(tilted.base)
    squares = _scaled(sample.squares / plain.ratio(sample.events), 1)
    revival = _REVIVAL * total
    free = _scaled(np.append(start.shares - fixed + revival / max(len(fixed), 1), revival), total)
    for _ in range(_FITTING_STEPS):
        shares = fixed + free[:-1]
        density = (1 - shares.sum()) / plain.mass + shares @ base + excess @ shares
        fall_with_density = squares / density / density
        fall_with_tilts = np.maximum(fall_with_density @ excess + fall_with_density.sum() * base, 0)
        fall_with_plain = fall_with_density.sum() / plain.mass
        free = _scaled(free * np.sqrt(np.append(fall_with_tilts, fall_with_plain)), total)
    return free[:-1]
