"""Plots show the result's own figures."""

import io

import pytest
from matplotlib.figure import Figure

import promaps
from promaps.plot import index_bars, sweep_curves


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_bars_and_whiskers_are_the_bounds(ax):
    result = promaps.assess(promaps.read("opal"), promaps.Truncated(max_order=2))
    assert index_bars(result, ax=ax) is ax
    low, high = (
        list(end.delivery_points["ens_mwh_per_year"]) for end in (result.bounds.low, result.bounds.high)
    )
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(low)
    assert [segment[1, 0] for segment in ax.collections[0].get_segments()] == pytest.approx(high)
    assert ax.get_xlabel() == "ENS (MWh/yr)"


def test_curves_follow_the_sweep_in_order_of_level(ax):
    sweep = promaps.sweep(promaps.read("promaps_demo"), [0.9, 0.4, 0.6])
    point, system = sweep_curves(sweep, "mean_uptime_years", delivery_points=["8"], ax=ax).lines
    assert list(point.get_xdata()) == [0.4, 0.6, 0.9]
    assert list(point.get_ydata()) == pytest.approx([12.2, 12.2, 3.6], abs=0.05)
    assert (system.get_label(), ax.get_ylabel()) == ("System", "Mean uptime (yr)")


@pytest.mark.filterwarnings("error", "ignore:no element has outage data")
def test_odd_names_and_a_grid_that_never_fails_are_drawn(ax):
    loads = [promaps.Load(name, "a", 1) for name in (r"$\nonsense$", "_hidden")]
    sweep = promaps.sweep(promaps.Grid([], [promaps.Generator("g", "a", 9)], loads), [1, 2])
    assert len(sweep_curves(sweep, ax=ax).get_legend().get_texts()) == 3
    index_bars(sweep[0], "mean_duration_hours", ax=ax.figure.add_subplot()).figure.savefig(io.BytesIO())
    with pytest.raises(promaps.InputError, match="no interruption costs"):
        index_bars(sweep[0], "cost_per_year", ax=ax)


def test_unknown_names_are_refused(ax):
    sweep = promaps.sweep(promaps.read("opal"), [1])
    with pytest.raises(promaps.InputError, match="did you mean 'ens_mwh_per_year'"):
        index_bars(sweep[0], "ens_per_year", ax=ax)
    with pytest.raises(promaps.InputError, match="unknown delivery point"):
        sweep_curves(sweep, delivery_points=["L3"], ax=ax)
