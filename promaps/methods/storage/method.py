"""The chronological method: the indices of a grid with storage and demand response.

A store's charge depends on the past, so a state alone no longer has a shortage, and histories must be simulated. Yet
stores matter only around the shortages that the grid would have without them, which are rare. So:

- A **sample** is one such shortage, from its start to its end, found by the importance sampling of `Hybrid`
  (episodes.py). Where they are not rare, as in a hydro system, a sample is a whole year (years.py).
  On a large grid, where they last through hundreds of changes, it is the period between two of those (periods.py).
- The **charge** at its start is the long-run one. It follows from the history before it (long_run.py).
- The same histories are scored **without stores**, and that is a control variate (control.py). Its mean comes from a
  run of `Hybrid`, which is exact wherever the states can be enumerated or convolved.

A pilot run, on a random stream of its own, fits the control variate and supplies the events that a result shows.
Episodes say nothing of how they cluster within a year. So the distribution of the yearly figures comes from whole
years, which are simulated for that alone where the work allows.
"""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import partial, reduce
from operator import add
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from promaps._numbers import written_out
from promaps._wanted import wants_only_indices
from promaps._warnings import holding_warnings
from promaps.errors import InputError, LimitError
from promaps.flow.network import LINEAR_FLOWS
from promaps.flow.unsolved import noting
from promaps.methods.enumeration.exact import QUICK_STATES, convolves
from promaps.methods.hybrid.method import HybridSequential
from promaps.methods.method import run_method
from promaps.methods.sampling.method import solvers_for
from promaps.methods.sampling.plan import Plan, WatchedPoints
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.run import STORAGE_STREAM, Sampled
from promaps.methods.sampling.tally import Tally
from promaps.methods.sequential.methods import states_per_year, system_in_time, years_per_batch
from promaps.results.chronological import ChronologicalResult, EventSteps
from promaps.results.result import Result
from promaps.results.sampled import Histories, SampledResult
from promaps.states.chain import Chain
from promaps.states.problem import Problem
from promaps.states.stores import Stores
from promaps.workers.deadline import OutOfTime, seconds_left, share_of_time, time_limit

from .control import Control, ControlledSampler, HybridControl, PairedSamples, UnseenWithStores
from .dispatch import Fleet
from .events import typical_events
from .network import StoreNetwork
from .samples import YEAR_BATCHES, Asked, Samples, chosen_samples
from .years import StoredYears

_PILOT, _YEARS = range(2)  # parts of this method's random stream
_OTHER_SEED = 1 << 32  # added for the run without stores, which must be independent
_PREPARING = 0.3  # the share of the time left that each step before the sampling may take
_BATCHES_BEFORE_GIVING_UP = 8  # on a tolerance that the allowance for unseen events puts out of reach
_KEPT_SECONDS = 10  # a shorter limit of time may be overrun by the pilot run and the first batch

# The run without stores.
_ITS_SHARE = 0.6  # of the standard error that is asked for
_LEAST_REMAINING = 0.15  # of the ENS; with less, that run counts for little, and need be no tighter

# The years that give only the distributions.
_YEAR_CELLS = 3e8  # states times elements, in all
_YEARS_FOR_DISTRIBUTIONS = (100, 2000)  # the least that are of use, and the most
_RARE_PER_YEAR = 0.05  # interruptions; with fewer, their clustering moves no percentile up to 95


