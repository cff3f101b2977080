"""The six sampled methods (Berg 2019, chapters 4 and 5)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from promaps._types import Ints
from promaps.errors import InputError, nearest
from promaps.flow.model import FlowModel
from promaps.grid.grid import all_units
from promaps.results.result import Result
from promaps.results.sampled import SampledResult

from ..problem import Problem, check_count
from ..states.chain import BRIEF_HOURS, Chain
from ..states.components import Weathered, components
from ..states.space import Limits, Space
from .draws import Ground, Proposal
from .episodes import EpisodeScores
from .histories import Changes, by_duration, by_transition
from .known import known
from .run import Plan, Sampled, histories_of
from .scores import StateScores, energies, failures
from .solver import CELLS, Solver
from .system import System
from .times import Times
from .tuning import Pilot
from .years import YearScores

_PILOT, _MOST_PILOT = 2048, 600_000
_EPISODES = 16_384


@dataclass(frozen=True)
class StateSampling(Sampled):
    """Independent states, each drawn by its probability."""

    name: ClassVar[str] = "sampling"

    def _plan(self, problem: Problem, levels: Sequence[float]) -> Plan:
        system = System(Chain(problem).parts)
        score = StateScores(Proposal.plain(Ground(problem, system)), _solvers(problem, system, levels))
        return Plan(score, _states(problem))


@dataclass(frozen=True)
class PseudoSequential(Sampled):
    """Independent states, of which each short one is followed in time to both ends of its shortage."""

    name: ClassVar[str] = "pseudo-sequential"

    def _plan(self, problem: Problem, levels: Sequence[float]) -> Plan:
        system = _in_time(problem, self.name)
        score = EpisodeScores(Proposal.plain(Ground(problem, system)), _solvers(problem, system, levels))
        return Plan(score, _states(problem))


@dataclass(frozen=True)
class StateTransition(Sampled):
    """Whole years, by drawing the grid's next change again and again. A sample is a year."""

    name: ClassVar[str] = "transition"
    _samples: ClassVar[tuple[str, int]] = "years", 100_000

    def _plan(self, problem: Problem, levels: Sequence[float]) -> Plan:
        return _years(problem, _in_time(problem, self.name), levels, by_transition)


@dataclass(frozen=True)
class StateDuration(Sampled):
    """Whole years, by drawing how long each unit stays in each state. A sample is a year.

    Times are exponential, unless `up_times` (in the normal state) or `down_times` (in the others) is a `Weibull` or
    a `Lognormal`: one for all units, or a mapping by name. The mean times stay as the case gives them.
    """

    name: ClassVar[str] = "duration"
    _samples: ClassVar[tuple[str, int]] = StateTransition._samples
    _: KW_ONLY
    up_times: Times | Mapping[str, Times] | None = field(default=None, hash=False)
    down_times: Times | Mapping[str, Times] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, given in (("up_times", self.up_times), ("down_times", self.down_times)):
            for times in given.values() if isinstance(given, Mapping) else [given] * (given is not None):
                if not isinstance(times, Times):
                    raise InputError(
                        f"{name}: needs a Weibull or a Lognormal, or those by name, not {times!r}"
                    )

    def _plan(self, problem: Problem, levels: Sequence[float]) -> Plan:
        system = _in_time(problem, self.name, lump=not (self.up_times or self.down_times))
        normal = np.isin(np.arange(len(system.exit)), system.first)
        times = [
            (law, places & states)
            for given, states in ((self.up_times, normal), (self.down_times, ~normal))
            for law, places in _places(problem, system, given).items()
        ]
        return _years(problem, system, levels, partial(by_duration, times=times))


