"""The AC problem of record, in casadi, solved by IPOPT for one island at a time. Its optima are local."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from promaps._types import Bools, Floats
from promaps.errors import InputError

from .network import AcNetwork
from .states import States

_LOCK = threading.Lock()  # IPOPT's linear solver keeps global state
_SHARING = (
    1e-4  # the weight of Σ shortage²/demand beside the cost, so that equal loads at a bus share pro rata
)
_SCALE = 100.0  # of the objective, with everything shed at the highest cost
_BALANCED = 1e-7  # of the demand
_IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-8, "max_iter": 200, "mu_strategy": "adaptive"}
_IPOPT["bound_relax_factor"] = 0  # else a voltage that is put back on its limit upsets the balance


def library() -> Any:
    try:
        return import_module("casadi")
    except ImportError:
        raise InputError("ac flow needs casadi, which is the extra promaps[ac]: pip install casadi") from None


@dataclass(frozen=True, eq=False)
class Optimum:
    values: Floats  # (variables,)
    prices: Floats  # (variables,): what the objective gains per unit by which a bound gives way
    line_prices: Floats  # (ends,): the same, per unit of |S|²


class Optimiser:
    """One problem for every state, which differ only in bounds and parameters."""

    def __init__(self, network: AcNetwork) -> None:
        ca, x = library(), network.x
        self._limited = np.flatnonzero(np.tile(np.isfinite(network.upper) & ~network.controllable, 2))

        def matrix(values: Any) -> Any:
            return ca.DM(sparse.csc_matrix(values))

        with _LOCK, _uninterrupted():
            v, linear = ca.SX.sym("v", x.shed.stop), ca.SX.sym("linear", x.shed.stop)
            closed = ca.SX.sym("closed", len(network.near))
            demand, quadratic = (ca.SX.sym(name, len(network.load_bus)) for name in ("demand", "quadratic"))
            near, far, loads = (
                matrix(network.at(bus)) for bus in (network.near, network.far, network.load_bus)
            )
            voltage, across = v[x.voltage], (near - far).T @ v[x.angle]

            # S = V² conj(own) + V V' conj(mutual) e^(j across), into each end of each line.
            square, both = closed * (near.T @ voltage) ** 2, closed * (near.T @ voltage) * (far.T @ voltage)
            g, b, cos, sin = network.mutual.real, network.mutual.imag, ca.cos(across), ca.sin(across)
            p = square * network.own.real + both * (cos * g + sin * b)
            q = -square * network.own.imag + both * (sin * g - cos * b)
            # At every bus, what is fed in is served, at constant power factor, or flows away.
            served, fed = demand * (1 - v[x.shed]), v[x.active.start : x.link.stop]
            shunts = v[x.shunt] * voltage**2 * network.shunt
            laws = ca.vertcat(
                near @ p + loads @ served - matrix(network.feeding.real) @ fed,
                near @ q + loads @ (served * network.tangent) - matrix(network.feeding.imag) @ fed - shunts,
                matrix(sparse.eye_array(len(network.near), format="csr")[self._limited]) @ (p**2 + q**2),
            )
            cost = ca.dot(linear, v) + ca.dot(quadratic, v[x.shed] ** 2)
            problem = {
                "x": v,
                "p": ca.vertcat(closed, demand, linear, quadratic),
                "f": cost,
                "g": ca.densify(laws),
            }
            options = {"ipopt": _IPOPT, "print_time": False, "calc_lam_p": False, "inputs_check": False}
            self._solver = ca.nlpsol("ac", "ipopt", problem, options)

    def shed(self, state: States, buses: Bools) -> Optimum | None:
        """The least-cost shedding in the island `buses` of one state, from a flat start, else from a dark one."""
        network, x = state.network, state.network.x
        share = state.demand[0] * buses[network.load_bus]
        share *= _SCALE / share.sum()
        cost = network.interruption_cost / (network.interruption_cost.max() or 1)
        linear = np.zeros(x.shed.stop)
        linear[x.shed] = share * np.maximum(
            cost, 0.01 * cost[cost > 0].min(initial=1)
        )  # free loads are served too
        flat = state.start()[0]
        dark = flat.copy()
        dark[x.shed], dark[x.active] = 1, 0
        for start in (flat, dark):
            if found := self._solve(state, buses, state.upper[0], start, linear, _SHARING * linear[x.shed]):
                # An interior point stays a hair from its bounds, and a longer one where little is at stake.
                slack, price = found.values[x.shed] - state.lower[0, x.shed], found.prices[x.shed]
                hair = np.where(price > 0.1 * linear[x.shed], 1e-2, np.minimum(price, 1e-5))
                found.values[x.shed] -= slack * (slack < hair)
                return found
        return None

    def dispatch(self, state: States, buses: Bools, start: Floats) -> Optimum | None:
        """The cheapest dispatch of an island that sheds nothing. Shunts stay on unless much is gained."""
        network, x = state.network, state.network.x
        upper, linear = state.upper[0].copy(), np.zeros(x.shed.stop)
        upper[x.shed] = state.lower[0, x.shed]
        cost = network.generation_cost / (network.generation_cost.max() or 1) + 1e-3  # so that losses count
        linear[x.active], linear[x.shunt] = _SCALE * cost / state.demand.sum(), -_SCALE
        return self._solve(state, buses, upper, start, linear, np.zeros(len(network.load_bus)))

    def _solve(
        self, state: States, buses: Bools, upper: Floats, start: Floats, linear: Floats, quadratic: Floats
    ) -> Optimum | None:
        network = state.network
        inside = buses[network.bus_of]
        lower, upper = np.where(inside, state.lower[0], start), np.where(inside, upper, start)
        closed = state.closed[0] & buses[network.near]
        rating, slack = np.where(closed, state.rating[0], np.inf), np.tile(np.where(buses, 0, np.inf), 2)
        with _LOCK, _uninterrupted():
            found = self._solver(
                x0=start,
                p=np.concatenate([closed, state.demand[0], linear, quadratic]),
                lbx=lower,
                ubx=upper,
                lbg=np.append(-slack, np.full(len(self._limited), -np.inf)),
                ubg=np.append(slack, rating[self._limited] ** 2),
            )
            status = self._solver.stats()
            values, prices, laws = (np.array(found[key]).ravel() for key in ("x", "lam_x", "lam_g"))
        values = np.clip(values, lower, upper)
        error = np.abs(state.mismatch(values[None])[0, buses]).max()
        if not (status["success"] and error <= _BALANCED * max(state.demand.sum(), 1)):
            return None
        line_prices = np.zeros(len(rating))
        line_prices[self._limited] = np.abs(laws[len(slack) :])
        return Optimum(values, np.abs(prices) * inside, line_prices)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until the block ends, since casadi would swallow it."""
    usual, pending = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: pending.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pending:
        usual(*pending[0])
