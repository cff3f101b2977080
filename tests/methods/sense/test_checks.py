"""Each check on a small grid with one known slip, and on grids that only look like one."""

from dataclasses import replace

import pytest

import promaps
from promaps import Bus, Generator, Grid, Line, Load, OperatingState, Profile
from promaps.io.formats.bundled import bundled

pytestmark = pytest.mark.filterwarnings("ignore::promaps.PromapsWarning")

RATES = {"failure_rate_per_year": 1, "repair_hours": 10}


def valley(**changes):
    """Two lines of 50 MW feed 70 MW."""
    lines = [Line(name, "Dam", "Harbour 66", 50, reactance_pu=0.1, **RATES) for name in ("upper", "lower")]
    loads = [Load("houses", "Harbour 66", 42), Load("quay", "Harbour 66", 28)]
    return Grid(lines, [Generator("hydro", "Dam", 200, **RATES)], loads).changed(change=changes)


def warned(grid, **options):
    return "\n".join(promaps.assess(grid, workers=1, **options).warnings)


@pytest.mark.parametrize("case", [*bundled(), valley()], ids=str)
def test_clean_cases_draw_no_warning(case):
    found = promaps.check(case)
    assert (found.errors, found.warnings) == ((), ())


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        (
            valley(hydro={"capacity_mw": 60}),
            ["10 of 70 MW", "6 MW at 'houses'", "too little generation, 60 MW"],
        ),
        (valley(upper={"capacity_mw": 20}), ["30 of 70 MW", "line 'upper' (20 MW) is at its rating"]),
        (valley(quay={"bus": "Isle"}), ["28 MW at 'quay'", "island of bus 'Isle' has no source"]),
        (valley(quay={"bus": "Harbor 66"}), ["'Harbor 66' may be meant as 'Harbour 66'"]),
        (valley().changed(add=Load("all", "Harbour 66", 70)), ["40 of 140 MW", "'all' may be a total"]),
        (valley().changed(add=Load("Sum east", "Harbour 66", 40)), ["'Sum east' may be a total"]),
    ],
)
def test_a_shortage_with_nothing_out_has_its_place_and_cause(grid, expected):
    text = warned(grid)
    assert [part for part in ["short with nothing out", *expected] if part not in text] == []


def test_a_shortage_that_was_asked_for_draws_no_warning():
    grid = valley()
    assert warned(grid, level=2) == warned(grid, out=["upper"]) == ""
    assert promaps.sweep(grid, [1, 2]).warnings == promaps.maintenance(grid).warnings == ()
    assert promaps.deliver(grid, out=["upper"]).warnings == ()
    assert promaps.what_if(grid, [promaps.Alternative("less", remove=["upper"])]).warnings == ()
    assert warned(valley(hydro={"capacity_mw": 60}), level=0.5) == ""


def test_operating_states_and_hours_are_named():
    states = [OperatingState("summer", 0.5), OperatingState("winter", 0.5, {"houses": 80})]
    assert "state 'winter', by 8 of 108 MW" in warned(replace(valley(), operating_states=states))
    dry = Profile([1, 0.5, 0.9], {"hydro": [200, 30, 200]})
    assert "hour 2 of the profile, by 5 of 35 MW" in warned(valley(), profile=dry)


@pytest.mark.parametrize(
    "typed",
    [
        "harbour 66",
        "Harbour66",
        "Harbour_066",
        "Harbor 66",
        "Harbuor 66",
        "Harbourr 66",
        "Hárbour 66",
        "Harbaur 66",
    ],
)
def test_a_misspelt_bus_is_named_with_the_right_one(typed):
    grid = valley(upper={"capacity_mw": 99}, lower={"to_bus": typed})
    assert f"{typed!r} (at line 'lower') beside 'Harbour 66'" in warned(grid)


@pytest.mark.parametrize(
    "names",
    [
        ("Bus 11", "Bus 12"),
        ("1-11", "11-1"),
        ("Mill A", "Mill B"),
        ("MillN", "MillS"),
        ("busa", "busb"),
        ("Mill HV", "Mill LV"),
        ("Mill I", "Mill II"),
        ("north", "south"),
    ],
)
def test_names_that_differ_on_purpose_pass(names):
    spurs = [Line(f"to {name}", "Dam", name, reactance_pu=0.1, **RATES) for name in names]
    assert warned(valley().changed(add=spurs)) == ""


def test_listed_buses_are_meant_and_an_unlisted_dead_end_is_not():
    grid = valley(upper={"capacity_mw": 99}, lower={"to_bus": "Harbor 66"})
    assert warned(replace(grid, buses=[Bus("Dam"), Bus("Harbour 66"), Bus("Harbor 66")])) == ""
    grid = valley(upper={"capacity_mw": 99}, lower={"to_bus": "Harbour"})
    assert "did you mean 'Harbour 66'" in warned(replace(grid, buses=[Bus("Dam"), Bus("Harbour 66")]))


def test_missing_outage_data_is_named_unless_it_is_meant():
    assert "line 'lower' has no outage data" in warned(valley(lower=dict.fromkeys(RATES)))
    assert warned(valley(lower={"failure_rate_per_year": 0})) == ""
    assert "generator 'gas' has no outage data" in warned(valley().changed(add=Generator("gas", "Dam", 200)))
    assert warned(valley().changed(add=[Generator("Import", "Dam", 20), Generator("G9", "Dam", 900)])) == ""


def test_a_missing_reactance_is_named_unless_the_flow_is_chosen():
    grid = valley(lower={"reactance_pu": None})
    assert "line 'lower' has no reactance" in promaps.deliver(grid).warnings[0]
    assert warned(grid, flow="transport") == ""


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("lower", {"failure_rate_per_year": 12, "length_km": 10}, "per km and year (too high): 1.2 for line"),
        ("lower", {"failure_rate_per_year": 1e-4, "length_km": 10}, "per km and year (too low): 0.00001 for"),
        ("lower", {"failure_rate_per_year": 50}, "per year (too high): 50 for line 'lower'"),
        ("lower", {"failure_rate_per_year": 2, "transformer": True}, "per year (too high): 2 for"),
        ("hydro", {"failure_rate_per_year": 0.001}, "(too low): 0.001 for generator 'hydro'"),
        ("lower", {"repair_hours": 10 / 8760}, "repair time"),
        ("lower", {"repair_hours": 2190}, "out of service: 0.2 for"),
        ("lower", {"reactance_pu": 17}, "reactance in per unit"),
        ("lower", {"capacity_mw": 50_000}, "rating in MW (too high): 50,000"),
        ("lower", {"capacity_mw": 0}, "carries nothing"),
    ],
)
def test_implausible_figures(name, change, expected):
    assert expected in warned(valley(**{name: change}))


def test_a_short_line_may_fail_at_its_ends_and_a_mark_is_no_rating():
    assert warned(valley(lower={"length_km": 0.1, "capacity_mw": 99_999})) == ""


def test_a_new_line_without_data_is_named_with_its_alternative():
    third = Line("third", "Dam", "Harbour 66", 50, reactance_pu=0.1)
    (text,) = promaps.what_if(valley(), [promaps.Alternative("build", add=[third])]).warnings
    assert text.startswith("alternative 'build': The line 'third' has no outage data")
