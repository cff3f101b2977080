"""The small sets of outages that matter: every single one, and the pairs that cut off a point.

A small grid has all its pairs solved. A large one has only those that split the network, and those that outage
factors show may overload it. All the lines at a load's own bus are tried too, since a triple circuit is a cut that
sampling would be slow to find.

Of these candidates, a set is kept if it is a minimal cut of some point, or if it deepens a shortage beyond what its
parts do. The kept sets make the control variate of sampling/increments.py, and the cuts become directions.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from promaps._types import Floats, Ints
from promaps.flow.pairs import isolating_pairs, overloading_pairs
from promaps.flow.ties.joining import Joiner
from promaps.methods.sampling.increments import increments
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.sets import Outcomes, answers, distinct, minimal, orders, set_keys, stacked
from promaps.methods.sampling.solver import Solver
from promaps.workers.deadline import seconds_left

HIGHEST_ORDER = 4  # of a set that is summed exactly
# Screening for overloads takes about so many times as long as solving the first candidates.
_SCREENING_TIME = 4
# Screening ranks pairs by overload alone, and their probability then picks among so many.
_CANDIDATES_PER_PAIR = 4
_RAREST = 1e-30  # the probability below which an outage is not tried
_MOST_DEEPENING = 2000  # sets that fail no point which their parts do not, and only deepen a shortage


class LowOrders(NamedTuple):
    sets: sparse.csr_array  # (sets, places), by rising order; the first is the empty set
    short: sparse.csr_array  # (sets, loads): where a set is a point's minimal cut, the share of demand taken
    solved: int  # states, to find them
    screened: bool  # else there was no time to look for the pairs that overload a line


class _SolvedSets(NamedTuple):
    sets: sparse.csr_array
    outcomes: list[Outcomes]  # by operating state

    def joined(self, more: "_SolvedSets") -> "_SolvedSets":
        """These and `more`, by rising order."""
        sets = stacked([self.sets, more.sets])
        rows = distinct(sets)
        outcomes = [Outcomes.join(both).take(rows) for both in zip(self.outcomes, more.outcomes, strict=True)]
        return _SolvedSets(sets[rows], outcomes)


def low_orders(population: Population, solvers: Sequence[Solver], most: int) -> LowOrders:
    """Solves every single outage and about `most` pairs, in the hour of least margin."""
    (sets, by_condition), screened = _solved_candidates(population, solvers, most)
    probability, points = population.probability_of(sets), population.problem.columns.points
    short = sparse.csr_array((sets.shape[0], len(solvers[0].condition.demand)))
    mean_mw = np.zeros(sets.shape[0])  # that each set's increment adds or takes away
    for solver, outcomes in zip(solvers, by_condition, strict=True):
        is_minimal_cut = minimal(sets, outcomes.failed[:, points])
        short = short.maximum(is_minimal_cut * outcomes.share[:, points])
        added = increments(sets, outcomes.added_share[:, points], probability, always_to_order=1)
        mean_mw += solver.condition.share * probability * (abs(added) @ solver.condition.demand)

    among_largest = np.zeros(len(mean_mw), bool)
    among_largest[np.argsort(-mean_mw)[:_MOST_DEEPENING]] = True
    is_empty, is_cut, deepens = orders(sets) == 0, orders(short) > 0, among_largest & (mean_mw > 0)
    kept = is_empty | is_cut | deepens
    return LowOrders(sets[kept], short[kept], solved=len(kept), screened=screened)


def _solved_candidates(
    population: Population, solvers: Sequence[Solver], most: int
) -> tuple[_SolvedSets, bool]:
    """By rising order, and whether they were `screened`. Under a limit of time they may be fewer."""
    events = np.flatnonzero(population.is_outage & (population.probability > _RAREST))
    events = events[np.argsort(-population.probability[events], kind="stable")]
    all_pairs_fit = math.comb(len(events), 2) <= most
    pairs = _all_pairs(events) if all_pairs_fit else _isolating(population, events)

    empty = sparse.csr_array((1, population.places))
    singles = _as_sets(population, events[:, None])
    doubles = _as_sets(population, _weightiest(population, pairs, most))
    candidates = stacked([empty, singles, doubles, _own_lines(population, events)])

    seconds_before = seconds_left()
    solved = _solved(population, solvers, candidates[distinct(candidates)])
    if all_pairs_fit or not _time_to_screen(seconds_before):
        return solved, all_pairs_fit

    overloading = _as_sets(population, _overloading(population, solvers, events, most // 2))
    return solved.joined(_solved(population, solvers, _not_among(overloading, solved.sets))), True


def _time_to_screen(seconds_before: float) -> bool:
    """Screening cannot be cut short. So its time is judged by what the first candidates took of `seconds_before`."""
    seconds = seconds_left()
    return math.isinf(seconds) or seconds > _SCREENING_TIME * (seconds_before - seconds)


def _not_among(sets: sparse.csr_array, others: sparse.csr_array) -> sparse.csr_array:
    """Each different one of `sets` that is none of the `others`."""
    sets = sets[distinct(sets)]
    return sets[np.flatnonzero(~np.isin(set_keys(sets), set_keys(others)))]


def _solved(population: Population, solvers: Sequence[Solver], sets: sparse.csr_array) -> _SolvedSets:
    """As many of the sets as there is time for."""
    hour = np.full(sets.shape[0], population.tightest_hour)
    by_task = answers(
        population, "Solving single and double outages", partial(_outcomes, solvers), sets, hour
    )
    by_condition = [Outcomes.join(parts) for parts in zip(*by_task, strict=True)]
    done = by_condition[0].failed.shape[0]
    return _SolvedSets(sets[:done], by_condition)


def _outcomes(solvers: Sequence[Solver], digits: Ints, hour: Ints) -> list[Outcomes]:
    return [Outcomes.of(solver, digits, hour) for solver in solvers]


def _as_sets(population: Population, places: Ints) -> sparse.csr_array:
    """From (sets, order)."""
    count, order = places.shape
    return population.matrix(np.repeat(np.arange(count), order), places.ravel(), count)


def _all_pairs(events: Ints) -> Ints:
    """(pairs, 2) places."""
    return events[np.column_stack(np.triu_indices(len(events), 1))]


def _isolating(population: Population, events: Ints) -> Ints:
    """(pairs, 2) places: those that split the network."""
    problem, lost = population.problem, population.lost[events]
    found = [isolating_pairs(problem.flow.network, c.available, c.capacity, lost) for c in problem.conditions]
    return events[np.unique(np.vstack(found), axis=0)]


def _overloading(population: Population, solvers: Sequence[Solver], events: Ints, most: int) -> Ints:
    """(pairs, 2) places: the weightiest of those that outage factors show may overload a line."""
    flow, hour = population.problem.flow, np.array([population.tightest_hour])
    found: list[Ints] = [np.zeros((0, 2), np.intp)]
    if flow.network.flow == "copperplate":
        return found[0]
    # The loss of several identical lines is a double outage in itself, and slow to screen.
    several_units = np.concatenate([part.order for part in population.system.parts])[events] > 1
    on_lines = orders(population.lost[events][:, : len(flow.network.from_bus)]) > 0
    events = events[~(several_units & on_lines)]
    if flow.network.ties:
        events = _likeliest_by_elements(population, events)
    lost = population.lost[events]
    for solver in solvers:
        capacity, demand = solver.capacity(hour)[0], solver.demand(hour)[0]
        available = solver.condition.available
        pairs, mw = overloading_pairs(flow, available, capacity, demand, lost, _CANDIDATES_PER_PAIR * most)
        found.append(_weightiest(population, events[pairs], most // len(solvers), mw))
    return np.vstack(found)


def _likeliest_by_elements(population: Population, events: Ints) -> Ints:
    """Of `events`, which have the likeliest first: one for each set of elements, and no more than there are elements.

    The screen sees no ties, and the many brief outages of whole zones would take it longer than all the rest of a run.
    """
    lost = population.lost[events]
    lost = lost[:, Joiner(population.problem.flow.network).untied(lost.shape[1])]
    _, first = np.unique(set_keys(sparse.csr_array(lost.ceil())), return_index=True)
    acting = first[orders(lost)[first] > 0]
    return events[np.sort(acting)[: lost.shape[1]]]


def _weightiest(population: Population, pairs: Ints, most: int, mw: Floats | float = 1.0) -> Ints:
    """By their probability times the `mw` at stake. Two states of one component are no pair."""
    weight = population.probability[pairs].prod(axis=1) * mw
    possible = np.flatnonzero(population.factor[pairs[:, 0]] != population.factor[pairs[:, 1]])
    return pairs[possible[np.argsort(-weight[possible], kind="stable")[:most]]]


def _own_lines(population: Population, events: Ints) -> sparse.csr_array:
    """For each load's bus with few lines: likely events that take them all out. The likeliest `events` are first."""
    network = population.problem.flow.network
    if network.ties:
        network = Joiner(network).network_with()
    lines = len(network.from_bus)
    removed = sparse.csr_array(population.lost[events][:, :lines] >= 1)
    entries = removed.tocoo()
    likeliest = np.full(lines, len(events))  # by line: the first event that takes it out
    np.minimum.at(likeliest, entries.col, entries.row)
    at_bus = sparse.csr_array(abs(network.incidence()) * network.in_service)
    at_bus.eliminate_zeros()

    rows: list[int] = []
    places: list[int] = []
    buses = np.unique(network.load_bus).tolist()
    for row, bus in enumerate(buses):
        lines_left = _columns_of(at_bus, bus)
        chosen: list[int] = []
        # The rarest first, since the loss of both circuits of a lumped pair is also the loss of one.
        while lines_left:
            event = int(likeliest[list(lines_left)].max())
            if event == len(events):  # a line that never fails
                break
            chosen.append(int(events[event]))
            lines_left -= _columns_of(removed, event)
        of_different_components = len({population.factor[place] for place in chosen}) == len(chosen)
        if not lines_left and of_different_components and len(chosen) <= HIGHEST_ORDER:
            rows += [row] * len(chosen)
            places += chosen
    return population.matrix(np.array(rows, np.intp), np.array(places, np.intp), len(buses))


def _columns_of(matrix: sparse.csr_array, row: int) -> set[int]:
    return set(matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].tolist())
