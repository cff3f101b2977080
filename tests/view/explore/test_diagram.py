"""The diagram, on a page that only records what it reports, and last in the explorer."""

import itertools
import mimetypes
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import promaps
from promaps.view.plot.style import RISKS

DIAGRAM = Path(promaps.__file__).parent / "view/explore/static/diagram"
PAGE = {
    "index.html": """<!doctype html><meta charset="utf-8"><title>Diagram</title>
        <link rel="stylesheet" href="diagram.css"><link rel="stylesheet" href="page.css">
        <main></main><button>After</button><script type="module" src="page.js"></script>""",
    "page.css": "body { margin: 0 } main { width: 1000px; height: 800px }",
    "page.js": """import { Diagram } from "./diagram.js";
        window.calls = [];
        const record = (what) => (...given) => calls.push([what, ...given]);
        window.diagram = new Diagram(document.querySelector("main"),
            { onSelect: record("select"), onToggle: record("toggle"), onMoveBus: record("move") });""",
}
MARKUP = "<b>x</b>"


def line(name, start, end):
    return {"name": name, "from_bus": start, "to_bus": end, "capacity_mw": 100}


GRID = {
    "buses": [
        {"name": name, "x": x, "y": y, "kv": 132}
        for name, x, y in [("A", 0, 1), ("B", 2, 1), ("C", 2, 0), ("D", 0, 0)]
    ],
    "lines": [line("L1", "A", "B"), line("L2", "B", "A"), line("L3", "B", "C"), line("L4", "C", "D")],
    "generators": [{"name": f"G{i}", "bus": "A", "capacity_mw": 50} for i in range(1, 8)],
    "loads": [
        {"name": name, "bus": bus, "demand_mw": 30}
        for name, bus in [("B", "B"), ("Town", "C"), (MARKUP, "D")]
    ],
    "storage": [{"name": "Battery", "bus": "C", "power_mw": None}],
}
STATE = {
    "out": ["L3", "G2"],
    "flow_mw": {"L1": 100, "L2": -40, "L3": 0, "L4": 0},
    "loading": {"L1": 1, "L2": 0.4, "L3": None, "L4": 0},
    "output_mw": {"G1": 50},
    "demand_mw": {"Town": 33},
    "shortage_mw": {"Town": 12.5, "B": 0},
}


def open_diagram(page, grid, state):
    """The browser is handed each file, so there is no server."""

    def serve(route):
        name = urlsplit(route.request.url).path.lstrip("/")
        route.fulfill(
            body=PAGE.get(name) or (DIAGRAM / name).read_text(encoding="utf-8"),
            content_type=mimetypes.guess_type(name)[0],
            headers={"Content-Security-Policy": "default-src 'self'"},
        )

    page.route("http://127.0.0.1/*", serve)
    page.goto("http://127.0.0.1/index.html")
    page.evaluate("([grid, state]) => { diagram.setGrid(grid); diagram.setState(state) }", [grid, state])
    return page


@pytest.fixture
def small(page):
    return open_diagram(page, GRID, STATE)


def item(page, name):
    return page.get_by_role("button", name=name, exact=True)


def calls(page):
    return page.evaluate("calls.splice(0)")


def middle(page, name):
    box = item(page, name).locator(".dg-hit").bounding_box()
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def drag(page, start, by):
    page.mouse.move(start.real, start.imag)
    page.mouse.down()
    page.mouse.move((start + by).real, (start + by).imag, steps=3)
    page.mouse.up()


def style(page, name, part, which):
    return item(page, name).locator(part).evaluate("(node, which) => getComputedStyle(node)[which]", which)


def active(page):
    return page.evaluate("document.activeElement.ariaActiveDescendantElement.ariaLabel")


def overlapping_labels(page):
    boxes = page.locator(".dg-labels text").evaluate_all(
        "all => all.map(n => [n.textContent, ...['x', 'y', 'width', 'height'].map(side => n.getBBox()[side])])"
    )
    assert len(boxes) > 5
    return [
        (a, b)
        for (a, ax, ay, aw, ah), (b, bx, by, bw, bh) in itertools.combinations(boxes, 2)
        if ax < bx + bw and bx < ax + aw and ay < by + bh and by < ay + ah
    ]


def test_a_click_toggles_lines_and_generators_and_only_selects_the_rest(small):
    for name in ("Line L1", "Line L2", "Generator G7", "Delivery point B", "Bus B"):
        item(small, name).click()
    item(small, "Line L3").click(modifiers=["Shift"])
    item(small, "Generator G1").click(button="right")
    assert calls(small) == [
        *([what, "line", name] for name in ("L1", "L2") for what in ("select", "toggle")),
        ["select", "generator", "G7"],
        ["toggle", "generator", "G7"],
        ["select", "load", "B"],
        ["select", "bus", "B"],
        ["select", "line", "L3"],
        ["select", "generator", "G1"],
    ]


