"""The unit of time: one RTS-24 state, solved the usual way, with one parametrised cvxpy problem."""

import statistics
import time
from functools import cache

import cvxpy as cp
import numpy as np

import promaps
from promaps.flow.network import Network


@cache
def unit_seconds(states: int = 400) -> float:
    """The median time of a random state, with dc flow and HiGHS."""
    grid = promaps.read("rts24")
    net = Network.of(grid, "dc")
    demand = np.array([load.demand_mw for load in grid.loads])
    capacity = np.array([generator.capacity_mw for generator in grid.generators])
    incidence, plants, loads = (
        m.toarray() for m in (net.incidence(), net.at(net.generator_bus), net.at(net.load_bus))
    )

    susceptance, available = cp.Parameter(len(grid.lines)), cp.Parameter(len(capacity))
    flow, angle = cp.Variable(len(grid.lines)), cp.Variable(net.buses)
    output, short = cp.Variable(len(capacity)), cp.Variable(len(demand))
    physics = [
        flow == cp.multiply(susceptance, incidence.T @ angle),
        plants @ output - incidence @ flow == loads @ (demand - short),
    ]
    limits = [
        flow >= net.lower,
        flow <= net.upper,
        output >= 0,
        output <= available,
        short >= 0,
        short <= demand,
    ]
    problem = cp.Problem(cp.Minimize(net.interruption_cost @ short), physics + limits)

    odds = np.array(
        [e.failure_rate_per_year * e.repair_hours / 8760 for e in (*grid.lines, *grid.generators)]
    )
    random, times = np.random.default_rng(1), []
    for _ in range(states):
        start = time.perf_counter()
        up = random.random(len(odds)) * (1 + odds) >= odds
        susceptance.value, available.value = (
            up[: len(grid.lines)] / net.reactance,
            up[len(grid.lines) :] * capacity,
        )
        problem.solve(solver=cp.HIGHS)
        times.append(time.perf_counter() - start)
    return statistics.median(times)
