"""The whole page, as a user meets it: a real server and a real browser.

The fixture `page` also fails a test on any console error, and on any request to another address.
"""

import json
import re
import threading
from contextlib import ExitStack
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import promaps
from promaps.cli.program import main
from promaps.view.known_digits import figure_text

expect = pytest.importorskip("playwright.sync_api", reason="playwright is in the extra 'test'").expect
slow = pytest.mark.slow
MARKUP = "<b>x</b>"


def town(line="Feeder", load="Town", name="town"):
    """Two lines to one load. Either carries 80 of its 100 MW."""
    outages = {"capacity_mw": 80, "failure_rate_per_year": 2, "repair_hours": 10}
    return promaps.Grid(
        lines=[promaps.Line(line, "A", "B", **outages), promaps.Line("Spare", "A", "B", **outages)],
        generators=[promaps.Generator("Plant", "A", 200)],
        loads=[promaps.Load(load, "B", 100)],
        name=name,
    )


@pytest.fixture
def explore(page):
    """Opens the page on a grid, and gives its server."""
    with ExitStack() as servers:

        def start(grid, **options):
            server = servers.enter_context(
                promaps.explore(grid, browser=False, block=False, workers=1, **options)
            )
            page.goto(server.address)
            expect(page.get_by_role("region", name="Shortages now")).to_contain_text("delivered")
            return server

        yield start
        page.goto("about:blank")  # or the page would log that its server has gone


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def click_on_diagram(page, name, **how):
    """With the mouse, at the middle of the element."""
    box = page.locator(f'#diagram [data-name="{name}"]:not([data-kind="bus"]) .dg-hit').bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, **how)


def inspect(page, name):
    page.get_by_role("combobox", name="Search").fill(name)
    page.keyboard.press("Enter")
    return page.get_by_role("tabpanel", name="Inspect")


def edit(page, name, label, value):
    field = inspect(page, name).get_by_role("textbox", name=label)
    field.fill(value)
    with page.expect_response("**/api/change"):
        field.press("Enter")
    return field


def add(page, kind, fields):
    page.get_by_role("tab", name="Changes").click()
    page.get_by_label("Kind to add").select_option(label=kind)
    form = page.get_by_role("form", name=f"Add a {kind}")
    for label, value in fields.items():
        form.get_by_label(re.compile(f"^{label}")).fill(value)
    with page.expect_response("**/api/change"):
        button(page, f"Add {kind}").click()


def set_number(page, label, value):
    page.get_by_label(label, exact=True).fill(value)
    page.keyboard.press("Enter")


def short_points(page):
    return page.get_by_role("list", name="Points that are short").get_by_role("listitem")


def year_row(page, words):
    """The base case's cell, and the present one."""
    row = page.get_by_role("table", name="Risk over the year").get_by_role(
        "row", name=re.compile(f"^{words}")
    )
    return row.get_by_role("cell")


def ens_texts(*grids, **options):
    return [figure_text(promaps.assess(grid, **options).system["ens_mwh_per_year"]) for grid in grids]


def download(page, words, folder):
    button(page, "Download").click()
    with page.expect_download() as started:
        page.get_by_role("button", name=words).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def tab_to(page, target):
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    pytest.fail("the Tab key does not get there")


def test_a_click_takes_a_line_out_and_a_button_puts_it_back(page, explore):
    explore(town())
    click_on_diagram(page, "Feeder")
    expect(short_points(page)).to_have_text(["Town 20 MW"])
    button(page, "Put back Feeder").click()
    expect(short_points(page)).to_have_count(0)


@slow
def test_rbts_without_l1_and_l6_has_the_shortages_of_the_command(page, explore, capsys):
    main(["state", "rbts", "--out", "L1,L6", "--json"])
    expected = {name: mw for name, mw in json.loads(capsys.readouterr().out)["shortage_mw"].items() if mw}
    explore(promaps.read("rbts"))
    click_on_diagram(page, "L1")
    click_on_diagram(page, "L6")
    expect(page.get_by_role("region", name="Shortages now")).to_contain_text(re.compile("L1.*L6 out"))
    shown = [text.split() for text in short_points(page).all_text_contents()]
    assert expected
    assert {name: float(mw) for name, mw, _ in shown} == pytest.approx(expected, rel=5e-4)  # four digits


