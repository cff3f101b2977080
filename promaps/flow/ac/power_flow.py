"""The cheap answer: a power flow that serves every load within all limits proves that nothing need be shed.

Every generator shares in the slack, of active and of reactive power, and voltages float. There are then more variables
than equations, and each Newton step is the shortest one. A bounded variable is written middle + half · tanh(u), so
it never passes a limit. A line that is nearly overloaded adds an equation. All states form one sparse system.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from promaps._types import Bools, Floats

from .network import Complexes
from .states import States

_STEPS = 20
_BALANCED = 1e-9  # of a state's demand
_WATCHED, _AIM = 0.99, 0.985  # of a line's rating
_WIDEST = 10.0  # times a state's demand: stands in for no limit


def power_flows(states: States) -> tuple[Floats, Bools]:
    """The variables (states, variables), and the states in which they serve all and violate nothing."""
    network, x = states.network, states.network.x
    demand = np.maximum(states.demand.sum(axis=1, keepdims=True), 1e-6)
    lower, upper, values = states.lower.copy(), states.upper.copy(), states.start()
    values[:, x.shed] = upper[:, x.shed] = lower[:, x.shed]
    powers = slice(x.active.start, x.link.stop)
    upper[:, powers] = np.minimum(upper[:, powers], np.maximum(values[:, powers], 0) + _WIDEST * demand)
    lower[:, powers] = np.maximum(lower[:, powers], np.minimum(values[:, powers], 0) - _WIDEST * demand)
    bounded = slice(x.angle.stop, None)
    middle, half = (upper[:, bounded] + lower[:, bounded]) / 2, (upper[:, bounded] - lower[:, bounded]) / 2
    u = np.arctanh(np.clip((values[:, bounded] - middle) / np.where(half > 0, half, 1), -0.999, 0.999))

    wanted = (states.demand * (1 - lower[:, x.shed])).sum(axis=1)
    rows, proven = (
        np.flatnonzero(states.upper[:, x.active].sum(axis=1) >= wanted),
        np.zeros(len(states), bool),
    )
    for _ in range(_STEPS):
        some, now = states.take(rows), values[rows]
        mismatch, (own, mutual) = some.mismatch(now), some.flows(now)
        loading = np.abs(own + mutual) / np.maximum(some.rating, 1e-9)
        error = np.abs(mismatch).max(axis=1, initial=0) / demand[rows, 0]
        proven[rows] = (error <= _BALANCED) & (loading <= 1).all(axis=1)
        going = ~proven[rows] & (error < 1e3)
        if not going.any():
            break
        rows, some, loading = rows[going], some.take(going), loading[going]
        scale = np.hstack([upper[rows][:, x.angle] > 0, half[rows] / np.cosh(u[rows]) ** 2])
        watched = loading > _WATCHED
        jacobian = _jacobian(some, now[going], own[going], mutual[going], watched) * scale.ravel()
        residual = [mismatch[going].real, mismatch[going].imag, loading[watched] - _AIM]
        normal = jacobian @ jacobian.T + 1e-13 * sparse.eye_array(jacobian.shape[0])
        try:
            factor = splu(sparse.csc_array(normal), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        except RuntimeError:
            break
        step = (jacobian.T @ factor.solve(np.concatenate(residual, axis=None))).reshape(len(rows), -1)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        u[rows] -= step[:, bounded]
        values[rows, x.angle] -= step[:, : network.buses]
        values[rows, bounded] = middle[rows] + half[rows] * np.tanh(u[rows])
    return values, proven


def _jacobian(
    states: States, values: Floats, own: Complexes, mutual: Complexes, watched: Bools
) -> sparse.csr_array:
    """Of the active mismatches, the reactive ones, and the loadings of the `watched` ends, state after state."""
    network, x = states.network, states.network.x
    voltage, buses, near, far = values[:, x.voltage], np.arange(network.buses), network.near, network.far
    count, size = values.shape
    by_end = [1j * mutual, -1j * mutual, (2 * own + mutual) / voltage[:, near], mutual / voltage[:, far]]
    ends = [near, far, x.voltage.start + near, x.voltage.start + far]
    shunt, feeding = -1j * network.shunt * voltage, network.feeding
    data = np.hstack(
        [*by_end, 2 * shunt * values[:, x.shunt], shunt * voltage, -np.tile(feeding.data, (count, 1))]
    )
    state = np.arange(count)[:, None]
    row = np.concatenate([*[near] * 4, buses, buses, feeding.row]) + state * network.buses
    column = np.concatenate(
        [*ends, x.voltage.start + buses, x.shunt.start + buses, x.active.start + feeding.col]
    )
    places = row.ravel(), (column + state * size).ravel()
    balance = sparse.csr_array((data.ravel(), places), (count * network.buses, count * size))

    which, end = np.nonzero(watched)
    power = (own + mutual)[watched]
    slopes = (np.array(by_end)[:, watched] * power.conj()).real / (np.abs(power) * states.rating[watched])
    places = np.tile(np.arange(len(end)), 4), (np.array(ends)[:, end] + which * size).ravel()
    loadings = sparse.csr_array((slopes.ravel(), places), (len(end), count * size))
    return sparse.csr_array(sparse.vstack([balance.real, balance.imag, loadings]))