@dataclass(frozen=True)
class Hybrid(Sampled):
    """The likeliest `exact_states` are summed exactly, and only the others are sampled.

    With the `control_variate`, the exact copper plate is added and only the network's difference from it is sampled.
    With `importance_sampling`, pilot runs find where to draw the samples.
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
        most = chain.most(self.exact_states * problem.flow.effort)
        exact = known(
            Space.within(chain, Limits(chain.depth_holding(most)), chain.size), levels, self.control_variate
        )
        if exact.whole:
            return Plan(None, 0, exact)
        system = System(chain.parts)
        solvers = _solvers(problem, system, levels, exact.control)
        ground = Ground(problem, system, chain.rank_holding(most))
        top = int(np.argmax(levels))
        ens = sum(
            c.share * float(sums.ens[-1])
            for c, (sums, _) in zip(problem.conditions, exact.parts[top], strict=True)
        )
        load = levels[top] * problem.mean_load_mwh
        pilot = Pilot(ground, partial(energies, solvers[top]), load, problem, self.seed)
        proposal, spent = self._proposal(pilot, lambda more: (self.tolerance or 1e-9) * (ens + more))
        return Plan(StateScores(proposal, solvers), _states(problem), exact, min(spent, _MOST_PILOT // 4))

    def _proposal(self, pilot: Pilot, enough: Callable[[float], float]) -> tuple[Proposal, int]:
        if not self.importance_sampling:
            return Proposal.plain(pilot.ground), 0
        count = min(_PILOT, _states(pilot.problem), max(self._most // 8, 1))
        return pilot.tuned(count, min(self._most // 2, _MOST_PILOT), enough)


@dataclass(frozen=True)
class HybridSequential(Hybrid):
    """`Hybrid`, and pseudo-sequential walks from short states for the distributions."""

    name: ClassVar[str] = "hybrid-sequential"

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        system = _in_time(problem, self.name)
        solvers = _solvers(problem, system, levels)
        pilot = Pilot(
            Ground(problem, system),
            partial(failures, solvers[int(np.argmax(levels))]),
            1.0,
            problem,
            self.seed,
        )
        proposal, _ = self._proposal(pilot, lambda total: 0.05 * total)
        count = min(_EPISODES, _states(problem), self._most)
        tallies = EpisodeScores(proposal, solvers)(count, np.random.default_rng([self.seed, 2]))
        return [
            replace(result, _histories=histories_of(tally))
            for result, tally in zip(super()._run(problem, levels), tallies, strict=True)
            if isinstance(result, SampledResult)
        ]


def _solvers(
    problem: Problem, system: System, levels: Sequence[float], control: FlowModel | None = None
) -> list[list[Solver]]:
    return [[Solver(problem, system, c, level, control) for c in problem.conditions] for level in levels]


def _states(problem: Problem) -> int:
    """In the largest batch."""
    return int(
        np.clip(2 * CELLS // len(problem.conditions[0].available), 64, (1 << 16) // problem.flow.effort)
    )


def _years(
    problem: Problem,
    system: System,
    levels: Sequence[float],
    simulate: Callable[[System, Ints, float, Generator], Changes],
) -> Plan:
    stays = 1 + system.probability @ system.exit
    if hours := problem.conditions[0].hours:
        stays += problem.year_hours / (10 if hours.uniform else 1)
    score = YearScores(Proposal.plain(Ground(problem, system)), _solvers(problem, system, levels), simulate)
    return Plan(score, max(int(3 * _states(problem) / stays), 1))


def _in_time(problem: Problem, method: str, lump: bool = True) -> System:
    """The components, as a chain that can be followed in time."""
    if problem.profile and not problem.ordered:
        raise InputError(
            f"the {method} method follows the hours in order, and a duration curve has none; use sampling or hybrid"
        )
    network, lump = problem.flow.network, lump and problem.flow.lumps
    return System(components(problem.grid, network, problem.conditions, lump, in_time=True))


def _places(
    problem: Problem, system: System, given: Times | Mapping[str, Times] | None
) -> dict[Times, np.ndarray]:
    """The places of the units that have each distribution."""
    names = {unit.name for unit in all_units(problem.grid)}
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names if given else (), given)
    for name in sorted(by_name.keys() - names):
        raise InputError(f"times: no unit that can fail is called {name!r}{nearest(name, names)}")
    if any(
        isinstance(part, Weathered) and unit.name in by_name for part in system.parts for unit in part.units
    ):
        raise InputError("times: a unit whose rates follow the weather has exponential times only")
    laws = [by_name.get(part.units[0].name) if part.units else None for part in system.parts]
    return {law: np.repeat([law == own for own in laws], system.sizes) for law in dict.fromkeys(laws) if law}