@slow
def test_an_edited_rate_gives_the_indices_of_assess_and_undo_takes_it_back(page, explore):
    grid = promaps.read("opal")
    line = grid.lines[1].name
    edited = grid.changed(change={line: {"failure_rate_per_year": 40}})
    result = promaps.assess(edited)
    before, after = ens_texts(grid, edited)
    assert before != after
    explore(grid)
    field = edit(page, line, "Failure rate", "40")
    expect(year_row(page, "ENS")).to_have_text([before, after])
    expect(year_row(page, "Frequency").last).to_have_text(figure_text(result.system["frequency_per_year"]))
    for name, point in result.delivery_points.iterrows():
        indices = inspect(page, name).get_by_role("table", name="Indices")
        for words, index in [("ENS", "ens_mwh_per_year"), ("Time short", "hours_per_year")]:
            shown = indices.get_by_role("row", name=words).get_by_role("cell").text_content()
            assert float(shown.replace(",", "")) == pytest.approx(point[index], rel=5e-4)

    inspect(page, line)
    page.keyboard.press("Control+z")
    expect(year_row(page, "ENS")).to_have_text([before, before])
    expect(field).to_have_value(f"{grid.lines[1].failure_rate_per_year:g}")
    expect(button(page, "Undo")).to_be_disabled()


@slow
def test_a_faulty_value_gets_the_librarys_message_and_loses_nothing(page, explore, console_errors):
    with pytest.raises(promaps.InputError) as refusal:
        town().changed(change={"Feeder": {"repair_hours": -3.0}})
    explore(town())
    edit(page, "Town", "Demand", "90")
    inspect(page, "Spare").get_by_label("Capacity").fill("75")
    panel = inspect(page, "Feeder")
    panel.get_by_label("Capacity").fill("60")
    field = edit(page, "Feeder", "Repair", "-3")
    expect(field).to_have_accessible_description(str(refusal.value))
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(panel.get_by_label("Capacity")).to_have_value("60")
    assert "400" in console_errors.pop()

    edit(page, "Feeder", "Repair", "3")
    expect(panel.get_by_role("alert")).to_have_count(0)
    expect(inspect(page, "Spare").get_by_label("Capacity")).to_have_value("75")
    page.get_by_role("tab", name="Changes").click()
    edits = page.get_by_role("list", name="Edits").get_by_role("listitem")
    expect(edits).to_contain_text(["from 100 to 90", re.compile("from 80 to 60.*from 10 to 3")])


@slow
def test_the_downloads_hold_an_added_generator_and_undo_removes_it(page, explore, tmp_path):
    explore(town())
    add(page, "generator", {"Name": "Diesel", "Bus": "B", "Capacity": "15"})
    expected = town().changed(add=promaps.Generator("Diesel", "B", 15))
    before, after = ens_texts(town(), expected)
    expect(year_row(page, "ENS")).to_have_text([before, after])

    read = promaps.read(download(page, "Changed case", tmp_path))
    assert (read.lines, read.generators, read.loads) == (expected.lines, expected.generators, expected.loads)
    assert "Diesel" in download(page, "Table of changes", tmp_path).read_text(encoding="utf-8")
    assert after in download(page, "Report", tmp_path).read_text(encoding="utf-8")

    click_on_diagram(page, "Diesel")
    expect(button(page, "Put back Diesel")).to_be_visible()
    button(page, "Undo").click()
    expect(button(page, "Put back Diesel")).to_have_count(0)
    expect(year_row(page, "ENS")).to_have_text([before, before])


@slow
def test_an_added_line_gives_the_same_saving_in_what_if(page, explore, tmp_path, capsys):
    explore(town())
    fields = {"Name": "Third", "From": "A", "To": "B", "Capacity": "30", "Failure rate": "1", "Repair": "8"}
    add(page, "line", fields)
    third = promaps.Line("Third", "A", "B", 30, failure_rate_per_year=1, repair_hours=8)
    grids = town(), town().changed(add=third)
    expect(year_row(page, "ENS")).to_have_text(ens_texts(*grids))

    promaps.write(town(), tmp_path / "town")
    changes = download(page, "Table of changes", tmp_path)
    main(["what-if", str(tmp_path / "town"), "--changes", str(changes), "--json"])
    (row,) = json.loads(capsys.readouterr().out)["savings"]
    before, after = (promaps.assess(grid).system["ens_mwh_per_year"] for grid in grids)
    assert row["saved_ens_mwh_per_year"] == pytest.approx(before - after)


