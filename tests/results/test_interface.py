"""What every result can be asked, against a grid that is small enough to work out by hand."""

import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import promaps
from promaps import ErrorKind, Generator, Grid, Line, Load
from promaps.results.indices import INDICES
from promaps.results.study import Study

RATE, REPAIR_HOURS = 40.0, 30.0
FAILS = {"failure_rate_per_year": RATE, "repair_hours": REPAIR_HOURS}
DOWN = RATE / (RATE + 8760 / REPAIR_HOURS)
# Each point has 10 MW at 5 per MWh, and is fed by this many lines in parallel. "home" needs none.
LINES = {"one": 1, "two": 2, "three": 3}
GRID = Grid(
    [Line(f"{name} {i}", "home", name, **FAILS) for name, count in LINES.items() for i in range(count)],
    [Generator("G", "home", 100)],
    [Load(name, name, 10, interruption_cost_per_mwh=5) for name in (*LINES, "home")],
    name="star",
    currency="NOK",
)


def truth(point):
    """A point is short while all of its lines are out, and any one repair ends that."""
    lines = LINES.get(point, 0)
    probability = np.float64(DOWN**lines if lines else 0)
    frequency = probability * lines * 8760 / REPAIR_HOURS
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "probability": probability,
            "frequency_per_year": frequency,
            "hours_per_year": 8760 * probability,
            "mean_duration_hours": 8760 * probability / frequency,
            "mean_uptime_years": (1 - probability) / frequency,
            "interrupted_mw_per_year": 10 * frequency,
            "ens_mwh_per_year": 87600 * probability,
            "cost_per_year": 5 * 87600 * probability,
        }


@pytest.fixture(params=["fresh", "loaded"])
def assessed(request, tmp_path):
    def run(method):
        result = promaps.assess(GRID, method, workers=1)
        if request.param == "fresh":
            return result
        promaps.save(result, tmp_path / "result.json")
        return promaps.load(tmp_path / "result.json")

    return run


def test_both_ends_of_an_exact_interval_are_the_truth(assessed):
    result = assessed(promaps.Exact())
    for point in LINES:
        for index, exact in truth(point).items():
            found = result.interval(index, point)
            assert found.kind is ErrorKind.EXACT
            assert found.low == found.value == found.high == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_bounded_intervals_hold_the_truth(assessed, order):
    result = assessed(promaps.Truncated(max_order=order))
    for index in INDICES:
        for point, found in result.intervals(index).items():
            exact = truth(point)[index]
            assert found.kind is ErrorKind.BOUNDED
            if math.isnan(exact):  # a point that never fails has no mean duration to exclude
                assert not found.low > 0 and not math.isfinite(found.high)
            else:
                assert found.low * (1 - 1e-10) <= exact <= found.high * (1 + 1e-10), (index, point)
    assert 0 < result.interval("mean_duration_hours", "one").width < math.inf


def test_a_sampled_interval_reaches_1_96_standard_errors(assessed):
    result = assessed(promaps.StateSampling(max_samples=4000, seed=1))
    found = result.interval("probability", "one")
    error = result.standard_errors.delivery_points.loc["one", "probability"]
    assert found.kind is ErrorKind.SAMPLED
    assert (found.low, found.high) == pytest.approx((found.value - 1.96 * error, found.value + 1.96 * error))
    assert abs(found.value - DOWN) < 4 * error < DOWN / 2
    assert result.interval("probability", "home").low == 0


def test_minimal_cuts_claim_no_interval(assessed):
    found = assessed(promaps.MinimalCuts()).interval("probability", "one")
    assert found.kind is ErrorKind.APPROXIMATE
    assert found.low == found.value == found.high == pytest.approx(DOWN, rel=0.15)


@pytest.mark.parametrize(
    ("verb", "kind"),
    [
        (promaps.assess, "assess"),
        (promaps.deliver, "state"),
        (promaps.compare, "compare"),
        (lambda grid: promaps.sweep(grid, [1, 2]), "sweep"),
        (promaps.cost, "cost"),
    ],
)
def test_every_answer_has_one_interface(verb, kind):
    answer = verb(replace(GRID, notes=["a note"]))
    assert (answer.kind, answer.case, answer.currency) == (kind, "star", "NOK")
    assert isinstance(answer.notes, tuple)
    assert all(isinstance(value, str | int | float) for value in answer.key_figures().values())
    assert {*LINES, "home"} <= set(answer.tables()["delivery_points"].to_numpy().ravel())
    document = json.loads(json.dumps(answer.to_document(), allow_nan=False))
    assert (document["kind"], document["case"], document["currency"]) == (kind, "star", "NOK")


@pytest.mark.parametrize("suffix", ["json", "csv", "html"])
def test_a_new_study_is_saved_with_no_code_of_its_own(tmp_path, suffix):
    @dataclass(frozen=True, kw_only=True)
    class Spares(Study):
        kind = "spares"
        needed: int
        stores: pd.DataFrame

    study = Spares(case="star", needed=7331, stores=pd.DataFrame({"place": ["Narvik"], "mw": [2.5]}))
    promaps.save(study, tmp_path / f"spares.{suffix}")
    text = (tmp_path / f"spares.{suffix}").read_text(encoding="utf-8")
    assert "Narvik" in text and "7331" in text


def test_a_state_gives_its_ranges_and_loading():
    lines = [Line("in", "b", "a", 40), Line("out", "a", "b", 40)]
    state = promaps.deliver(Grid(lines, [Generator("G", "a", 100)], [Load("D", "b", 30)]), out=["out"])
    assert state.loading.to_dict() == pytest.approx({"in": 0.75, "G": 0.3})
    assert state.range_mw.T.to_dict("list") == {"in": [-40, 40], "out": [0, 0], "G": [0, 100], "D": [0, 30]}


def test_a_difference_with_an_infinite_figure_is_infinite():
    endless = promaps.Interval(math.inf, 5.0, math.inf, promaps.ErrorKind.BOUNDED)
    finite = promaps.Interval(2.0, 1.0, 3.0, promaps.ErrorKind.SAMPLED)
    assert endless.minus(finite) == promaps.Interval(math.inf, 2.0, math.inf, promaps.ErrorKind.SAMPLED)


@pytest.mark.parametrize("method", [promaps.Exact(), promaps.Truncated(max_order=30)], ids=str)
def test_a_point_that_is_always_short_has_no_mean_uptime(method):
    """Its probability misses 1 by rounding, and that over a frequency of 0 must not read as endless uptime."""
    point = promaps.assess(promaps.read("rbts"), method, out=["L9"]).delivery_points.loc["D6"]
    assert point["hours_per_year"] == pytest.approx(8760)
    assert math.isnan(point["mean_uptime_years"])