@dataclass(frozen=True)
class Chronological(Sampled):
    """The method for storage and demand response: it simulates the passing of time, so that stores fill and empty.

    Each sample is a shortage that the grid would have without its stores, which is followed from its start to its
    end. With `whole_years`, each sample is a whole year instead. By default, whole years are used only if the grid
    would often be short without its stores.
    """

    name: ClassVar[str] = "chronological"
    _: KW_ONLY
    whole_years: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.whole_years not in (None, True, False):
            raise InputError(f"whole_years: needs True, False or None, not {self.whole_years!r}")

    @property
    def _tolerance(self) -> float:
        """The one asked for, or else about what the samples will reach."""
        return self.tolerance or float((self.max_samples or 1) ** -0.5)

    def _assess(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        if cause := obstacle(problem):
            raise InputError(f"the {self.name} method {cause}")
        if not problem.stores:
            limits = {each.name: getattr(self, each.name) for each in fields(Sampled)}
            results = run_method(HybridSequential(**limits), problem, levels)
            note = "The grid has no stores, so the figures are those of the hybrid-sequential method."
            return [replace(each, method=self.name, notes=(note, *each.notes)) for each in results]
        results = []
        for done, level in enumerate(levels):
            with share_of_time(1 / (len(levels) - done)):
                results.append(self._at_level(problem, problem.stores, level))
        return results

    def _at_level(self, problem: Problem, stores: Stores, level: float) -> Result:
        system = system_in_time(problem, self.name, apart=problem.store_elements.tolist())
        population = Population(problem, system)
        network = StoreNetwork(problem.flow.network, stores)
        fleets = [Fleet.of(stores, solver, network) for solver in solvers_for(problem, system, [level])[0]]

        # 1. The pilot run. What it cannot solve counts in no figure.
        random = np.random.default_rng([self.seed, STORAGE_STREAM, _PILOT])
        asked = Asked(self.whole_years, self._tolerance, self.max_samples, self.seed)
        with noting(), share_of_time(_PREPARING):
            samples = chosen_samples(population, fleets, asked, random)
        with noting():
            problem.workers.report("Trying the stores", 0, 1)
            started = time.monotonic()
            pilot = _pilot_run(samples, random)
            batch_seconds = (time.monotonic() - started) * samples.largest_batch / samples.pilot_batch
            control = Control.whole(problem) if samples.kind == "periods" else Control.fitted(problem, pilot)
            events = _events_in_time(fleets, pilot, random)
        del pilot

        # 2. The run without stores.
        with share_of_time(_PREPARING):
            without = self._without_stores(problem, level, control)

        # 3. The samples.
        allowance = (
            None if samples.unseen is None else UnseenWithStores.of(samples.unseen, control, stores, without)
        )
        if allowance and samples.kind == "periods":  # they do not show what is short without the stores
            allowance = replace(allowance, floor=allowance.floor * 0)
        plan = Plan(
            sampler=ControlledSampler(samples.paired, control),
            largest_batch=samples.largest_batch,
            exact=control.exact_part(without),
            fewest_samples=samples.fewest,
            most_samples=samples.most,
            unseen=allowance,
            watched=WatchedPoints(np.zeros(0, np.intp), _BATCHES_BEFORE_GIVING_UP * samples.largest_batch),
            samples_are="years" if samples.kind == "years" else "moments",
        )
        with time_limit(max(seconds_left() - batch_seconds, 0)):  # so that the last batch ends in time
            (result,) = self._estimated(problem, [level], plan)
        notes = [*result.notes, _beside(without), *_notes_on_order(problem)]
        shared = {each.name: getattr(result, each.name) for each in fields(result)}
        if samples.kind == "episodes":
            shared["_histories"], note = self._with_whole_years(result, StoredYears(population, fleets))
            notes.append(note)
        if samples.kind == "periods":
            notes.append(
                "On so large a grid, no shortage is followed to its ends, so there are no distributions."
            )
        shared["notes"] = tuple(notes)
        return ChronologicalResult(**shared, _events=tuple(events), _effect=control.effect(result, without))

    def _without_stores(self, problem: Problem, level: float, control: Control) -> Result:
        """Its errors count in those of the result, so whether it meets a tolerance of its own is no matter."""
        tolerance = self._tolerance * _ITS_SHARE * min(max(control.remaining, _LEAST_REMAINING), 1)
        hybrid = HybridControl(tolerance, seed=self.seed + _OTHER_SEED)
        chain = Chain(problem)
        if chain.size * chain.solves <= QUICK_STATES and not convolves(chain):
            hybrid = replace(hybrid, exact_states=QUICK_STATES)
        with holding_warnings():
            return run_method(hybrid, problem, [level])[0]

    def _with_whole_years(self, result: SampledResult, years: StoredYears) -> tuple[Histories, str]:
        """The result's histories with simulated years in place of assembled ones, and a note that says which."""
        problem, system = years.population.problem, years.population.system
        histories, (fewest, most) = histories_of(result), _YEARS_FOR_DISTRIBUTIONS
        cells = (
            states_per_year(problem, system) * len(problem.conditions[0].available) * len(problem.conditions)
        )
        count = min(int(_YEAR_CELLS / cells), most, self.max_samples or most)
        if (
            count < fewest
            or wants_only_indices()
            or result.interval("frequency_per_year").high < _RARE_PER_YEAR
        ):
            return histories, (
                "The yearly distributions are assembled from the sampled shortages as if those came independently; "
                "for simulated years give whole_years=True (--whole-years)."
            )
        batch = YEAR_BATCHES * years_per_batch(problem, system)
        batches = list(enumerate(min(batch, count - first) for first in range(0, count, batch)))
        with noting():
            tallies = problem.workers.while_in_time(
                "Simulating years", partial(_tally, years, self.seed), batches
            )
            tally = reduce(add, tallies)
        simulated = tally.joined_histories()
        assert simulated is not None
        note = (
            f"The yearly distributions are those of {tally.samples:,} further years, which count in no index."
        )
        return replace(simulated, interruptions=histories.interruptions, further=True), note


def obstacle(problem: Problem) -> str:
    """Why the charge cannot be carried in this problem; empty if it can."""
    if problem.flow.network.flow not in LINEAR_FLOWS:
        return f"works under {', '.join(LINEAR_FLOWS)} flow, and not under {problem.flow.network.flow}"
    if problem.flow.for_profit:
        return "sheds at the least interruption cost, and not for profit"
    if problem.profile and not problem.ordered:
        return "follows the hours in order, and a duration curve has none"
    return ""


def histories_of(result: SampledResult) -> Histories:
    histories = result._histories  # noqa: SLF001
    assert histories is not None
    return histories


def _pilot_run(samples: Samples, random: Generator) -> PairedSamples:
    """Where even this takes most of the time, there would be none left for a sample that counts."""
    try:
        with _half_of_the_time():
            return samples.paired(samples.pilot_batch, random)
    except OutOfTime:
        raise LimitError(
            "max_seconds (--max-seconds) is too short to carry the stores through the first few histories. Give more "
            "time; for reservoirs, flow='copperplate' (--flow copperplate) is far quicker"
        ) from None


def _events_in_time(fleets: Sequence[Fleet], pilot: PairedSamples, random: Generator) -> list[EventSteps]:
    try:
        with _half_of_the_time():
            return typical_events(fleets, pilot.followed, random)
    except OutOfTime:
        return []


def _half_of_the_time() -> AbstractContextManager[None]:
    """Work is given up after that, unless it is so little that a late result is of more use than none."""
    return share_of_time(0.5, abandon=seconds_left() >= _KEPT_SECONDS)


def _tally(years: StoredYears, seed: int, batch: tuple[int, int]) -> Tally:
    number, count = batch
    samples = years(count, np.random.default_rng([seed, STORAGE_STREAM, _YEARS, number]))
    return samples.tally(samples.with_stores)


def _beside(without: Result) -> str:
    ens = without.interval("ens_mwh_per_year")
    error = (
        f", to within {written_out(100 * (ens.high / ens.value - 1), 2)} %" if ens.width and ens.value else ""
    )
    mwh = f"{ens.value:,.0f}" if ens.value >= 1000 else written_out(ens.value, 4)
    return f"Without its stores, the system's ENS would be {mwh} MWh a year{error}."


def _notes_on_order(problem: Problem) -> list[str]:
    if len(problem.conditions) == 1:
        return []
    return [
        "Operating states have no order in time, so each is simulated as if it lasted for ever, and no store moves "
        "energy from one to another. For that, give a profile."
    ]