@pytest.mark.slow
def test_a_line_passes_beside_a_bus_and_a_click_takes_the_nearest_line(page):
    places = [("A", 0, 0), ("B", 1, 0), ("C", 2, 0), ("D", 2, 0.1)]
    buses = [{"name": name, "x": x, "y": y} for name, x, y in places]
    lines = [line("AB", "A", "B"), line("AC", "A", "C"), line("BC", "B", "C"), line("BD", "B", "D")]
    open_diagram(page, {"buses": buses, "lines": lines, "generators": [], "loads": [], "storage": []}, None)
    b = middle(page, "Bus B")
    assert abs(middle(page, "Line AC") - b) > 12
    page.mouse.click(b.real + 50, b.imag)  # on BC, and within the strip of BD, which lies over it
    assert calls(page)[-1] == ["toggle", "line", "BC"]


@pytest.mark.slow
def test_a_drag_pans_or_moves_a_bus_and_is_no_click(small):
    a, b = middle(small, "Bus A"), middle(small, "Bus B")
    pixels = abs(b - a) / 2
    drag(small, middle(small, "Line L4"), -20 + 30j)
    assert middle(small, "Bus A") == pytest.approx(a - 20 + 30j, abs=0.5)
    assert calls(small) == []

    drag(small, middle(small, "Bus B"), -100 + 50j)
    x, y = pytest.approx(2 - 100 / pixels, abs=1e-3), pytest.approx(1 - 50 / pixels, abs=1e-3)
    assert calls(small) == [["move", "B", x, y]]
    item(small, "Line L4").click()
    assert ["toggle", "line", "L4"] in calls(small)


