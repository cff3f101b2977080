"""Errors still hold when the time limit ends a pilot run before it has found the ways in which the grid fails.

The pilot here gets to solve the single outages, and no pair. So it finds the city, which has one line. Most draws are
then aimed at that, and agree closely. The villages have two lines each, and most runs see none of them lose
both. A thin wire that never fails keeps such a pair from being found as one that splits the network.
"""

import math
import warnings

import pytest

import promaps
from promaps import Alternative, Generator, Grid, Hybrid, Line, Load
from promaps.methods.estimation import aiming
from promaps.methods.hybrid import method as hybrid
from promaps.methods.paired import coupling
from promaps.methods.sampling import sets
from promaps.studies.outlook import intervals_in

ENS = "ens_mwh_per_year"
MW, REPAIR_HOURS = 30, 10.0
CITY_DARK, VILLAGES_DARK = 0.05, 0.001  # probabilities; the second is the sum over all villages
TRUE_ENS = 8760 * MW * (CITY_DARK + VILLAGES_DARK)

pytestmark = pytest.mark.parametrize(
    "seed", [4, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 1, 2, 3, 5))]
)


def rate_for(unavailability):
    return 8760 / REPAIR_HOURS * unavailability / (1 - unavailability)


@pytest.fixture
def cut_short(monkeypatch):
    """Makes a grid with so many villages, and leaves its pilot runs only their first task, which is always done."""
    monkeypatch.setattr(aiming, "_STEP_SHARE", 0)
    monkeypatch.setattr(hybrid, "_PREPARING", 0)
    monkeypatch.setattr(coupling, "_PILOT_SHARE_OF_TIME", 0)

    def grid(villages):
        lines = [
            Line(
                "to city",
                "plant",
                "city",
                failure_rate_per_year=rate_for(CITY_DARK),
                repair_hours=REPAIR_HOURS,
            )
        ]
        loads = [Load("town hall", "city", MW)]
        fails = {
            "failure_rate_per_year": rate_for(math.sqrt(VILLAGES_DARK / villages)),
            "repair_hours": REPAIR_HOURS,
        }
        for n in range(villages):
            lines.append(Line(f"old {n}", "plant", f"village {n}", 40, **fails))
            lines.append(Line(f"new {n}", "plant", f"village {n}", 50, **fails))
            lines.append(Line(f"wire {n}", "plant", f"village {n}", 1))
            loads.append(Load(f"farm {n}", f"village {n}", MW + 1))
        monkeypatch.setattr(sets, "states_per_task", lambda _: 2 + 2 * villages)
        return Grid(lines, [Generator("G", "plant", 10_000)], loads)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", promaps.PromapsWarning)
        yield grid


def method(seed):
    return Hybrid(max_samples=2000, max_seconds=1e6, seed=seed, exact_states=1)


def test_assess(cut_short, seed):
    found = promaps.assess(cut_short(40), method(seed), workers=1).interval(ENS)
    assert found.low <= TRUE_ENS <= found.high


def test_causes(cut_short, seed):
    found = promaps.causes(cut_short(40), method(seed), workers=1).to_dict()
    assert abs(found[ENS] - TRUE_ENS) <= 1.96 * found[f"standard_error_{ENS}"]


def test_outlook(cut_short, seed):
    """After 30 times the repair time, the start is forgotten."""
    study = promaps.outlook(cut_short(40), [30 * REPAIR_HOURS], method(seed), workers=1)
    (found,) = intervals_in(study.system, "shortage_mw")
    assert found.low <= TRUE_ENS / 8760 <= found.high


def test_what_if(cut_short, seed):
    """Lines that never fail save all the ENS."""
    grid = cut_short(200)
    perfect = Alternative("perfect", change={line.name: {"failure_rate_per_year": 0} for line in grid.lines})
    found = promaps.what_if(grid, [perfect], method(seed), workers=1).savings.iloc[0]
    assert found[f"low_saved_{ENS}"] <= TRUE_ENS <= found[f"high_saved_{ENS}"]


def test_capability(cut_short, seed):
    """The ENS reaches this limit at the level 1."""
    found = promaps.capability(cut_short(40), ENS, TRUE_ENS, method(seed), workers=1).grids.iloc[0]
    assert found["level"] <= 1 <= found["high_level"]


def test_reserve(cut_short, seed):
    study = promaps.reserve(cut_short(1), method(seed), amounts_mw=MW, buses="village 0", workers=1)
    found = study.savings.iloc[0]
    assert found[f"low_saved_{ENS}"] <= 8760 * MW * VILLAGES_DARK <= found[f"high_saved_{ENS}"]
