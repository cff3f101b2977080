"""What a tuned proposal could still miss: for each point, where an unseen event may lie and at what weight.

An *unseen event* is no outage, but a sample whose residual is not 0.
There are three kinds of region in which one may have gone unseen.

    undiscovered   A failure mode that the pilot did not find. Only plain samples draw it, so it has the greatest
                   weight of all. The stressed grids put a limit on its probability. They look only for failures of
                   the grid, so the overlaps of sets that fail just the copper plate count here too.
    directed       Along one of the point's directions, at the weight of that direction's samples.
    overlapping    Where an isolating cut meets another failure. The increments foresee such a cut by itself exactly,
                   but there they count both.

sampling/errors.py turns these into the size of an unseen event.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from promaps._types import Floats
from promaps.methods.sampling.draws import Proposal
from promaps.methods.sampling.errors import Unseen, UnseenRegions
from promaps.methods.sampling.increments import Increments
from promaps.methods.sampling.population import Population
from promaps.methods.sampling.sets import failed_points
from promaps.states.columns import Columns

from .isolation import Isolation
from .pilot import Pilot


def unseen(
    pilot: Pilot, proposal: Proposal, isolations: Sequence[Isolation], increments: Sequence[Increments]
) -> Unseen:
    """`isolations` has one for each operating state, and `increments` those of every level too, if any."""
    directions, columns = pilot.directions, pilot.population.problem.columns
    weight = 1 / proposal.density(directions.anchors if increments else _in_lightest_short_hours(pilot))
    fails_system = sparse.csr_array(np.sign(directions.points.sum(axis=1))[:, None])
    fails_areas = sparse.csr_array(directions.points @ columns.in_area).sign()
    fails = sparse.csr_array(sparse.hstack([directions.points, fails_areas, fails_system]))  # by direction

    # The increments leave no residual in an isolating cut by itself.
    has_residual = ~(directions.isolating & bool(increments))
    probability = directions.probability[has_residual]
    return Unseen(
        undiscovered=_undiscovered(pilot, proposal, increments),
        directed=_directed(fails[has_residual], weight[has_residual], probability),
        overlapping=_overlapping(
            columns,
            isolations,
            fails[directions.isolating],
            weight[directions.isolating],
            probability @ fails[has_residual],
        ),
        rate_per_log=_rate_per_log(pilot.population),
    )


def _in_lightest_short_hours(pilot: Pilot) -> sparse.csr_array:
    """The anchors. One that names no hour is put into the lightest bin of hours in which it fails.

    That is where its samples weigh most. Increments can leave a residual in any hour, so with them it is not moved.
    """
    population, anchors = pilot.population, pilot.directions.anchors
    rows = np.flatnonzero(anchors @ population.is_hour == 0)
    digits, tightest_hour = population.digits(anchors[rows]), population.hours[population.edges[1:] - 1]
    lightest, fails_in = np.zeros(len(rows), np.intp), np.full(len(rows), population.sizes[-1] - 1)
    while (lightest < fails_in).any():
        middle = (lightest + fails_in) // 2
        fails = failed_points(pilot.solvers, digits, tightest_hour[middle]).any(axis=1)
        lightest, fails_in = (
            np.where(fails, lightest, np.minimum(middle + 1, fails_in)),
            np.where(fails, middle, fails_in),
        )
    moved = fails_in > 0
    return sparse.csr_array(
        anchors + population.matrix(rows[moved], population.first[-1] + fails_in[moved], anchors.shape[0])
    )


def _undiscovered(pilot: Pilot, proposal: Proposal, increments: Sequence[Increments]) -> UnseenRegions:
    """A failure mode of any point is one of its area and of the system too.

    A pilot that was cut short may have missed one at every point, so then their limits add up.
    """
    of_points, columns = pilot.undiscovered_at_most() * pilot.has_demand, pilot.population.problem.columns
    probability = columns.total(of_points) if pilot.cut_short else columns.greatest(of_points)
    for each in increments:
        probability = np.maximum(probability, each.overlap_where_spared())
    return UnseenRegions.one_per_column(np.full(len(probability), proposal.largest_weight), probability)


def _directed(fails: sparse.csr_array, weight: Floats, probability: Floats) -> UnseenRegions:
    """A region for each direction of each column: that direction together with all those of greater weight."""
    heaviest_first = np.argsort(-weight, kind="stable")
    by_column = sparse.csc_array(fails[heaviest_first])
    by_column.sort_indices()
    direction = heaviest_first[by_column.indices]
    column = np.repeat(np.arange(fails.shape[1]), np.diff(by_column.indptr))
    with_heavier = [
        of_column.cumsum() for of_column in np.split(probability[direction], by_column.indptr[1:-1])
    ]
    return UnseenRegions(column, weight[direction], np.concatenate(with_heavier))


def _overlapping(
    columns: Columns,
    isolations: Sequence[Isolation],
    isolates: sparse.csr_array,
    weight: Floats,
    other_failure: Floats,
) -> UnseenRegions:
    """`isolates` (cuts, columns) and `weight` are of the isolating cuts. `other_failure` is a probability by column."""
    isolated = np.max([isolation.at_most for isolation in isolations], axis=0)
    counted_twice = np.max([isolation.at_most - isolation.at_least for isolation in isolations], axis=0)
    # Each region is the probability that two things hold at once: two of a point's cuts, or a cut and another
    # failure. For an area or the system, any two cuts overlap. These are estimates, not bounds, and the 2 is a margin.
    of_points = 2 * counted_twice + isolated * other_failure[columns.points]
    any_isolated = columns.total(isolated)[columns.wholes]
    of_wholes = any_isolated * (any_isolated + other_failure[columns.wholes])

    entries = isolates.tocoo()
    heaviest = np.zeros(isolates.shape[1])
    np.maximum.at(heaviest, entries.col, weight[entries.row])
    return UnseenRegions.one_per_column(heaviest, np.append(of_points, of_wholes))


def _rate_per_log(population: Population) -> float:
    """The greatest rate at which an outage ends, over its −ln p.

    The pilot's limit is one on plain chances, in which a brief outage lasts longer and so ends more slowly.
    """
    outages = np.flatnonzero(population.is_outage)
    slowing = np.minimum(population.probability / population.plain, 1)
    rates = population.system.exit[outages] * slowing[outages]
    depths = np.maximum(-np.log(population.plain[outages]), 1)
    return float((rates / depths).max(initial=0))
