"""One draw gives a state of each of several grids, as much alike as their units allow.

Units are matched by name, and none is lumped with its twins, since a change may tell them apart. Each name is one
independent random *factor*. A unit that is equal in all the grids that have it takes the same state in them all.
Where its probabilities differ, each grid lays them end to end from 0 to 1, and one uniform number picks the state
in every grid (inverse transform sampling). The states of that factor are then the segments into which all the grids
together cut the range. A unit that is down 2 % of the time in one grid and 5 % in another gives three: down in
both (2 %), down in the second only (3 %), and up in both. Each grid thus keeps its own probabilities.

As in `System`, *digits* (factors, states) give the state of each factor, and the states of all factors are numbered
end to end as *places*. An *event* is a place other than a factor's normal state. The first grid is the *base*, and
its components are the first factors.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import sparse

from promaps._types import Bools, Floats, Ints
from promaps.errors import LimitError
from promaps.grid.grid import elements
from promaps.methods.hybrid.tuning import importance_proposal
from promaps.methods.sampling.draws import Proposal
from promaps.methods.sampling.solver import Solver
from promaps.methods.sampling.system import System
from promaps.states.components import Component, components
from promaps.states.problem import Problem
from promaps.workers.deadline import late, share_of_time

NO_EVENT = -1  # in place of a place

# The size of one task of a worker.
_MOST_DIGITS = 1 << 22
_MOST_STATES = 8192
_FEWEST_STATES = 32

_PILOT_SHARE_OF_TIME = 0.3  # of what is left


@dataclass(frozen=True, eq=False)
class CoupledDraws:
    digits: Ints  # (factors, samples)
    hour: Ints  # (samples,)
    weight: Floats  # (samples,): the true probability over the chance of being drawn


@dataclass(frozen=True, eq=False)
class GridView:
    """One grid, and how it reads the factors."""

    problem: Problem
    system: System
    factor: Ints  # (components,)
    # For each component whose probabilities differ among the grids: its state, by the state of its factor.
    own_state: dict[int, Ints]

    def digits(self, factor_digits: Ints) -> Ints:
        """(components, states), from the digits of the factors."""
        digits: Ints = factor_digits[self.factor]
        for component, state in self.own_state.items():
            digits[component] = state[digits[component]]
        return digits

    def solvers(self, level: float) -> list[Solver]:
        """One for each operating state."""
        return [Solver(self.problem, self.system, condition, level) for condition in self.problem.conditions]


class Coupling:
    """The grids of `problems`. The base's elements named in `holds` can be held out, by their `held_place`."""

    def __init__(self, problems: Sequence[Problem], holds: Sequence[str] = ()) -> None:
        self.base = problems[0]
        systems = [_unlumped(problem) for problem in problems]
        self._base_without_switches = systems[0]
        switches, held_states = _held_states(self.base, systems[0], holds)
        if switches:
            systems[0] = System([*systems[0].parts, *switches])

        in_each_grid: dict[Hashable, list[Floats]] = {}  # by name: the probabilities of the states
        for system in systems:
            for part in system.parts:
                in_each_grid.setdefault(_name(part), []).append(part.probability)

        self._edges: dict[int, Floats] = {}  # by factor whose probabilities differ among the grids
        by_factor = []
        for factor, probabilities in enumerate(in_each_grid.values()):
            if _differ(probabilities):
                self._edges[factor] = _segment_edges(probabilities)
                by_factor.append(np.diff(self._edges[factor])[::-1])
            else:
                by_factor.append(probabilities[0])

        sizes = np.array([len(probability) for probability in by_factor])
        self.first: Ints = sizes.cumsum() - sizes  # by factor: the place of its normal state
        self.probability: Floats = np.concatenate(by_factor)  # by place
        self.factor: Ints = np.repeat(np.arange(len(sizes)), sizes)  # by place
        self.state: Ints = np.arange(len(self.factor)) - self.first[self.factor]  # by place
        # By name: the place in which that element is out, and nothing else.
        self.held_place = {
            name: int(self.first[component] + state) for name, (component, state) in held_states.items()
        }

        factor_of = {name: factor for factor, name in enumerate(in_each_grid)}
        self.views = [
            self._view(problem, system, [factor_of[_name(part)] for part in system.parts])
            for problem, system in zip(problems, systems, strict=True)
        ]

    def _view(self, problem: Problem, system: System, factors: list[int]) -> GridView:
        own_state = {}
        for component, factor in enumerate(factors):
            if factor in self._edges:
                edges = self._edges[factor]
                middles = (edges[1:] + edges[:-1])[::-1] / 2  # by state of the factor
                own_edges = _segment_edges([system.parts[component].probability])
                own_state[component] = _state_at(own_edges, middles)
        return GridView(problem, system, np.array(factors), own_state)

    @property
    def states_per_task(self) -> int:
        in_memory = min(_MOST_DIGITS // len(self.first), _MOST_STATES)
        return max(in_memory // self.base.flow.effort, _FEWEST_STATES)

    @cached_property
    def events(self) -> Ints:
        """The places that are not normal, and can occur."""
        return np.flatnonzero((self.state > 0) & (self.probability > 0))

    def probability_of(self, events: Ints) -> Floats:
        """(rows,): that all `events` (rows, 2) of a row occur."""
        probability: Floats = np.where(events == NO_EVENT, 1.0, self.probability[events]).prod(axis=1)
        return probability

    def occurred(self, events: Ints, digits: Ints) -> Bools:
        """(rows, states): whether all `events` (rows, 2) of a row have occurred in a state."""
        each_occurred = digits[self.factor[events]] == self.state[events][..., None]
        all_occurred: Bools = (each_occurred | (events == NO_EVENT)[..., None]).all(axis=1)
        return all_occurred

    def digits_of(self, events: Ints) -> Ints:
        """The states in which all is normal but for `events` (states, 2)."""
        digits = self._all_normal(len(events))
        for place in events.T:
            self.put(digits, place)
        return digits

    def put(self, digits: Ints, place: Ints) -> None:
        """Make the event `place` (states,) occur in each of the states of `digits`."""
        states = np.flatnonzero(place != NO_EVENT)
        digits[self.factor[place[states]], states] = self.state[place[states]]

    def lost(self, view: GridView) -> sparse.csr_array:
        """(places, elements of that grid): the share of capacity that each place takes."""
        component_of = np.full(len(self.first), -1)  # by factor; −1 where the grid has no such unit
        component_of[view.factor] = np.arange(len(view.factor))
        own_state = self.state.copy()  # by place
        for component, states in view.own_state.items():
            own_state[self.factor == view.factor[component]] = states

        places = np.flatnonzero(component_of[self.factor] >= 0)
        own_places = view.system.first[component_of[self.factor[places]]] + own_state[places]
        lost_by_own_place = view.system.lost(len(view.problem.conditions[0].available))
        shape = len(self.factor), lost_by_own_place.shape[0]
        to_own_place = sparse.csr_array((np.ones(len(places)), (places, own_places)), shape)
        return sparse.csr_array(to_own_place @ lost_by_own_place)

    def plain(self, count: int, random: Generator) -> CoupledDraws:
        """States and hours, each by its probability."""
        digits = self._all_normal(count)
        self._draw_plainly(digits, 0, random)
        hours = len(self.base.profile) if self.base.profile else 1
        return CoupledDraws(digits, hour=random.integers(hours, size=count), weight=np.ones(count))

    def by_importance(self, level: float, seed: int, point: int | None = None) -> "Draw":
        """Draws that favour the base's shortages at `level`; plain ones if there is no time to find those."""
        if late():
            return Draw(self)
        system = self._base_without_switches
        solvers = [Solver(self.base, system, condition, level) for condition in self.base.conditions]
        with share_of_time(_PILOT_SHARE_OF_TIME):
            aimed = importance_proposal(solvers, seed, point)
        return Draw(self, aimed.proposal, aimed.missed_at_most)

    def completed(self, base_digits: Ints, random: Generator) -> Ints:
        """The digits of all factors, drawn given those of the base's components."""
        base_factors, count = base_digits.shape
        digits = self._all_normal(count)
        digits[:base_factors] = base_digits
        for factor, edges in self._edges.items():
            if factor < base_factors:
                # The uniform number lies anywhere in the segment of the state that the base drew.
                probability = self._base_without_switches.parts[factor].probability
                upper_edge = probability[::-1].cumsum()[::-1]
                drawn = base_digits[factor]
                uniform = upper_edge[drawn] - probability[drawn] * random.random(count)
                digits[factor] = _state_at(edges, uniform)
        self._draw_plainly(digits, base_factors, random)
        return digits

    def _all_normal(self, count: int) -> Ints:
        return np.zeros((len(self.first), count), np.int16)

    def _draw_plainly(self, digits: Ints, first_factor: int, random: Generator) -> None:
        """Draw the factors from `first_factor` on. Each lays its events end to end, and takes one uniform number."""
        events = self.events[self.factor[self.events] >= first_factor]
        chance = self.probability[events]
        factors, first_event, row = np.unique(self.factor[events], return_index=True, return_inverse=True)
        chance_before = chance.cumsum() - chance
        lower_edge = (chance_before - chance_before[first_event][row])[:, None]  # within the event's factor
        uniform = random.random((len(factors), digits.shape[1]))[row]  # (events, samples)
        event, sample = np.nonzero((lower_edge <= uniform) & (uniform < lower_edge + chance[:, None]))
        digits[self.factor[events[event]], sample] = self.state[events[event]]


@dataclass(frozen=True, eq=False)
class Draw:
    """Draws samples from the base's importance `proposal`, or else plainly.

    The other factors follow their true law, so the weights stay as they are.
    """

    coupling: Coupling
    proposal: Proposal | None = None
    missed_at_most: float = 0.0  # by the proposal's pilot run

    def __call__(self, count: int, random: Generator) -> CoupledDraws:
        if self.proposal is None:
            return self.coupling.plain(count, random)
        sample = self.proposal.draw(count, random)
        return CoupledDraws(self.coupling.completed(sample.digits, random), sample.hour, sample.weight)


def single_events(places: Ints) -> Ints:
    """(places, 2): each as a pair that lacks its second event."""
    return np.column_stack([places, np.full(len(places), NO_EVENT)])


def fits_unlumped(problem: Problem) -> bool:
    """Whether it can be coupled. Weather may tie too many units together once twins are told apart."""
    if problem.grid.weather is None:
        return True
    try:
        _unlumped(problem)
    except LimitError:
        return False
    return True


def _unlumped(problem: Problem) -> System:
    return System(components(problem.grid, problem.flow.network, problem.conditions, lump=False))


def _name(part: Component) -> Hashable:
    """The names of its units. A switch has none, and goes by its element."""
    if part.units:
        return tuple(unit.name for unit in part.units)
    return tuple(part.elements.tolist())


def _differ(probabilities: Sequence[Floats]) -> bool:
    return not all(np.array_equal(each, probabilities[0]) for each in probabilities[1:])


def _segment_edges(probabilities: Sequence[Floats]) -> Floats:
    """From 0 to 1: where a state ends in any of the grids.

    The states are laid out backwards, with the normal one last, so that the rare ones keep their precision.
    """
    ends = [probability[1:][::-1].cumsum() for probability in probabilities]
    inner = ends[0] if len(ends) == 1 else np.unique(np.concatenate(ends))
    return np.concatenate([[0.0], np.minimum(inner, 1), [1.0]])


def _state_at(edges: Floats, uniform: Floats) -> Ints:
    """The state whose segment holds each number."""
    last_state = len(edges) - 2
    state: Ints = last_state - np.searchsorted(edges[1:-1], uniform)
    return state


def _held_states(
    problem: Problem, system: System, names: Sequence[str]
) -> tuple[list[Component], dict[str, tuple[int, int]]]:
    """The switches to add to the system; and by name, the component and state that take just that element out."""
    own_outage = {
        int(part.elements[0]): (component, int(part.left[0].argmin()))
        for component, part in enumerate(system.parts)
        if len(part.elements) == 1 and part.left.min() == 0
    }
    number_of = {element.name: number for number, element in enumerate(elements(problem.grid))}
    switches: list[Component] = []
    held = {}
    for name in names:
        element = number_of[name]
        if element in own_outage:
            held[name] = own_outage[element]
        else:
            held[name] = len(system.parts) + len(switches), 1
            switches.append(_switch(element))
    return switches, held


def _switch(element: int) -> Component:
    """For an element without an outage of its own: a component whose state 1 takes it out, but is never drawn."""
    return Component(
        units=(),
        members=np.zeros((2, 0), int),
        rates=np.array([[0.0, 0.0], [1.0, 0.0]]),
        probability=np.array([1.0, 0.0]),
        elements=np.array([element]),
        left=np.array([[1.0, 0.0]]),
    )
