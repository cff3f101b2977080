"""The explorer, from a click to its answer."""

import json
import os
import shutil
import statistics
import sys
import time
from collections.abc import Sequence
from http.client import HTTPConnection
from typing import TYPE_CHECKING, NamedTuple

import promaps
from promaps import Explorer, Grid

from .baseline import unit_seconds
from .grids import matpower_case
from .measure import against, table

if TYPE_CHECKING:
    from playwright.sync_api import Page

_CLICKS = 5  # each on another line, so that no answer is one that the server has kept
_SNAPSHOT_SAMPLES = 20_000
_PATIENCE_MS = 300_000
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ("--disable-gpu", "--disable-background-networking", "--disable-component-update")

# The page's own clock runs from the release of the button to the end of the frame that shows each answer.
_STOPWATCH = """(name) => {
  const text = (selector) => document.querySelector(selector)?.textContent ?? "";
  const isShown = {
    flows: () => text("#state-answer").includes(`${name} out`),
    risk: () => /\\d/.test(text("#year tbody tr > :last-child")),
  };
  window.seconds = {};
  addEventListener("pointerup", (click) => {
    for (const [answer, shown] of Object.entries(isShown)) {
      const stop = () => (window.seconds[answer] = (performance.now() - click.timeStamp) / 1000);
      const look = () => (shown() ? setTimeout(stop) : requestAnimationFrame(look));
      setTimeout(() => requestAnimationFrame(look));
    }
  }, { once: true, capture: true });
}"""

# The middle one of the places on the wire at which the line is on top, and so takes the click.
_PLACE = """(name) => {
  const selector = `[data-kind="line"][data-name="${name}"]`;
  const path = document.querySelector(`#diagram ${selector} .dg-wire`);
  const places = [];
  for (let share = 0.1; path && share < 0.9; share += 0.02) {
    const { x, y } = path.getPointAtLength(share * path.getTotalLength()).matrixTransform(path.getScreenCTM());
    const pixel = [Math.round(x), Math.round(y)];
    if (document.elementFromPoint(...pixel)?.closest(selector)) places.push(pixel);
  }
  return places[Math.floor(places.length / 2)];
}"""


class Waits(NamedTuple):
    """Seconds from the click."""

    flows: float
    risk: float  # to the first figure over the year, with its interval


def explore() -> None:
    """From a click that takes a line out to the flows, and to the first risk figure; and online use."""
    large = promaps.read(matpower_case("case_ACTIVSg2000"), typical_rates=True)
    promaps.assess(large, promaps.StateSampling(max_samples=2))  # so that the flow kernel is compiled
    rows = [
        *_rows("rts24", promaps.read("rts24"), Waits(flows=40, risk=350)),
        *_rows("case_ACTIVSg2000", large, Waits(flows=200, risk=0)),
    ]
    table(["case", "answer", "HTTP alone, ms", "on the page, ms", "time", "target"], rows)
    rows = [_snapshots("rts73", promaps.read("rts73")), _snapshots("case_ACTIVSg2000", large)]
    table(["case", "first snapshot, s", "with another line down", "the same, an hour further"], rows)


def _snapshots(case: str, grid: Grid) -> list[str]:
    """Later snapshots against the first, which has no solved states to find. All draw equally many samples."""
    first, second = (line.name for line in grid.lines[:2])
    promaps.deliver(grid)  # so that the first has its factorisation too
    seconds = []
    with promaps.explore(
        grid, promaps.Auto(max_samples=_SNAPSHOT_SAMPLES), browser=False, block=False
    ) as server:
        for snapshot in ({"down": [first]}, {"down": [second]}, {"down": [second], "hours": 25}):
            connection = HTTPConnection("127.0.0.1", server.port)
            start = time.perf_counter()
            connection.request("POST", f"/api/snapshot?token={server.token}", json.dumps(snapshot))
            assert "system" in json.load(connection.getresponse())
            seconds.append(time.perf_counter() - start)
            connection.close()
    return [case, f"{seconds[0]:.1f}", *(f"{later / seconds[0]:.2f} × the first" for later in seconds[1:])]


def _rows(case: str, grid: Grid, target_units: Waits) -> list[list[str]]:
    """The lines are the most loaded, whose loss changes the dispatch most. A target of 0 is none."""
    loading = promaps.deliver(grid).loading.reindex([line.name for line in grid.lines])
    lines = loading.nlargest(_CLICKS).index.tolist()
    with promaps.explore(grid, browser=False, block=False) as server:
        by_http = [_by_http(server, line) for line in lines]
    with promaps.explore(grid, browser=False, block=False) as server:
        on_page = _in_browser(server, lines)
    rows = []
    for place, answer in enumerate(("flows", "first risk figure")):
        http, page = (statistics.median(waits[place] for waits in each) for each in (by_http, on_page))
        units, target = page / unit_seconds(), target_units[place]
        cells = (
            against(f"{case}: {answer}", units, target, "units") if target else [f"{units:,.0f} units", "-"]
        )
        rows.append([case, answer, f"{http * 1e3:,.0f}", f"{page * 1e3:,.0f}", *cells])
    return rows


def _by_http(server: Explorer, line: str) -> Waits:
    connection = HTTPConnection("127.0.0.1", server.port)
    headers = {"Authorization": f"Bearer {server.token}", "Content-Type": "application/json"}
    body = json.dumps({"out": [line]})
    start = time.perf_counter()
    connection.request("POST", "/api/state", body, headers)
    assert json.load(connection.getresponse())["flow_mw"][line] == 0
    flows = time.perf_counter() - start
    connection.request("POST", "/api/risk", body, headers)
    with connection.getresponse() as parts:
        assert "result" in next(part for part in map(json.loads, parts) if part["part"] == "year")
    risk = time.perf_counter() - start
    connection.close()
    return Waits(flows, risk)


def _in_browser(server: Explorer, lines: Sequence[str]) -> list[Waits]:
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, [os.environ.get("PROMAPS_CHROMIUM", ""), *_BROWSERS])), None)
    if path is None:
        sys.exit("no Chromium is on PATH; install one, or name it in PROMAPS_CHROMIUM")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_QUIET) as browser,
    ):
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(_PATIENCE_MS)
        page.goto(server.address)
        return [_click(page, line) for line in lines]


def _click(page: "Page", line: str) -> Waits:
    """On a page that shows the base case's final figures. The search brings a hidden line into view."""
    page.locator("#state-answer", has_text="nothing out").wait_for()
    page.locator('#risk[aria-busy="false"]').wait_for()
    if not page.evaluate(_PLACE, line):
        page.get_by_role("combobox", name="Search").fill(line)
        page.keyboard.press("Enter")
    page.wait_for_timeout(1000)  # for the view to come to rest
    place = page.evaluate(_PLACE, line)
    assert place, f"other elements hide {line}"
    page.evaluate(_STOPWATCH, line)
    page.mouse.click(*place)
    page.wait_for_function("() => window.seconds.flows && window.seconds.risk", polling=200)
    page.locator("#reset").click()
    return Waits(**page.evaluate("window.seconds"))
