"""Generation adequacy, against published figures and closed forms."""

import json
import math

import numpy as np
import pytest
import strategies
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from test_year import profiles

import promaps
from promaps import Generator, Grid, Load, OperatingState, Profile, adequacy
from promaps.cli import main

THREE = [Generator(f"G{i}", "A", 50, failure_rate_per_year=1, repair_hours=8760 / 99) for i in range(3)]


def test_the_rts_year():
    grid, profile = promaps.read("rts24"), promaps.read_profile("rts")
    study = adequacy(grid, profile=profile)
    assert study.lole_hours_per_year == pytest.approx(9.39418, abs=5e-6)
    assert study.lole_days_per_year == pytest.approx(1.36886, abs=5e-6)
    assert study.eens_mwh_per_year == pytest.approx(1176, abs=0.5)
    system = promaps.assess(grid, flow="copperplate", profile=profile).system
    assert [study.lole_hours_per_year, study.lolf_per_year, study.eens_mwh_per_year] == pytest.approx(
        list(system[["hours_per_year", "frequency_per_year", "ens_mwh_per_year"]]), rel=1e-9
    )


def test_caglar():
    states = [OperatingState(str(mw), p, {"D": mw}) for mw, p in ((50, 0.2), (100, 0.75), (150, 0.05))]
    study = adequacy(Grid([], THREE, [Load("D", "A", 150)], operating_states=states))
    assert study.lolp == pytest.approx(0.00170875, rel=1e-12)
    assert study.lole_days_per_year == pytest.approx(365 * 0.00170875)
    table = study.outage_table.loc["100"]
    assert list(table.index) == [0, 50, 100, 150]
    p = np.array([0.970299, 0.029403, 0.000297, 0.000001])
    assert table.probability.values == pytest.approx(p)
    assert table.frequency_per_year.values == pytest.approx(p * [3, 101, 199, 297])
    assert table.cumulative_probability.values == pytest.approx([1, 0.029701, 0.000298, 1e-6])
    assert table.cumulative_frequency_per_year.values == pytest.approx(p * [0, 99, 198, 297])


@settings(max_examples=25)
@given(st.data(), strategies.grids(), strategies.levels)
def test_equals_the_system_on_a_copper_plate(data, grid, level):
    options = {"profile": data.draw(st.none() | profiles(grid)), "level": level}
    study = adequacy(grid, **options)
    assume("Outages of loads" not in "".join(study.notes))
    system = promaps.assess(grid, promaps.Truncated(max_order=99), flow="copperplate", **options).system
    assert [study.lolp, study.lolf_per_year, study.eens_mwh_per_year] == pytest.approx(
        list(system[["probability", "frequency_per_year", "ens_mwh_per_year"]])
    )


def test_days_outages_and_faults():
    grid = Grid([], THREE, [Load("D", "A", 100, failure_rate_per_year=5, repair_hours=9)])
    day = [0.4] * 23 + [1]
    study = adequacy(grid, profile=Profile(day), out="G0")
    assert study.lole_days_per_year == pytest.approx(365 * 0.0199)
    assert study.lole_hours_per_year == pytest.approx(365 * (0.0199 + 23e-4))
    assert "Outages of loads (D)" in "".join(study.notes)
    assert math.isnan(adequacy(grid, profile=Profile(day, chronological=False)).lole_days_per_year)
    for options in ({"profile": "rts"}, {"level": -1}, {"out": ["G9"]}):
        with pytest.raises(promaps.InputError, match=next(iter(options))):
            adequacy(grid, **options)


def test_the_command(capsys):
    main(["adequacy", "rts24", "--json"])
    data = json.loads(capsys.readouterr().out)
    assert data["lolp"] == pytest.approx(0.084578, abs=5e-7)
    assert data["outage_table"][0]["capacity_mw"] == 3405
    main(["adequacy", "rts24", "--profile", "rts"])
    assert "9.394" in capsys.readouterr().out
