"""The explorer's routes give the figures of the verbs."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import promaps
from promaps import Bus, Generator, Line, OperatingState, Profile, Storage
from promaps.flow.linear.highs import HighsFlow
from promaps.results.interval import ErrorKind, Interval
from promaps.view.explore import runs
from promaps.view.explore.figures import figure_json
from promaps.view.explore.units import states_in, units_by_name
from promaps.view.known_digits import figure_text
from unit_models import UnitModel

from .served import FAILS, ODD, client_of, finals, lines, post, small_grid, values

ENS = "ens_mwh_per_year"
GRID = small_grid()
DAY = Profile([0.5, 1.0, 0.9, 0.6], {"mill": [10, 25, 28, 12], "G2": [50, 5, 50, 50]})
DERATING = UnitModel(
    {"up": 1, "half": 0.5, "broken": 0},
    {("up", "half"): 3, ("half", "up"): 300, ("up", "broken"): 1, ("broken", "up"): 100},
)


def edit(client, name, **fields):
    return post(client, "change", action="edit", name=name, values=fields).json()


def add(client, kind, name, **fields):
    return post(client, "change", action="add", kind=kind, name=name, values=fields).json()


def downloaded(client, folder, name, **situation):
    (folder / name).write_bytes(post(client, f"download/{name}", **situation).content)
    return folder / name


def assert_same_year(year, result):
    for load in result.grid.loads:
        for index in ("probability", "frequency_per_year", ENS):
            figure, true = year["delivery_points"][load.name][index], result.interval(index, load.name)
            assert [figure[key] for key in ("value", "low", "high", "kind")] == list(vars(true).values())


def assert_same_outlook(shown, study):
    assert shown["hours"] == study.system.index.tolist()
    for name, course in shown["delivery_points"].items():
        for figure, figures in course.items():
            assert values(figures) == approx(study.delivery_points.loc[name, figure].tolist(), rel=1e-9)
    assert shown["system"]["ens_mwh"][-1]["value"] > 0


def test_a_state_is_that_of_deliver():
    grid = promaps.read("rbts")
    state = post(client_of(grid), "state", out=["L6", "L1"], level=1.1).json()
    true = promaps.deliver(grid, out=["L1", "L6"], level=1.1)
    assert state["shortage_mw"] == true.shortage_mw.to_dict()
    assert state["shortage_mw"]["D3"] > 0
    assert state["flow_mw"] == true.flow_mw.to_dict()
    assert state["loading"] == true.loading.to_dict()


def test_an_hour_sets_demands_and_capacities():
    client = client_of(profile=DAY)
    assert client.get("/api/case").json()["profile"]["peak_hour"] == 2
    state = post(client, "state", hour=2, level=1.1).json()
    assert state["shortage_mw"] == promaps.deliver(GRID, profile=DAY, hour=2, level=1.1).shortage_mw.to_dict()
    assert state["demand_mw"] == approx({"town": 44, "mill": 27.5})
    assert sum(state["shortage_mw"].values()) == approx(71.5 - 55)


@pytest.mark.parametrize("route", ["state", "snapshot"])
@pytest.mark.parametrize("hour", [0, 5, 1.5])
def test_an_hour_that_the_profile_does_not_have_is_refused(route, hour):
    answer = client_of(profile=DAY).post(f"/api/{route}", json={"hour": hour})
    assert answer.status_code == 400
    assert "from 1 to 4" in answer.json()["error"]


def test_the_risk_ends_in_that_of_assess_and_outlook():
    client = client_of(level=0.9, out=["G2"])
    sent = lines(client, "risk", out=["G2", "L1", "L3"], hours=3)
    assert (sent[0]["part"], sent[0]["final"]) == ("year", False)
    risk = finals(client, "risk", out=["G2", "L1", "L3"], hours=3)
    assert_same_year(risk["year"], promaps.assess(GRID, out=["G2", "L1", "L3"], level=0.9))
    assert_same_year(risk["base_year"], promaps.assess(GRID, out=["G2"], level=0.9))
    assert_same_outlook(risk["outlook"], promaps.outlook(GRID, 3, down=["L1"], out=["G2", "L3"], level=0.9))
    assert_same_outlook(risk["base_outlook"], promaps.outlook(GRID, 3, out=["G2"], level=0.9))
    assert risk["outlook"]["out"] == ["G2", "L3"]
    assert "stay out: L3" in risk["outlook"]["notes"][0]


def test_the_command_s_method_has_the_last_word_and_its_results_are_kept():
    method = promaps.MinimalCuts(max_order=1)
    client = client_of(method=method)
    risk = finals(client, "risk", hours=1)
    assert_same_year(risk["year"], promaps.assess(GRID, method))
    assert_same_outlook(risk["outlook"], promaps.outlook(GRID, 1))
    post(client, "change", action="move", name="a", x=0, y=0)
    assert [line["final"] for line in lines(client, "risk", hours=1)] == [True] * 4


def test_the_outlook_starts_at_the_hour_and_the_year_has_them_all():
    risk = finals(client_of(profile=DAY), "risk", hour=4, hours=3)
    ahead = Profile([0.6, 0.5, 1.0], {"mill": [12, 10, 25], "G2": [50, 50, 5]})
    assert_same_outlook(risk["outlook"], promaps.outlook(GRID, 3, profile=ahead))
    assert_same_year(risk["year"], promaps.assess(GRID, profile=DAY))


def test_an_operating_state_can_be_chosen():
    states = [OperatingState("light", 0.75, {"town": 10}), OperatingState("heavy", 0.25, {"town": 70})]
    client = client_of(replace(GRID, operating_states=states))
    assert post(client, "state", operating_state="heavy").json()["demand_mw"]["town"] == 70
    heavy = GRID.changed(change={"town": {"demand_mw": 70}})
    shown = finals(client, "risk", operating_state="heavy", hours=2)["outlook"]
    assert_same_outlook(shown, promaps.outlook(heavy, 2))
    assert "has no effect" in edit(client, "town", demand_mw=5)["warnings"][0]


def test_without_an_operating_state_the_next_hours_have_the_demand_of_the_diagram():
    states = [OperatingState("light", 0.75, {"town": 10}), OperatingState("heavy", 0.25, {"town": 70})]
    grid = replace(GRID, operating_states=states)
    client = client_of(grid)
    assert post(client, "state").json()["demand_mw"]["town"] == 40
    assert_same_outlook(finals(client, "risk", hours=2)["outlook"], promaps.outlook(GRID, 2))
    assert_same_outlook(post(client, "snapshot", hours=2).json(), promaps.outlook(grid, 2))


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (Interval(4_453_200, 4_453_200, 4_457_900, ErrorKind.BOUNDED), "4.453 to 4.458 million"),
        (Interval(1.82e10, 1.82e10, 1.869e10, ErrorKind.BOUNDED), "18.2 to 18.7 billion"),
        (Interval(9.7e6, 9.0e6, 10.4e6, ErrorKind.SAMPLED), "9.7 ± 0.7 million"),
        (Interval(4.83e6, 4.83e6, 4.83e6, ErrorKind.EXACT), "4,830,000"),
        (Interval(2e6, 2e6, math.inf, ErrorKind.BOUNDED), "2,000,000 or more"),
    ],
)
def test_a_range_of_millions_is_short(figure, text):
    assert figure_json(figure)["text"] == text


def test_a_profile_is_sampled_first_unless_that_would_leave_out_a_store():
    hourly = runs.Runs(GRID, profile=DAY)
    assert [each.name for each in hourly.estimates(GRID)] == ["hybrid", "hybrid", "auto"]
    assert [each.name for each in runs.Runs(GRID).estimates(GRID)] == ["auto", "hybrid", "auto"]
    assert {each.name for each in hourly.estimates(GRID.changed(add=Storage("B", "b", 5, 10)))} == {"auto"}


def test_an_estimate_that_is_out_of_time_draws_no_warning(monkeypatch):
    hurried = promaps.Hybrid(1e-6, max_seconds=1e-3, exact_states=1)
    monkeypatch.setattr(runs.Runs, "estimates", lambda *_: [hurried])
    assert "max_seconds" in str(promaps.assess(GRID, hurried).warnings)
    first = lines(client_of(), "risk", hours=1)[0]
    assert (first["final"], first["result"]["method"]) == (False, "hybrid")
    assert "max_seconds" not in str(first)


def test_the_narrowest_kept_estimate_of_the_base_case_comes_before_new_work(monkeypatch):
    ladder = [promaps.Truncated(max_order=0), promaps.Truncated(max_order=1)]
    monkeypatch.setattr(runs.Runs, "estimates", lambda *_: ladder)
    client = client_of(
        method=promaps.Truncated(max_order=4, max_states=1)
    )  # it gives no final answer to keep
    first = [line for line in lines(client, "risk", hours=1) if line["part"] == "base_year"]
    later = lines(client, "risk", out=["L1"], hours=1)
    assert [line["final"] for line in first] == [False, False, True]
    assert later.index(first[1]) < [line["part"] for line in later].index("year")


@pytest.mark.parametrize(
    ("situation", "reason"), [({"out": ["L3"]}, "short in every state"), ({"level": 0}, "fails in none")]
)
def test_a_point_s_model_has_no_made_up_rate(situation, reason):
    point = finals(client_of(), "inspect", name="mill", **situation)["indices"]
    assert point["model"] is None
    assert reason in point["notes"][0]


@pytest.mark.parametrize("level", [1, 0.5])
def test_the_ranges_of_a_point_s_model_hold_the_exact_one(level):
    """At the lower level, no state with one outage is short."""
    client = client_of(method=promaps.Truncated(max_order=1))
    model = finals(client, "inspect", name="mill", level=level)["indices"]["model"]
    exact = promaps.assess(GRID, level=level).model("mill")
    rates = exact.rate_matrix.toarray()
    true = [*exact.probabilities, rates[1, 0], rates[0, 1]]
    for shown, figure in zip([*model["states"], *model["transitions"]], true, strict=True):
        assert shown["range"]["low"] <= figure <= (shown["range"]["high"] or math.inf)
    assert model["transitions"][0]["range"]["high"] < 3 * rates[1, 0] + 1


@pytest.mark.slow
def test_a_point_that_is_always_short_has_no_uptime():
    year = finals(client_of(promaps.read("rbts")), "risk", out=["L9"], hours=1)["year"]
    point = year["delivery_points"]["D6"]
    assert (point["hours_per_year"]["text"], point["mean_uptime_years"]["text"]) == ("8,760", "-")


def test_a_grid_without_outage_data_shows_flows_and_says_why_it_has_no_risk():
    bare = promaps.Grid(
        [Line("L", "a", "b")], [Generator("G", "a", 50)], GRID.loads[:1], needs_outage_data=True
    )
    client = client_of(bare)
    case = client.get("/api/case").json()
    assert not case["has_outage_data"]
    assert case["grid"]["lines"][0]["capacity_mw"] is None
    assert post(client, "state").json()["flow_mw"] == approx({"L": 40})
    assert all("outage data" in error for error in finals(client, "risk").values())


def test_a_delivery_point_is_inspected():
    client, result = client_of(), promaps.assess(GRID)
    point = finals(client, "inspect", name="town")
    true = result.delivery_points.loc["town"]
    assert point["indices"]["indices"][ENS]["value"] == true[ENS]
    failing, repair = point["indices"]["model"]["transitions"]
    assert (failing["from"], failing["to"]) == ("functioning", "failed")
    assert failing["rate_per_year"] == approx(1 / true["mean_uptime_years"])
    assert repair["rate_per_year"] == approx(8760 / true["mean_duration_hours"])
    curve = point["curve"]
    expected = [promaps.assess(GRID, level=level).interval(ENS, "town").value for level in curve["levels"]]
    assert values(curve["indices"][ENS]) == approx(expected)
    worst = point["contingencies"]["contingencies"]
    assert sorted(each["out"] for each in worst) == [[ODD], ["G1"], ["L1"]]
    for each in worst:
        shortage = post(client, "state", out=each["out"]).json()["shortage_mw"]["town"]
        assert shortage == approx(each["shortage_mw"]["value"])


def test_a_component_is_inspected():
    client = client_of()
    line = finals(client, "inspect", name=ODD)
    (model,) = line["models"]
    assert [state["capacity"] for state in model["states"]] == [1, 0]
    assert model["states"][1]["probability"] == approx(2 / (2 + 438))
    assert [each["rate_per_year"] for each in model["transitions"]] == approx([2, 438])
    assert line["share"]["units"][0]["share"]["value"] == promaps.causes(GRID).units.loc[ODD, "share"]
    assert finals(client, "inspect", name="L3")["models"] == []


@pytest.mark.parametrize(
    ("label", "states"),
    [
        ("", {}),
        (f"{ODD}, G1, G2", {ODD: "down", "G1": "down", "G2": "down"}),
        ("L1, H, H1: half", {"L1": "down", "H": "half", "H1": "half"}),
        ("1 of (H, H1): half, 1 of (H, H1): broken", {"H1": "half", "H": "broken"}),
    ],
)
def test_a_cut_names_its_units(label, states):
    grid = GRID.changed(add=[Generator(name, "a", 9, model=DERATING) for name in ("H", "H1")])
    assert states_in(label, units_by_name(grid)) == states


def test_an_edit_counts_until_it_is_undone():
    client = client_of()
    before = client.get("/api/case").json()
    assert len(edit(client, "L1", failure_rate_per_year="7.5", repair_hours=20)["changes"]) == 1
    risk = finals(client, "risk", hours=1)
    assert_same_year(
        risk["year"], promaps.assess(GRID.changed(change={"L1": {"failure_rate_per_year": 7.5}}))
    )
    assert_same_year(risk["base_year"], promaps.assess(GRID))
    assert post(client, "undo").json() == before
    edit(client, "L1", failure_rate_per_year=1)
    year = finals(client, "risk", hours=1)["year"]
    assert_same_year(year, promaps.assess(GRID.changed(change={"L1": {"failure_rate_per_year": 1}})))


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("L1", "capacity_mw", -1.0),
        ("L1", "repair_hours", "soon"),
        ("town", "priority", 1.5),
        ("G1", "capacity_mw", None),
    ],
)
def test_a_faulty_value_gets_the_library_s_message_and_loses_no_edit(name, field, value):
    client = client_of()
    before = edit(client, "mill", demand_mw=25)
    with pytest.raises(promaps.InputError) as error:
        GRID.changed(change={name: {field: value}})
    answer = client.post("/api/change", json={"action": "edit", "name": name, "values": {field: value}})
    assert (answer.status_code, answer.json()) == (400, {"error": str(error.value), "field": field})
    assert client.get("/api/case").json() == before


@pytest.mark.parametrize(
    ("name", "fields", "field"),
    [("new", {"reactance_pu": ""}, "reactance_pu"), ("new", {"to_bus": "d"}, "to_bus"), ("L1", {}, "name")],
)
def test_a_new_line_needs_a_reactance_known_buses_and_its_own_name(name, fields, field):
    fields = {"from_bus": "a", "to_bus": "c", "reactance_pu": 0.1} | fields
    change = {"action": "add", "kind": "line", "name": name, "values": fields}
    assert client_of().post("/api/change", json=change).json()["field"] == field


def test_the_case_and_the_table_of_changes_read_back(tmp_path):
    from promaps.io.inputs.alternatives import read_alternatives

    client = client_of()
    edit(client, ODD, capacity_mw="", failure_rate_per_year=1.234)
    edit(client, "mill", priority="1", demand_mw=22)
    add(client, "line", "=new", from_bus="a", to_bus="c", capacity_mw=10, reactance_pu=0.3, **FAILS)
    add(client, "generator", "G3", bus="c", capacity_mw=5)
    add(client, "storage", "B", bus="b", power_mw=5, energy_mwh=10, charge_efficiency=0.9)
    expected = GRID.changed(
        change={
            ODD: {"capacity_mw": math.inf, "failure_rate_per_year": 1.234},
            "mill": {"priority": 1, "demand_mw": 22},
        },
        add=[
            Line("=new", "a", "c", 10, reactance_pu=0.3, **FAILS),
            Generator("G3", "c", 5),
            Storage("B", "b", 5, 10, charge_efficiency=0.9),
        ],
    )
    assert promaps.read(downloaded(client, tmp_path, "case.xlsx")) == expected
    (plan,) = read_alternatives(downloaded(client, tmp_path, "changes.csv", out=["G1", "G3"]), GRID)
    assert plan.out == ("G1",)
    assert GRID.changed(add=plan.add, change=plan.change) == expected.changed(
        change={"G3": {"in_service": False}}
    )
    assert ",=new" not in (tmp_path / "changes.csv").read_text()


def test_dragged_buses_are_where_they_were_put(tmp_path):
    client = client_of()
    shown = post(client, "change", action="move", name="b", x=0.25, y=2).json()["grid"]["buses"]
    buses = promaps.read(downloaded(client, tmp_path, "case.xlsx")).buses
    assert [(bus.x, bus.y) for bus in buses] == [(bus["x"], bus["y"]) for bus in shown]
    assert (buses[1].x, buses[1].y) == (0.25, 2)


def test_a_bus_that_is_dragged_on_a_map_gets_its_longitude_and_latitude(tmp_path):
    given = [Bus("a", x=10.1, y=59.9, kv=132), Bus("b", x=12.3, y=60.4), Bus("c", x=11.1, y=61.3)]
    client = client_of(replace(GRID, buses=given))
    a, _, c = client.get("/api/case").json()["grid"]["buses"]
    post(client, "change", action="move", name="b", x=(a["x"] + c["x"]) / 2, y=(a["y"] + c["y"]) / 2)
    first, moved, last = promaps.read(downloaded(client, tmp_path, "case.xlsx")).buses
    assert [first, last] == given[::2]
    assert (moved.x, moved.y) == approx((10.6, 60.6), abs=0.002)


@pytest.mark.slow
def test_the_report_is_that_of_the_changed_case():
    client = client_of()
    edit(client, ODD, capacity_mw=10)
    page = post(client, "download/report.html").text
    ens = promaps.assess(GRID.changed(change={ODD: {"capacity_mw": 10}})).interval(ENS)
    assert f"{figure_text(ens)} MWh" in page
    assert "from 45 to 10" in page
    assert "<b>x</b>" not in page


@pytest.mark.slow
def test_stores_and_areas_count():
    grid = replace(GRID, buses=[Bus("a", area="N"), Bus("b", area="N"), Bus("c", area="S")])
    method = promaps.Auto(0.2, max_samples=200)
    client = client_of(grid, method)
    add(client, "storage", "B", bus="b", power_mw=15, energy_mwh=60, **FAILS)
    risk = finals(client, "risk", hours=1)
    true = promaps.assess(grid.changed(add=Storage("B", "b", 15, 60, **FAILS)), method, workers=1)
    assert_same_year(risk["year"], true)
    assert risk["year"]["areas"]["S"][ENS]["value"] == true.interval(ENS, area="S").value
    assert any("leaves out 1 store" in text for text in risk["outlook"]["warnings"])


def test_a_snapshot_is_an_outlook_and_leaves_the_page_alone():
    client = client_of(profile=DAY)
    before = edit(client, "G1", capacity_mw=1)
    snapshot = {"down": ["L1"], "demand_mw": {"town": [30, 44]}, "capacity_mw": {"G1": 48, ODD: 41}}
    shown = post(client, "snapshot", **snapshot, hour=3, hours=2).json()
    hours = Profile(mw={"town": [30, 44], "mill": [28 * 0.9, 12 * 0.6], "G1": [48, 48]})
    true = promaps.outlook(GRID.changed(change={ODD: {"capacity_mw": 41}}), 2, down=["L1"], profile=hours)
    assert_same_outlook(shown, true)
    assert client.get("/api/case").json() == before


def test_a_snapshot_says_that_it_leaves_out_the_profile():
    shown = post(client_of(profile=DAY), "snapshot", hours=2).json()
    assert_same_outlook(shown, promaps.outlook(GRID, 2))
    assert "the profile is not used" in shown["notes"][0]


def test_a_snapshot_cannot_open_a_line_by_its_capacity():
    answer = client_of().post("/api/snapshot", json={"capacity_mw": {"L1": 0}})
    assert (answer.status_code, answer.json()["field"]) == (400, "capacity_mw")
    assert "`down` or `out`" in answer.json()["error"]


def test_a_later_snapshot_solves_no_state_again(monkeypatch):
    client = client_of(solver="highs")
    post(client, "snapshot", down=["L1"], hours=2)
    true = promaps.outlook(GRID, 3, down=["G1"])
    monkeypatch.setattr(HighsFlow, "shortage", lambda *_: pytest.fail("a state is solved again"))
    assert_same_outlook(post(client, "snapshot", down=["G1"], hours=3).json(), true)