@pytest.mark.slow
def test_zoom_by_wheel_button_key_and_pinch(small):
    def span():
        return abs(middle(small, "Line L1").real - middle(small, "Bus A").real)

    fitted, a = span(), middle(small, "Bus A")
    small.mouse.move(a.real, a.imag)
    small.mouse.wheel(0, 350)
    small.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert span() == pytest.approx(fitted / 2, abs=1)
    assert middle(small, "Bus A") == pytest.approx(a, abs=1)
    small.evaluate("grid => diagram.setGrid(grid)", GRID)  # as after an edit
    assert span() == pytest.approx(fitted / 2, abs=1)

    item(small, "Fit the grid").click()
    item(small, "Zoom out").click()
    assert span() == pytest.approx(fitted / 1.6, abs=1)
    small.get_by_role("application").press("0")
    assert span() == pytest.approx(fitted, abs=1)

    screen = small.context.new_cdp_session(small)
    for kind, xs in [("touchStart", (300, 700)), ("touchMove", (400, 600)), ("touchEnd", ())]:
        fingers = [{"x": x, "y": 380, "id": i} for i, x in enumerate(xs)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert span() == pytest.approx(fitted / 2, abs=1)
    assert calls(small) == []


@pytest.mark.slow
def test_a_state_can_be_read_without_colour(small):
    looks = {
        (style(small, name, ".dg-wire", "strokeWidth"), style(small, name, ".dg-wire", "strokeDasharray"))
        for name in ("Line L1", "Line L2", "Line L3", "Line L4")
    }
    assert len(looks) == 4
    labels = small.locator(".dg-labels text").all_text_contents()
    assert {"L1: 100 MW, at its limit", "L3 out", "G2 out", "Town: 12.5 MW short", MARKUP} <= set(labels)
    assert not overlapping_labels(small)
    assert small.get_by_role("button", pressed=True).count() == 2

    tip_x = "mark => mark.getPointAtLength(0).matrixTransform(mark.getScreenCTM()).x"
    for name in ("Line L1", "Line L2"):  # both carry power eastwards, though L2 is given from B to A
        assert item(small, name).locator(".dg-mark").evaluate(tip_x) > middle(small, name).real + 2
    item(small, "Line L2").hover()
    assert "40 MW from A to B" in small.get_by_role("tooltip").inner_text()

    small.evaluate("diagram.select('bus', 'A')")
    for key in "+++":
        small.get_by_role("application").press(key)
    assert middle(small, "Line L2").real > 1000  # off the sheet, but its arrow is on it
    assert 0 < item(small, "Line L2").locator(".dg-mark").evaluate(tip_x) < 1000


@pytest.mark.slow
def test_a_point_has_the_colour_of_the_most_that_its_risk_may_be(small):
    points = {
        "B": {"value": 5, "low": 4, "high": 6, "text": "5 ± 1"},
        "Town": {"value": 90, "low": 60, "high": 120, "text": "90 ± 30"},
        MARKUP: {"value": 0, "low": 0, "high": None, "text": "at least 0"},
    }
    small.evaluate("risk => diagram.setRisk(risk)", {"title": "ENS", "delivery_points": points})
    for name, step, doubt in [("B", 2, None), ("Town", 4, "true"), (MARKUP, 4, "true")]:
        colour = f"rgb{tuple(bytes.fromhex(RISKS[step][1:]))}"
        assert style(small, f"Delivery point {name}", ".dg-body", "fill") == colour
        assert item(small, f"Delivery point {name}").get_attribute("data-doubt") == doubt
    key = small.locator(".dg-risks span").all_text_contents()
    assert key[:5] == ["below 0.1", "0.1 to 1", "1 to 10", "10 to 100", "100 to 1,000"]

    item(small, f"Delivery point {MARKUP}").hover()
    tip = small.get_by_role("tooltip").inner_text()
    assert MARKUP in tip
    assert "ENS: at least 0" in tip
    assert small.locator("b").count() == 0
    small.evaluate("diagram.setRisk(null)")
    assert small.locator("[data-kind][data-risk]").count() == 0


@pytest.mark.slow
def test_the_keyboard_reaches_and_operates_everything(small):
    small.evaluate("diagram.select('bus', 'D')")
    small.keyboard.press("Tab")
    small.keyboard.press("Shift+ArrowUp")
    [[what, bus, x, y]] = calls(small)
    assert (what, bus, x) == ("move", "D", pytest.approx(0))
    assert y > 0

    small.keyboard.press("ArrowRight")
    assert active(small) == "Line L4"
    assert "No flow" in small.get_by_role("tooltip").inner_text()
    for key in ("Enter", "Space", "Shift+Enter"):
        small.keyboard.press(key)
    assert [what for what, *_ in calls(small)] == ["select", "toggle", "select", "toggle", "select"]

    reached = set()
    for _ in range(count := sum(map(len, GRID.values()))):
        small.keyboard.press("PageDown")
        reached.add(active(small))
    assert len(reached) == count
    small.keyboard.press("Tab")
    assert small.evaluate("document.activeElement.textContent") == "After"


@pytest.mark.slow
def test_a_large_grid_shows_trouble_first_and_the_rest_from_near(page):
    places = list(itertools.product(range(45), repeat=2))
    lines = [line(f"E{x},{y}", f"{x},{y}", f"{x + 1},{y}") for x, y in places if x < 44]
    grid = {
        "buses": [{"name": f"{x},{y}", "x": x, "y": y, "kv": 400 if y == 40 else 66} for x, y in places],
        "lines": lines,
        "generators": [{"name": f"G{x},{y}", "bus": f"{x},{y}", "capacity_mw": 9} for x, y in places],
        "loads": [{"name": f"P{x},{y}", "bus": f"{x},{y}", "demand_mw": 5} for x, y in places],
        "storage": [],
    }
    grid["generators"].append({"name": "Retired", "bus": "9,9", "capacity_mw": 9, "in_service": False})
    state = STATE | {
        "out": ["E30,3", "G31,9", "Retired"],
        "flow_mw": {each["name"]: 10 for each in lines},
        "loading": {"E35,20": 1},
        "shortage_mw": {"P40,12": 2},
    }
    open_diagram(page, grid, state)
    worst = {"P22,33": {"value": 9, "low": 8, "high": 10, "text": "9 ± 1"}}
    page.evaluate("risk => diagram.setRisk(risk)", {"title": "ENS", "delivery_points": worst})

    def drawn():
        return set(page.locator("[data-kind]").evaluate_all("all => all.map(node => node.dataset.name)"))

    far = drawn()
    assert {"E30,3", "G31,9", "E35,20", "P40,12", "P22,33", "E43,40"} <= far
    assert not {"G20,20", "Retired"} & far
    assert len(far) < sum(map(len, grid.values())) / 5
    assert not overlapping_labels(page)
    page.evaluate("diagram.highlight(['G20,20'])")
    assert "G20,20" in drawn()

    page.evaluate("diagram.focusOn('generator', 'G25,25')")
    assert {"G25,25", "G26,26", "P24,24", "E25,25"} <= drawn()
    assert "E30,3" not in drawn()
    assert not overlapping_labels(page)
    item(page, "Generator G26,26").click()
    assert ["toggle", "generator", "G26,26"] in calls(page)


@pytest.mark.slow
def test_every_element_of_rts_24_can_be_hit_in_the_explorer(page):
    grid = promaps.read("rts24")
    with promaps.explore(grid, browser=False, block=False, workers=1) as server:
        page.goto(server.address)
        page.locator('[data-kind="line"][data-status="flow"]').first.wait_for()
        hit = page.locator("#diagram [data-kind]").evaluate_all(
            """all => all.filter(node => [0, -15, 15].some(along => {
                const at = new DOMPoint(node.dataset.kind === "line" ? along : 0, 0)
                    .matrixTransform(node.getScreenCTM());
                return node.contains(document.elementFromPoint(at.x, at.y));
            })).map(node => node.dataset.name)"""
        )
        elements = (*grid.lines, *grid.generators, *grid.loads, *grid.buses)
        assert {each.name for each in elements} - set(hit) == set()
        assert not overlapping_labels(page)
        item(page, "Generator G5").click()
        page.get_by_role("button", name="Generator G5", exact=True, pressed=True).wait_for()
        page.goto("about:blank")
