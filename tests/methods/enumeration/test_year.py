"""Profiles, against every state solved in every hour."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import promaps
from promaps import Exact, Generator, Grid, Load, OperatingState, Profile, Truncated
from promaps.flow.choose import flow_model
from promaps.methods.enumeration import hours, truncated
from tests.methods.test_methods import assert_close, assert_inside
from tests.support import oracle, strategies
from tests.support.examples import examples


def hour_by_hour(grid, profile, flow):
    """Probability, frequency, interrupted MW and ENS by load, by area, and last for the system."""
    chains = oracle.units(grid)
    states = list(itertools.product(*(range(len(p)) for p, _, _ in chains)))
    p, rates, lefts = np.ones(1), np.zeros((1, 1)), []
    for own, moves, _ in chains:
        p, rates = np.kron(p, own), np.kron(rates, np.eye(len(own))) + np.kron(np.eye(len(p)), moves)
    for state in states:
        lefts.append({})
        for name, fraction in (
            pair for (_, _, acts), i in zip(chains, state, strict=True) for pair in acts[i]
        ):
            lefts[-1][name] = lefts[-1].get(name, 1) * fraction
    model = flow_model(grid, flow, "highs")
    total = 0
    for usual in grid.operating_states or [OperatingState("base", 1)]:
        short, failed = [], []
        for hour, level in enumerate(profile.level):
            mw = {**usual.mw, **{name: values[hour] for name, values in profile.mw.items()}}
            plants = [replace(g, capacity_mw=mw.get(g.name, g.capacity_mw)) for g in grid.generators]
            loads = [replace(d, demand_mw=mw.get(d.name, d.demand_mw)) for d in grid.loads]
            held = [left | dict.fromkeys(usual.out, 0) for left in lefts]
            batch = strategies.batch_of(
                replace(grid, generators=plants, loads=loads), model.network, held, level
            )
            s = model.shortage(batch)
            short.append(oracle.with_wholes(grid, s, np.sum))
            failed.append(oracle.with_wholes(grid, s > 1e-6 * batch.demand, np.any))
        short, failed = np.array(short), np.array(failed)
        events = failed * (rates @ ~failed + 8760 * profile.chronological * ~np.roll(failed, 1, axis=0))
        total += usual.share * np.array(
            [(p @ x).mean(axis=0) for x in (failed, events, events * short, 8760 * short)]
        )
    return total


def figures(result):
    columns = ["probability", "frequency_per_year", "interrupted_mw_per_year", "ens_mwh_per_year"]
    return np.vstack([result.delivery_points[columns], result.areas[columns], result.system[columns]]).T


@st.composite
def profiles(draw, grid):
    hours = draw(st.sampled_from([14, 1, 5]))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    names = draw(st.lists(st.sampled_from([e.name for e in (*grid.generators, *grid.loads)]), max_size=2))
    mw = {name: random.integers(0, 8, hours) * 10.0 for name in names if draw(st.booleans())}
    level = random.uniform(0, 2, hours).round(draw(st.sampled_from([4, 1])))
    return Profile(level, mw, chronological=draw(st.sampled_from([True, True, False])))


@examples(24)
@given(st.data(), strategies.grids(max_states=16), strategies.flows)
def test_equals_every_state_in_every_hour(data, grid, flow):
    profile = data.draw(profiles(grid))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hours, "_HOURS_AT_ONCE", 4)  # so that a short profile has several stretches too
        result = promaps.assess(grid, Exact(), flow=flow, profile=profile)
    assert figures(result) == pytest.approx(hour_by_hour(grid, profile, flow), rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("costs", ["published", "equal"])
def test_corners_equal_a_sweep_on_a_meshed_grid(costs):
    grid, levels, method = promaps.read("rts24"), np.linspace(0.7, 1.25, 60), Truncated(max_order=2)
    if costs == "equal":
        grid = replace(grid, loads=[replace(load, interruption_cost_per_mwh=1) for load in grid.loads])
    year = promaps.assess(grid, method, profile=Profile(levels, chronological=False))
    each = promaps.sweep(grid, levels, method)
    assert figures(year) == pytest.approx(np.mean([figures(result) for result in each], axis=0), rel=1e-7)
    assert year.state_table.ens_mwh_per_year.sum() == pytest.approx(year.system.ens_mwh_per_year, rel=1e-9)


@examples(20)
@given(strategies.grids(max_states=64), strategies.flows, strategies.levels)
def test_a_flat_profile_equals_no_profile(grid, flow, level):
    for method in (Exact(), Truncated(max_order=1)):
        flat = promaps.assess(grid, method, flow=flow, profile=Profile(np.full(24, level))).to_dict()
        plain = promaps.assess(grid, method, flow=flow, level=level).to_dict()
        assert_close(flat, plain)
        assert method == Exact() or flat["bounds"]["system"]["frequency_per_year"] == pytest.approx(
            plain["bounds"]["system"]["frequency_per_year"]
        )


@examples(20)
@given(st.data(), strategies.grids(max_states=500), strategies.flows, st.sampled_from([0.3, 0.01]))
def test_bounds_hold_the_exact_year(data, grid, flow, tolerance):
    profile = data.draw(profiles(grid))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(truncated, "_PILOT_STATES", 2)
        result = promaps.assess(grid, Truncated(tolerance=tolerance), flow=flow, profile=profile)
    assert_inside(result, promaps.assess(grid, Exact(), flow=flow, profile=profile))
    assert result.bounds.tolerance <= tolerance


def one_plant():
    plant = Generator("G", "A", 10, failure_rate_per_year=0, repair_hours=1)
    return Grid([], [plant], [Load("D", "A", 10, interruption_cost_per_mwh=3)])


@pytest.mark.parametrize(("days", "year"), [(364, 364), (366, 366), (1, 365), (400, 365)])
def test_a_daily_peak_is_a_daily_interruption(days, year):
    day = [0.5] * 17 + [1.2, 1.3] + [0.5] * 5
    result = promaps.assess(one_plant(), profile=Profile(day * days))
    expected = {
        "frequency_per_year": 1,
        "hours_per_year": 2,
        "interrupted_mw_per_year": 2,
        "cost_per_year": 15,
    }
    assert dict(result.system[list(expected)] / year) == pytest.approx(expected)
    assert result.system.mean_duration_hours == pytest.approx(2)
    assert any(("are the year" if days == year else "are scaled") in note for note in result.notes)
    assert list(result.by_hour("D").ens_mwh_per_year[16:20] / year) == pytest.approx([0, 2, 3, 0])
    assert result.by_hour().probability[17] == pytest.approx(1)
    assert result.to_dict()["by_hour"][17]["frequency_per_year"] == pytest.approx(year)


def test_months_and_hours_follow_the_local_clock():
    times = pd.date_range("2025-01-01", periods=8760, freq="h", tz="Europe/Oslo")
    result = promaps.assess(one_plant(), profile=Profile(np.where(times.hour == 12, 2, 1), times=times))
    assert list(result.by_month().frequency_per_year) == pytest.approx(
        [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    )
    assert result.by_hour().hours_per_year[12] == pytest.approx(365)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Profile([1, -1]), "level, hour 2"),
        (lambda: Profile([1, 1], {"D": [1]}), "D has 1 hours"),
        (lambda: Profile(), "needs an hourly level"),
        (lambda: Profile([1], times=["soon"]), "times"),
        (
            lambda: promaps.assess(one_plant(), profile=Profile(mw={"DD": [1]})),
            "DD: unknown.*did you mean 'D'",
        ),
        (lambda: promaps.assess(one_plant(), promaps.MinimalCuts(), profile=Profile([1])), "take no profile"),
        (lambda: promaps.assess(one_plant()).by_month(), "need a run with a profile"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(promaps.InputError, match=message):
        make()
