"""States that were solved in an earlier call are not solved again, and no answer changes."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import promaps
from promaps import Generator, Grid, Line, Load
from promaps.flow.choose import flow_model
from promaps.flow.fast import congested
from promaps.flow.fast.model import FastFlow
from promaps.flow.linear.highs import HighsFlow
from promaps.flow.linear.unshared import collecting_unshared, report_unshared
from promaps.flow.model import FlowModel
from promaps.flow.network import UnsolvedState
from promaps.flow.solved import KeptFlow, SolvedStates, keeping
from tests.support.examples import examples
from tests.support.strategies import batch_of, lefts, networks

FAILS = {"failure_rate_per_year": 2, "repair_hours": 20}
PAIR = Grid(
    [Line("L1", "a", "b", 50, **FAILS), Line("L2", "a", "b", 40, **FAILS)],
    [Generator("G", "a", 100, **FAILS)],
    [Load("town", "b", 70, price_per_mwh=50)],
)


class Counting(HighsFlow):
    solved = 0

    def shortage(self, batch):
        self.solved += len(batch)
        return super().shortage(batch)


@pytest.fixture
def solved_by_highs(monkeypatch):
    """The size of each batch."""
    sizes, shortage = [], HighsFlow.shortage

    def counted(model, batch):
        sizes.append(len(batch))
        return shortage(model, batch)

    monkeypatch.setattr(HighsFlow, "shortage", counted)
    return sizes


def shortages(model, *states):
    return model.shortage(batch_of(PAIR, model.network, states))[:, 0].tolist()


@examples(25)
@given(st.data())
def test_kept_answers_are_those_of_the_model(data):
    grid = data.draw(networks())
    plain = flow_model(grid)
    kept = KeptFlow(plain, SolvedStates())
    states = data.draw(st.lists(lefts(grid), min_size=1, max_size=4))
    for _ in range(3):
        chosen = data.draw(st.lists(st.sampled_from(states), min_size=1, max_size=5))
        batch = batch_of(grid, plain.network, chosen, level=data.draw(st.sampled_from([1.0, 1.5])))
        assert kept.shortage(batch) == pytest.approx(plain.shortage(batch), abs=1e-6)


def test_only_new_states_are_solved():
    model = Counting(flow_model(PAIR).network)
    kept = KeptFlow(model, SolvedStates())
    assert shortages(kept, {"L1": 0}, {}) == [30, 0]
    assert shortages(kept, {}, {"L2": 0}, {"L1": 0}, {"G": 0.5}, {"town": 0.5}) == [0, 20, 30, 20, 35]
    assert model.solved == 5


def test_the_default_solver_optimises_each_congested_state_once(monkeypatch):
    grid = promaps.read("rbts")
    true = promaps.outlook(grid, 3, down=["L2"], workers=1).delivery_points
    with keeping(SolvedStates()):
        promaps.outlook(grid, 3, down=["L2"], workers=1)
        monkeypatch.setattr(congested, "solve", lambda *_: pytest.fail("a state is optimised again"))
        kept = promaps.outlook(grid, 3, down=["L2"], workers=1).delivery_points
    assert kept.to_numpy() == pytest.approx(true.to_numpy(), rel=1e-9)
    with pytest.raises(pytest.fail.Exception):
        promaps.outlook(grid, 3, down=["L2"], workers=1)


def test_a_station_that_splits_keeps_its_figures():
    grid, method = promaps.read("tatla_five_bus_protection"), promaps.Truncated(max_order=1)
    true = promaps.assess(grid, method).delivery_points.to_numpy()
    with keeping(SolvedStates()):
        for _ in range(2):
            assert promaps.assess(grid, method).delivery_points.to_numpy() == pytest.approx(true, nan_ok=True)


def test_the_states_that_were_used_longest_ago_make_room():
    model = Counting(flow_model(PAIR).network)
    kept = KeptFlow(model, SolvedStates(most_bytes=500))  # room for two
    for state in ({"L1": 0}, {"L2": 0}, {"L1": 0}, {"G": 0}, {"L1": 0}):
        shortages(kept, state)
    assert model.solved == 3
    assert shortages(kept, {"L2": 0}) == [20]
    assert model.solved == 4


def test_a_state_without_a_solution_is_named_by_its_row_in_the_whole_batch():
    class Failing(HighsFlow):
        def shortage(self, batch):
            if len(dark := np.flatnonzero(batch.capacity[:, 0] == 0)):
                raise UnsolvedState(int(dark[0]), "no luck")
            return super().shortage(batch)

    kept = KeptFlow(Failing(flow_model(PAIR).network), SolvedStates())
    shortages(kept, {}, {"L1": 0})
    with pytest.raises(UnsolvedState, match="no luck") as failure:
        shortages(kept, {}, {"L1": 0}, {"L2": 0}, {"G": 0})
    assert failure.value.row == 3


def test_a_shortage_that_was_not_shared_is_reported_every_time():
    class Unsharing(HighsFlow):
        def shortage(self, batch):
            report_unshared(np.array([True]))
            return super().shortage(batch)

    kept = KeptFlow(Unsharing(flow_model(PAIR).network), SolvedStates())
    with collecting_unshared() as reports:
        assert shortages(kept, {"L1": 0}) == shortages(kept, {"L1": 0}) == [30]
    assert len(reports) == 2


def test_a_kept_model_claims_and_offers_what_its_own_does():
    """`for_profit` is left out, since no such model is kept."""
    offered = {name for name in vars(FlowModel) if not name.startswith("_")}
    kept = KeptFlow(flow_model(PAIR), SolvedStates())
    assert offered - set(vars(KeptFlow)) - set(vars(kept)) == {"for_profit"}


def test_another_process_gets_the_model_without_the_states():
    kept = KeptFlow(flow_model(PAIR), SolvedStates())
    assert type(pickle.loads(pickle.dumps(kept))) is FastFlow


def test_another_rate_or_known_state_solves_nothing_again(solved_by_highs):
    worse = PAIR.changed(change={"L1": {"failure_rate_per_year": 30}})
    true_year = promaps.assess(worse, solver="highs")
    true_outlook = promaps.outlook(worse, 3, down=["L2"], solver="highs")
    with keeping(SolvedStates()):
        promaps.assess(PAIR, solver="highs")
        promaps.outlook(PAIR, 5, solver="highs")
        assert sum(solved_by_highs) > 0
        solved_by_highs.clear()
        assert promaps.assess(worse, solver="highs").delivery_points.equals(true_year.delivery_points)
        assert promaps.outlook(worse, 3, down=["L2"], solver="highs").system.equals(true_outlook.system)
    assert solved_by_highs == []


@pytest.mark.parametrize(
    "change",
    [
        {"L1": {"capacity_mw": 60}},
        {"G": {"capacity_mw": 45}},
        {"town": {"demand_mw": 85}},
        {"town": {"price_per_mwh": 1}},
    ],
    ids=str,
)
@pytest.mark.parametrize("objective", [None, promaps.Profit(generation_cost_per_mwh=10)])
def test_no_change_meets_an_old_answer(change, objective):
    changed, options = PAIR.changed(change=change), {"solver": "highs", "objective": objective}
    with keeping(SolvedStates()):
        promaps.assess(PAIR, **options)
        kept = promaps.assess(changed, **options)
    assert kept.delivery_points.equals(promaps.assess(changed, **options).delivery_points)


def test_the_copper_plate_of_a_hybrid_run_is_not_taken_for_the_grid():
    """That control variate is a flow model of the same network, with other shortages."""
    grid = replace(PAIR, generators=[Generator(f"G{n}", "a", 30 + n, **FAILS) for n in range(3)])
    method = promaps.Hybrid(max_samples=200, exact_states=8)
    with keeping(SolvedStates()):
        kept = promaps.assess(grid, method, solver="highs")
    assert kept.delivery_points.equals(promaps.assess(grid, method, solver="highs").delivery_points)