@slow
def test_an_added_store_lowers_the_risk_as_in_assess(page, explore):
    method = promaps.Auto(0.2, max_samples=200)
    explore(town(), method=method)
    add(page, "store", {"Name": "Battery", "Bus": "B", "Power": "20", "Energy": "200"})
    with_store = town().changed(add=promaps.Storage("Battery", "B", 20, 200))
    before, after = (
        promaps.assess(grid, method, workers=1).interval("ens_mwh_per_year") for grid in (town(), with_store)
    )
    assert after.high < before.low
    expect(year_row(page, "ENS").last).to_contain_text(figure_text(after), timeout=60_000)
    expect(page.locator('#diagram [data-name="Battery"]')).to_be_visible()


@slow
def test_a_dragged_bus_stays_after_a_reload_and_undo_takes_it_back(page, explore):
    def bearing():
        """From bus A to bus B. No zoom changes it."""
        a, b = (page.locator(f'#diagram [data-name="{bus}"] .dg-hit').bounding_box() for bus in "AB")
        return np.angle(complex(b["x"] - a["x"], b["y"] - a["y"]))

    explore(town())
    before = bearing()
    box = page.locator('#diagram [data-name="B"] .dg-hit').bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 90, y + 70, steps=3)
    with page.expect_response("**/api/change"):
        page.mouse.up()
    moved = bearing()
    assert abs(moved - before) > 0.05
    page.reload()
    expect(page.get_by_role("region", name="Shortages now")).to_contain_text("delivered")
    assert bearing() == pytest.approx(moved, abs=0.02)
    button(page, "Undo").click()
    expect(button(page, "Undo")).to_be_disabled()
    assert bearing() == pytest.approx(before, abs=0.02)


@slow
def test_a_name_stays_text(page, explore):
    explore(town(line=MARKUP, load="<b>y</b>", name="<b>z</b>"))
    edit(page, MARKUP, "Capacity", "70")
    expect(page.get_by_role("img", name=f"Markov model of {MARKUP}")).to_be_visible()
    button(page, "Take out").click()
    expect(short_points(page)).to_have_text(["<b>y</b> 20 MW"])
    expect(inspect(page, "<b>y</b>").get_by_role("table", name="Worst contingencies")).to_be_visible()
    page.get_by_role("combobox", name="Search").fill("<b>")
    expect(page.get_by_role("listbox").get_by_role("option")).to_contain_text(["<b>y</b>", MARKUP])
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>z</b>")
    expect(page.locator("b")).to_have_count(0)


@slow
def test_a_session_by_keyboard_alone(page, explore):
    explore(town())
    keys = page.keyboard
    keys.type("/feed\n")
    keys.press("o")
    expect(short_points(page)).to_have_text(["Town 20 MW"])
    keys.type("/town\n")
    keys.type("e110\n")
    expect(short_points(page)).to_have_text(["Town 30 MW"])
    keys.press("Control+z")
    expect(short_points(page)).to_have_text(["Town 20 MW"])
    tab_to(page, page.get_by_role("slider", name="Demand slider"))
    keys.press("ArrowLeft")
    expect(short_points(page)).to_have_text(["Town 19 MW"])
    tab_to(page, button(page, "Put back Feeder"))
    keys.press("Enter")
    expect(short_points(page)).to_have_count(0)
    tab_to(page, page.get_by_role("tab", name="Inspect"))
    keys.press("ArrowRight")
    expect(page.get_by_role("tabpanel", name="Changes")).to_be_visible()
    keys.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Undo the last edit")
    keys.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()


