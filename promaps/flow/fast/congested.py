"""Solves many congested states side by side, by a dual active-set method on whole arrays.

In go states whose copper-plate dispatch overloads a line. Out comes the optimum of each, with its prices.

The shedding rule (least cost first, then pro rata) is written as one strictly convex objective,

    cost·s / ε  +  Σ s² / 2d  +  δ Σ (g − g₀)² / 2c,

over shortages s of demands d and generation g of capacity c. For a small enough ε its first two terms give the
rule exactly (Mangasarian and Meyer, 1979). The third is a proximal term, which only makes the optimum unique. Moving
its centre g₀ to the last answer, until that stays put, removes its effect.

Few lines bind in any one state. So each state keeps a short list of *rows*, R x ≥ b, its active set, and adds the most
violated limit whenever the list is met. The objective is a sum over single variables, so with multipliers μ on the
rows, the best x within its bounds is

    x = clip(z),   z = z₀ + w Rᵀμ,

where z₀ is the optimum without any constraint and w holds the inverse curvatures. What is left is to find the μ at
which the rows hold. Each step is a Newton step in μ, with an exact line search on the dual function.

With priorities, a first pass at guiding weights shows which stages of the shedding order can be served in full. Each
other stage is then solved as above, with its own costs. After a stage, the variables with a gain are held and the
rows with a price become equations, which leaves exactly its optima.

Nothing rests on ε being small enough: an answer counts only if it is feasible and comes with prices that
prove it least-cost. The caller solves the other states another way.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from promaps._types import Bools, Floats, Ints
from promaps.flow.certificate.circuit import Circuit
from promaps.flow.certificate.topologies import Topologies
from promaps.flow.order import TIE

_Entry = TypeVar("_Entry", bound=np.generic)

_EPSILON = 1e-5
_DELTA = 1e-4
_PRICE_TOLERANCE = 1e-10  # relative to the highest interruption cost
_SHARE_TOLERANCE = 1e-9  # of a load's demand
_MOST_STEPS = 200  # a state that needs more steps, or more rows, is left to the caller
_MOST_ROWS = 40
_SMALLEST_PLANT = 1e-3  # of the total demand: a smaller plant has the curvature of one this large
_LARGEST_PUSH = 1e6  # times the total demand: stands in for no limit
_SMALLEST_FACTOR = 1e-13  # a distribution factor below this is rounding
_RIDGE = 1e-13  # of the diagonal of Newton's system
_NEARLY_MET = 1e4  # times the tolerance
_TINY = 1e-300  # in place of a demand of 0
_NO_SPEED = 1e-100  # a variable or a slope that changes more slowly stands still


class CongestedStates(NamedTuple):
    """The states to solve, one per first index. The variables are those of `Circuit`."""

    topology: Ints
    start: Floats  # (states, variables) a first dispatch
    capacity: Floats  # (states, plants) MW
    deliverable: Floats  # (states, loads) MW
    demand: Floats
    tolerance: Floats  # (states,) MW by which a row may be violated


class OptimisedStates(NamedTuple):
    variables: Floats  # (states, variables)
    gain: Floats  # what one MW more of each variable would save, as a share of the highest interruption cost
    solved: Bools  # (states,) the other rows mean nothing


@dataclass
class _Faces:
    """What each state may still choose from. A place of its list of equations that is not in use is zero."""

    low: Floats  # (states, variables) the bounds of x
    high: Floats
    rows: Floats  # (states, places, variables); the first is the balance of the first island
    bound: Floats  # (states, places)

    def take(self, states: Ints) -> "_Faces":
        return _Faces(self.low[states], self.high[states], self.rows[states], self.bound[states])

    def hold(self, which: Bools, x: Floats) -> None:
        self.low[which] = self.high[which] = x[which]

    def add(self, states: Ints, rows: Floats, bound: Floats) -> None:
        """One more equation for each of `states`."""
        if self.rows[states, -1].any():
            self.rows = _one_place_longer(self.rows)
            self.bound = _one_place_longer(self.bound)
        first_unused = self.rows[states].any(axis=2).argmin(axis=1)
        self.rows[states, first_unused] = rows
        self.bound[states, first_unused] = bound


class _PricedRows(NamedTuple):
    """An inequality with a price, for each of some states."""

    states: Ints
    rows: Floats
    bound: Floats


class _Pass(NamedTuple):
    """The optima at one set of values."""

    variables: Floats  # (states, variables)
    gain: Floats  # what one MW more of each variable would save, as a share of the highest value
    finished: Bools  # (states,) where the variables are feasible, and the optimum of the convex objective
    proven: Bools  # where they also have the least cost
    priced_rows: list[_PricedRows] | None  # None where no later stage needs them


@dataclass
class _ActiveSets:
    """The states that are still being solved, one per first index. A place of a list that is not in use is zero."""

    state: Ints  # its place among the `CongestedStates`
    topology: Ints
    tolerance: Floats  # MW
    low: Floats  # (states, variables) the bounds of x
    high: Floats
    weight: Floats  # w
    z: Floats
    centre: Floats  # g₀
    rows: Floats  # (states, places, variables) R
    bound: Floats  # (states, places) b
    multiplier: Floats  # μ
    used: Bools
    equation: Bools  # such a row never leaves, and its multiplier may have either sign

    def take(self, states: Ints | Bools) -> "_ActiveSets":
        return _ActiveSets(*(getattr(self, field.name)[states] for field in fields(self)))

    def clipped(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(z, self.low), self.high)  # quicker than np.clip

    def free(self, x: Floats) -> Bools:
        """(states, variables): those that no bound holds, and so follow the multipliers."""
        free: Bools = (x == self.z) & (self.low < self.high)
        return free

    def times_rows(self, x: Floats) -> Floats:
        """(states, places): R x."""
        return np.asarray(np.einsum("spv,sv->sp", self.rows, x))

    def sum_of_rows(self, multiplier: Floats) -> Floats:
        """(states, variables): Rᵀμ."""
        return np.asarray(np.einsum("sp,spv->sv", multiplier, self.rows))

    def residual(self, x: Floats) -> Floats:
        """(states, places): b − R x, which is also the gradient of the dual function."""
        return self.bound - self.times_rows(x)

    def newton(self, weight: Floats, right: Floats) -> Floats:
        """Solve R diag(weight) Rᵀ d = right. A small ridge turns a singular system into a move along an edge."""
        matrix = (self.rows * weight[:, None, :]) @ self.rows.transpose(0, 2, 1)
        diagonal = np.einsum("spp->sp", matrix)  # a view
        diagonal += _RIDGE * diagonal + 0.01 * self.tolerance[:, None]
        return np.asarray(np.linalg.solve(matrix, right[:, :, None])[:, :, 0], float)

    def add(self, states: Ints, rows: Floats, bound: Floats) -> None:
        """Put one more row in the list of each of `states`."""
        if self.used[states].all(axis=1).any():
            self.rows = _one_place_longer(self.rows)
            self.bound = _one_place_longer(self.bound)
            self.multiplier = _one_place_longer(self.multiplier)
            self.used = _one_place_longer(self.used)
            self.equation = _one_place_longer(self.equation)
        first_unused = self.used[states].argmin(axis=1)
        self.rows[states, first_unused] = rows
        self.bound[states, first_unused] = bound
        self.used[states, first_unused] = True

    def drop(self, places: Bools) -> None:
        self.rows[places] = 0
        self.bound[places] = 0
        self.multiplier[places] = 0
        self.used[places] = False


def solve(topologies: Topologies, states: CongestedStates) -> OptimisedStates:
    circuit = topologies.circuit
    order, faces = circuit.network.order, _whole_faces(circuit, states)
    value = _of_variables(circuit, order.guide)
    first = _optimise(topologies, states, faces, value, is_last=True)
    if order.stages == 1:
        return OptimisedStates(first.variables, first.gain, first.proven)
    return _by_stages(topologies, states, faces, first)


def _by_stages(
    topologies: Topologies, states: CongestedStates, faces: _Faces, guided: _Pass
) -> OptimisedStates:
    """An answer that serves a stage in full has its least cost already, and is the pro rata one among those."""
    circuit = topologies.circuit
    order = circuit.network.order
    x, solved = guided.variables, guided.finished
    from_prices = np.zeros_like(x)  # what prices add to each gain, in the first stage in which they add any
    for stage in range(order.stages):
        value = _of_variables(circuit, order.value * (order.stage == stage))
        gain = np.tile(value, (len(x), 1))
        short = np.flatnonzero(solved & ((x < faces.high) & (value > 0)).any(axis=1))
        if len(short):
            some = CongestedStates._make(array[short] for array in states._replace(start=x))
            found = _optimise(topologies, some, faces.take(short), value, is_last=stage == order.stages - 1)
            x[short], gain[short], solved[short] = found.variables, found.gain, found.proven
            for priced in found.priced_rows or ():
                faces.add(short[priced.states], priced.rows, priced.bound)
        faces.hold(np.abs(gain) > TIE, x)
        from_prices = np.where(np.abs(from_prices) > TIE, from_prices, gain - value)
    cost = circuit.network.interruption_cost
    return OptimisedStates(x, _of_variables(circuit, cost / (cost.max() or 1.0)) + from_prices, solved)


def _of_variables(circuit: Circuit, of_loads: Floats) -> Floats:
    """The value of one MW of each variable."""
    value = np.zeros(circuit.variables)
    value[circuit.served] = of_loads
    return value


def _optimise(
    topologies: Topologies, states: CongestedStates, faces: _Faces, value: Floats, is_last: bool
) -> _Pass:
    circuit, count = topologies.circuit, len(states.topology)
    optima = _Pass(
        variables=np.zeros_like(states.start),
        gain=np.tile(value, (count, 1)),
        finished=np.zeros(count, bool),
        proven=np.zeros(count, bool),
        priced_rows=None if is_last else [],
    )
    active = _begin(circuit, states, faces, value)

    for _ in range(_MOST_STEPS):
        x = active.clipped(active.z)
        misses_a_row = np.abs(active.residual(x)).max(axis=1) > active.tolerance
        feasible = _add_violated_rows(active, topologies, np.flatnonzero(~misses_a_row), x)
        finished = _finish(active, feasible, x, value, circuit.served, optima)

        going = np.count_nonzero(active.used, axis=1) < _MOST_ROWS
        going[finished] = False
        if not going.any():
            break
        if not going.all():
            active = active.take(going)
        _step(active)
    return optima


def _total_demand(states: CongestedStates) -> Floats:
    """(states, 1)."""
    return np.asarray(np.maximum(states.demand.sum(axis=1, keepdims=True), _TINY))


def _whole_faces(circuit: Circuit, states: CongestedStates) -> _Faces:
    """Nothing is held, and the balance is the only equation."""
    count, total_demand = len(states.topology), _total_demand(states)
    low, high = np.zeros_like(states.start), np.empty_like(states.start)
    high[:, circuit.generation] = np.minimum(states.capacity, 2 * total_demand)  # finite, yet never binding
    high[:, circuit.served] = states.deliverable
    high[:, circuit.pushes] = _LARGEST_PUSH * total_demand
    low[:, circuit.pushes] = -_LARGEST_PUSH * total_demand
    first_balance = _balances(circuit, island=np.zeros(1, np.intp))
    return _Faces(low, high, rows=np.repeat(first_balance[None], count, axis=0), bound=np.zeros((count, 1)))


def _begin(circuit: Circuit, states: CongestedStates, faces: _Faces, value: Floats) -> _ActiveSets:
    """Each state at z₀, with the equations of its face as its only rows."""
    total_demand = _total_demand(states)
    weight = np.empty_like(states.start)
    weight[:, circuit.generation] = (
        np.maximum(faces.high[:, circuit.generation], _SMALLEST_PLANT * total_demand) / _DELTA
    )
    weight[:, circuit.served] = np.maximum(states.demand, _TINY)
    weight[:, circuit.pushes] = total_demand / _DELTA

    z = states.start.copy()
    z[:, circuit.served] = states.demand * (1 + value[circuit.served] / _EPSILON)
    equation = np.asarray(faces.rows.any(axis=2))
    equation[:, 0] = True  # even the balance of an island that has nothing in it
    return _ActiveSets(
        state=np.arange(len(z)),
        topology=states.topology,
        tolerance=states.tolerance,
        low=faces.low,
        high=faces.high,
        weight=weight,
        z=z,
        centre=states.start.copy(),
        rows=faces.rows.copy(),
        bound=faces.bound.copy(),
        multiplier=np.zeros_like(faces.bound),
        used=equation.copy(),
        equation=equation,
    )


def _add_violated_rows(active: _ActiveSets, topologies: Topologies, states: Ints, x: Floats) -> Ints:
    """Give each of `states` its most violated limit as a row. Returns those that violate none."""
    circuit = topologies.circuit
    x, topology = x[states], active.topology[states]
    flows = topologies.flows(topology, x.T)
    lower, upper = topologies.limits(topology)
    overload = flows - np.minimum(np.maximum(flows, lower), upper)
    excess_by_limit = np.vstack([circuit.balance @ x.T, overload])  # the islands, and then the lines
    worst = np.abs(excess_by_limit).argmax(axis=0)
    excess = excess_by_limit[worst, np.arange(len(states))]
    violated = np.abs(excess) > 2 * active.tolerance[states]
    if violated.any():
        worst, excess, topology = worst[violated], excess[violated], topology[violated]
        is_line = worst >= circuit.islands
        rows = np.empty((len(worst), circuit.variables))
        rows[is_line] = topologies.distribution_factors(topology[is_line], worst[is_line] - circuit.islands)
        rows[~is_line] = _balances(circuit, worst[~is_line])
        rows[np.abs(rows) <= _SMALLEST_FACTOR] = 0
        # Turned so that R x must rise, and by as much as the limit is passed.
        rows *= -np.sign(excess)[:, None]
        active.add(states[violated], rows, bound=_dot(rows, x[violated]) + np.abs(excess))
    feasible: Ints = states[~violated]
    return feasible


def _finish(
    active: _ActiveSets, feasible: Ints, x: Floats, value: Floats, served: slice, optima: _Pass
) -> Ints:
    """Enter in `optima` those of the `feasible` states whose answer is final, and return them.

    An answer that serves all that can be served is optimal as it is. Any other is final once it stays put when the
    proximal term is centred on it.
    """
    serves_all = (x[feasible, served] == active.high[feasible, served]).all(axis=1)
    finished: Ints = feasible[serves_all]
    short = feasible[~serves_all]
    optima.proven[active.state[finished]] = True
    if len(short):
        shedding = active.take(short)
        stays_put = _recentre(shedding, x[short], served)
        active.z[short] = shedding.z
        active.multiplier[short] = shedding.multiplier
        active.centre[short] = x[short]
        gain, prices, proven = _prove_least_cost(shedding, x[short], value)
        optima.gain[shedding.state[stays_put]] = gain[stays_put]
        optima.proven[shedding.state[stays_put]] = proven[stays_put]
        if optima.priced_rows is not None:
            is_priced = (prices > TIE) & ~shedding.equation & stays_put[:, None]
            optima.priced_rows.extend(_by_place(shedding, is_priced))
        finished = np.concatenate([finished, short[stays_put]])
    optima.variables[active.state[finished]] = x[finished]
    optima.finished[active.state[finished]] = True
    return finished


def _by_place(active: _ActiveSets, is_priced: Bools) -> list[_PricedRows]:
    """The rows that `is_priced` (states, places) marks."""
    return [
        _PricedRows(active.state[marked], active.rows[marked, place], active.bound[marked, place])
        for place, marked in enumerate(is_priced.T)
        if marked.any()
    ]


def _step(active: _ActiveSets) -> None:
    """One Newton step, as far as the dual rises or until a multiplier reaches zero; that row then leaves."""
    x = active.clipped(active.z)
    residual = active.residual(x)
    residual[np.abs(residual) <= 0.1 * active.tolerance[:, None]] = 0
    direction = active.newton(active.weight * active.free(x), residual)  # of μ
    pull = active.sum_of_rows(direction)
    speed = active.weight * pull  # of z

    # The dual's slope is zero after the full step, unless a variable meets or leaves a bound on the way.
    slope = _dot(direction, residual)
    fall_in_full_step = _dot(pull, active.clipped(active.z + speed) - x)
    length = np.ones(len(x))
    kinked = np.flatnonzero(np.abs(fall_in_full_step - slope) > 1e-8 * slope)
    if len(kinked):
        slack = active.tolerance[kinked] * np.abs(direction[kinked]).sum(axis=1)
        length[kinked] = _line_search(active, kinked, pull[kinked], slope[kinked], slack)
    # Close to the answer, a step past Newton's own would only chase rounding errors.
    nearly_met = np.abs(residual).max(axis=1) < _NEARLY_MET * active.tolerance
    length = np.where(nearly_met, np.minimum(length, 1), length)

    with np.errstate(divide="ignore", invalid="ignore"):
        length_to_zero = np.where(direction < 0, active.multiplier / -direction, np.inf)
    length_to_zero[active.equation] = np.inf
    length = np.minimum(length, length_to_zero.min(axis=1))[:, None]
    length[np.isinf(length)] = 0  # the rows contradict each other, so the state stays unsolved
    active.z += length * speed
    active.multiplier += length * direction
    active.drop(length_to_zero <= length)


def _line_search(active: _ActiveSets, states: Ints, pull: Floats, slope: Floats, slack: Floats) -> Floats:
    """The length of step at which the dual's slope, `slope` at first, has fallen to zero; inf if it never does.

    While a variable is between its bounds, it makes the slope fall at the rate weight × pull². So the slope is
    piecewise linear in the length, with a breakpoint where each variable leaves one bound and where it meets the
    other. The search does not go on to a further segment for the last `slack` of the slope.
    """
    z = active.z[states]
    speed = active.weight[states] * pull
    slack = slack + 1e-15 * _dot(np.abs(pull), np.abs(z))  # z is large, so its rounding counts
    own_rate = speed * pull
    speed[np.abs(speed) < _NO_SPEED] = np.inf
    to_low = (active.low[states] - z) / speed
    to_high = (active.high[states] - z) / speed
    own_rate[to_low == to_high] = 0

    # Sort the breakpoints of each state. Indices into the flattened arrays are quicker than take_along_axis.
    leaves_bound, meets_bound = np.minimum(to_low, to_high), np.maximum(to_low, to_high)
    breakpoints = np.maximum(np.hstack([leaves_bound, meets_bound]), 0)
    each = np.arange(len(states))
    order = breakpoints.argsort(axis=1) + each[:, None] * breakpoints.shape[1]
    breakpoints = breakpoints.ravel()[order]
    change_of_rate = np.hstack([own_rate, -own_rate]).ravel()[order[:, :-1]]

    # Segment i lies between breakpoints i and i + 1.
    rate = change_of_rate.cumsum(axis=1)
    rate *= rate > 1e-14 * own_rate.max(axis=1, keepdims=True)  # what is left by rounding is flat
    fall = rate * np.diff(breakpoints, axis=1)
    needed = slope - np.minimum(slack, slope / 2)
    fallen_enough = fall.cumsum(axis=1) >= needed[:, None]
    segment = fallen_enough.argmax(axis=1)
    slope_at_segment = slope - _dot(fall, ~fallen_enough)
    length = breakpoints[each, segment] + slope_at_segment / np.maximum(rate[each, segment], _NO_SPEED)
    length = np.minimum(length, breakpoints[each, segment + 1])
    length = np.where(fallen_enough[:, -1], length, np.inf)
    return np.where(slope > 0, length, 0.0)


def _recentre(active: _ActiveSets, x: Floats, served: slice) -> Bools:
    """Move z as g₀ moves to the answer `x`, and μ so that the rows still hold. Returns where x stays put."""
    shift = x - active.centre
    shift[:, served] = 0  # loads have no proximal term
    free = active.free(x)
    change = -active.newton(active.weight * free, active.times_rows(shift * free))
    change = np.where(active.equation, change, np.maximum(change, -active.multiplier))
    active.multiplier += change
    active.z += shift + active.weight * active.sum_of_rows(change)
    moved = np.abs(active.clipped(active.z) - x)
    return np.asarray((moved <= _SHARE_TOLERANCE * active.weight).all(axis=1))


def _prove_least_cost(active: _ActiveSets, x: Floats, value: Floats) -> tuple[Floats, Floats, Bools]:
    """Each variable's gain, the prices of the rows, and whether those prove `x` to have the least cost.

    They do if no variable would gain by moving, and no inequality has a negative price (complementary slackness).
    """
    tolerance = active.tolerance[:, None]
    # ε μ is off by what the quadratic terms add. Least squares corrects it, so that no free variable has a gain.
    prices = _EPSILON * active.multiplier
    between_bounds = (active.low < active.z) & (active.z < active.high)
    weight = between_bounds * tolerance * 1e11  # about the total demand, far above the ridge of `newton`
    gain = value + active.sum_of_rows(prices)
    prices -= active.newton(weight, active.times_rows(weight * gain))
    gain = value + active.sum_of_rows(prices)

    would_rise = (gain > _PRICE_TOLERANCE) & (active.high - x > tolerance)
    would_fall = (gain < -_PRICE_TOLERANCE) & (x - active.low > tolerance)
    no_negative_price = (active.equation | (prices >= -_PRICE_TOLERANCE)).all(axis=1)
    proven = ~(would_rise | would_fall).any(axis=1) & no_negative_price
    return gain, prices, np.asarray(proven)


def _balances(circuit: Circuit, island: Ints) -> Floats:
    """(len(island), variables): the rows that give the surplus of these islands."""
    rows = circuit.balance[island]
    return rows if isinstance(rows, np.ndarray) else rows.toarray()


def _dot(one: Floats, other: Floats | Bools) -> Floats:
    """(states,): the inner product of each state's two vectors."""
    return np.asarray(np.einsum("si,si->s", one, other))


def _one_place_longer(lists: NDArray[_Entry]) -> NDArray[_Entry]:
    return np.concatenate([lists, np.zeros_like(lists[:, :1])], axis=1)