@slow
def test_a_contingency_goes_on_the_diagram_and_the_next_takes_its_place(page, explore):
    grid = town().changed(change={"Spare": {"capacity_mw": 70}})
    explore(grid)
    click_on_diagram(page, "Town")
    expect(page.get_by_role("img", name="ENS against demand")).to_be_visible()
    expect(page.get_by_role("img", name="Markov model of Town")).to_be_visible()
    listed = page.get_by_role("table", name="Worst contingencies").get_by_role("button")
    listed.first.click()
    expect(short_points(page)).to_have_text(["Town 30 MW"])
    listed.nth(1).click()
    expect(short_points(page)).to_have_text(["Town 20 MW"])
    listed.nth(1).click()
    expect(short_points(page)).to_have_count(0)


@slow
def test_the_page_says_how_long_what_is_out_stays_out(page, explore):
    explore(town())
    risk = page.get_by_role("region", name="Risk", exact=True)
    click_on_diagram(page, "Feeder")
    expect(risk).to_contain_text(
        "Over the year, what is out stays out. In the next hours, it is under repair."
    )
    click_on_diagram(page, "Plant")
    expect(risk).to_contain_text("it is under repair, except Plant.")
    click_on_diagram(page, "Feeder")
    expect(risk).to_contain_text("It does in the next hours too.")


@slow
def test_ranges_of_millions_take_one_line(page, explore):
    page.set_viewport_size({"width": 1366, "height": 768})
    explore(promaps.read("rts24"), method=promaps.Truncated(tolerance=0.2), level=1.2)
    set_number(page, "Demand level", "1.3")
    expect(year_row(page, "Cost")).to_contain_text(["billion", "billion"])
    cells = page.locator("#year td > span")
    assert cells.evaluate_all("spans => spans.map((span) => span.offsetHeight < 25)") == [True] * 8


@slow
def test_the_zoom_buttons_cover_no_generator(page, explore):
    page.set_viewport_size({"width": 1366, "height": 768})
    explore(promaps.read("rbts"))
    symbols = page.locator('#diagram [data-kind="generator"]')
    expect(symbols).to_have_count(11)
    right = symbols.evaluate_all("all => Math.max(...all.map((one) => one.getBoundingClientRect().right))")
    assert right <= button(page, "Zoom in").bounding_box()["x"]


@slow
def test_the_models_of_a_station_are_folded_away_behind_a_line_s_own(page, explore):
    explore(promaps.read("tatla_five_bus_protection"))
    panel = inspect(page, "L4")
    expect(panel.get_by_role("table", name="States of L4")).to_contain_text("down with 3.CB4 stuck")
    expect(panel.get_by_role("table", name="States of L1")).to_be_hidden()
    panel.get_by_text("more units can take it out").click()
    expect(panel.get_by_role("table", name="States of L1")).to_be_visible()


@slow
def test_an_edit_that_has_no_effect_says_so(page, explore):
    explore(town(), profile=promaps.Profile(mw={"Town": [70, 90]}))
    edit(page, "Town", "Demand", "50")
    expect(page.locator("#notice")).to_contain_text("the edit to 50 MW has no effect")
    edit(page, "Feeder", "Capacity", "80.0")
    expect(page.locator("#notice")).to_have_text("No value was changed.")


@slow
def test_an_estimate_is_in_italics_in_the_inspector_too(page, explore):
    explore(town())
    result = {"indices": {"ens_mwh_per_year": {"text": "5 to 9"}}, "model": None, "notes": []}
    estimate = json.dumps({"part": "indices", "final": False, "result": result}) + "\n"
    page.route("**/api/inspect", lambda route: route.fulfill(body=estimate))
    expect(inspect(page, "Town").get_by_role("cell", name="5 to 9")).to_have_css("font-style", "italic")


@slow
def test_a_water_network_is_shown_in_its_own_units(page, explore):
    explore(replace(town(), rate_unit="m³/h", amount_unit="m³"))
    click_on_diagram(page, "Feeder")
    expect(short_points(page)).to_have_text(["Town 20 m³/h"])
    click_on_diagram(page, "Town")
    expect(page.get_by_role("img", name="Not supplied against demand")).to_be_visible()
    expect(page.get_by_role("table", name="Worst contingencies")).to_be_visible()
    assert re.findall(r".{0,40}(?:MW|[Ee]nergy).{0,40}", page.locator("body").text_content()) == []


@slow
def test_a_right_click_inspects_without_switching(page, explore):
    explore(town())
    click_on_diagram(page, "Feeder", button="right")
    expect(page.get_by_role("img", name="Markov model of Feeder")).to_contain_text(
        "876 /yr"
    )  # 8760 h over 10 h
    expect(page.get_by_role("table", name="Share of the risk")).to_contain_text("%")
    expect(button(page, "Take out")).to_be_visible()


@slow
def test_the_hour_and_the_level_set_the_demand_and_a_reload_keeps_them(page, explore):
    explore(town(), profile=promaps.Profile(np.resize([0.5, 1.0, 0.9], 8760)))
    expect(page.get_by_label("Hour", exact=True)).to_have_value("2")  # the peak
    edit(page, "Spare", "Capacity", "70")
    click_on_diagram(page, "Feeder")
    set_number(page, "Hour", "3")
    set_number(page, "Demand level", "1.1")
    expect(short_points(page)).to_have_text(["Town 29 MW"])
    page.reload()
    expect(short_points(page)).to_have_text(["Town 29 MW"])
    set_number(page, "Hour", "9000")
    expect(page.get_by_text("from 1 to 8760")).to_be_visible()
    expect(page.get_by_label("Hour", exact=True)).to_have_value("3")


@slow
def test_old_figures_go_at_once_and_a_late_answer_is_dropped(page, explore):
    explore(town())
    (base,) = ens_texts(town())
    expect(year_row(page, "ENS")).to_have_text([base, base])
    held = []
    page.route("**/api/state", lambda route: held.append(route))
    with page.expect_request("**/api/state"):
        click_on_diagram(page, "Feeder")
    expect(year_row(page, "ENS")).to_have_text([base, "…"])
    expect(page.get_by_role("region", name="Shortages now")).to_have_attribute("aria-busy", "true")
    click_on_diagram(page, "Spare")
    with page.expect_request("**/api/state"):
        held[0].continue_()
    expect(short_points(page)).to_have_count(0)  # not the 20 MW of the late answer
    held[1].continue_()
    expect(short_points(page)).to_have_text(["Town 100 MW"])
    expect(year_row(page, "ENS")).to_have_text([base, "876,000"])


@slow
def test_a_case_without_outage_data_still_has_flows(page, explore):
    lines = [replace(line, failure_rate_per_year=None, repair_hours=None) for line in town().lines]
    explore(replace(town(), lines=lines))
    click_on_diagram(page, "Feeder")
    expect(short_points(page)).to_have_text(["Town 20 MW"])
    expect(page.get_by_role("region", name="Risk", exact=True)).to_contain_text("failure_rate_per_year")


@slow
def test_the_page_says_when_the_server_has_gone(page, explore, console_errors):
    server = explore(town())
    click_on_diagram(page, "Feeder")
    expect(page.get_by_text("Up to date")).to_be_visible()
    server.stop()
    click_on_diagram(page, "Spare")
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
    expect(page.get_by_text("Stopped early").first).to_be_visible()
    expect(short_points(page)).to_have_count(0)
    expect(year_row(page, "ENS").last).to_have_text("-")
    console_errors[:] = [error for error in console_errors if "ERR_CONNECTION" not in error]


class EmptyPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<!doctype html><title>Another page</title>")

    def log_message(self, *_):
        pass


@slow
def test_another_local_page_cannot_read_the_grid_even_with_the_token(page, explore, browser):
    read_case = """([address, token]) => Promise.all([
        fetch(`${address}?token=${token}`),
        fetch(`${address}?token=${token}`, {mode: "no-cors"}),
        fetch(address, {headers: {Authorization: `Bearer ${token}`}}),
    ].map((asked) => asked.then((answer) => answer.text(), () => "")))"""
    server = explore(town())
    given = [f"http://127.0.0.1:{server.port}/api/case", server.token]
    assert all("Feeder" in text for text in page.evaluate(read_case, given))
    with HTTPServer(("127.0.0.1", 0), EmptyPage) as other, browser.new_context() as context:
        threading.Thread(target=other.handle_request, daemon=True).start()
        foreign = context.new_page()
        foreign.goto(f"http://127.0.0.1:{other.server_port}/")
        assert foreign.evaluate(read_case, given) == ["", "", ""]
