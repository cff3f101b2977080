"""The HTML report, read as text and shown in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import promaps
import promaps.plot
from promaps import Generator, Grid, Line, Load
from promaps.cli import main
from promaps.studies.main_states import main_states
from unit_models import UnitModel

ODD = "<img src=x onerror=alert(1)> $\\x$ &amp; 北"
FAILS = {"failure_rate_per_year": 2, "repair_hours": 10}
PROBE = """<script>
const shown = () => [...document.querySelectorAll(".view")].filter(view => view.offsetHeight);
const views = [...document.querySelectorAll("label")].map(label => {
  label.click();
  return shown().map(view => [view.querySelector("h3").textContent, view.querySelector("svg").textContent]);
});
const loaded = performance.getEntriesByType("resource").length + document.images.length;
const overflow = document.documentElement.scrollWidth - innerWidth;
document.body.textContent = JSON.stringify({views, loaded, overflow});
</script>"""


def odd():
    lines = [Line(name, ODD, "b", 40, **FAILS) for name in (f"{ODD} line", "spare")]
    lines[1] = replace(lines[1], capacity_mw=50)
    return Grid(lines, [Generator("G", ODD, 100)], [Load(ODD, "b", 60)], name=ODD, notes=[ODD], currency=ODD)


def page(subject, folder):
    promaps.save(subject, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def test_choosing_a_contingency_in_chromium(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    text = page(promaps.assess(odd()), tmp_path)
    # The page forbids scripts, so the probe runs in a copy without that policy.
    (tmp_path / "probe.html").write_text(re.sub("<meta http-equiv[^>]*>", "", text) + PROBE, encoding="utf-8")
    flags = (
        "--headless --disable-gpu --disable-background-networking --disable-component-update --no-first-run"
    )
    flags += " --no-sandbox" * (os.name == "posix" and os.getuid() == 0)
    words = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    dom = subprocess.run(
        [*words, (tmp_path / "probe.html").as_uri()], capture_output=True, timeout=120
    ).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom.decode(), re.DOTALL)[1]))
    assert seen["loaded"] == 0
    assert seen["overflow"] <= 0
    (risk,), (spare,), (line,), (both,) = seen["views"]  # one view at a time
    assert (risk[0], spare[0], line[0]) == ("Risk over the year", "Out: spare", f"Out: {ODD} line")
    assert ODD[:16] in risk[1]
    for (_, diagram), mw in ((spare, 20), (line, 10), (both, 60)):
        assert f"{mw} MW short" in diagram


@pytest.mark.parametrize(
    ("method", "word"),
    [
        (promaps.Truncated(max_order=1), "proven range"),
        (promaps.MinimalCuts(), "approximate"),
        (promaps.StateDuration(max_samples=50), "95 % confidence"),
    ],
)
def test_the_page_stands_alone_and_gives_its_error(tmp_path, method, word):
    text = page(promaps.assess(odd(), method), tmp_path)
    assert word in text
    assert "20 MW short" in text
    assert not re.search(r"<(script|img|link|iframe)", text)
    assert {target[0] for target in re.findall(r'(?:href="|url\()([^")]*)', text)} == {"#"}


def test_the_page_opens_with_the_answer_and_shows_the_months(tmp_path):
    result = promaps.assess(promaps.read("opal"), profile=promaps.read_profile("rts"))
    text = page(result, tmp_path)
    assert text.index("The worst point is L2") < text.index("<svg")
    assert f'<td>Dec</td><td class="n">{result.by_month().ens_mwh_per_year[12]:.2f}<' in text
    assert "Indices for a regulator" in text
    assert "<image" not in text


def test_a_shortage_with_nothing_out_is_the_main_cause(tmp_path):
    result = promaps.assess(promaps.read("opal"), out=["2"])
    text, share = (
        page(result, tmp_path),
        40 * 8760 / 4 / result.system["ens_mwh_per_year"],
    )  # 40 MW at heavy load
    assert re.search(r"short with nothing out.*?(\d+) %", text)[1] == f"{100 * share:.0f}"
    assert "Out: line 3" in text


def test_a_sample_finds_the_main_states_of_the_exact_run():
    grid = promaps.read("rbts")
    methods = promaps.Truncated(), promaps.StateSampling(max_samples=100)
    listed, sampled = (main_states(promaps.assess(grid, method), 4) for method in methods)
    assert {s.out for s in sampled.states} == {s.out for s in listed.states}
    line = next(s for s in sampled.states if s.out == "L9")
    assert line.ens == pytest.approx(20 * 8760 / 877)  # 20 MW, for 10 hours once a year
    assert line.delivery.shortage_mw["D6"] == pytest.approx(20)
    for name, share in listed.shares.items():
        assert abs(sampled.shares[name] - share) < 4 * sampled.errors[name] < 0.04


@pytest.mark.slow
def test_a_large_grid_shows_its_worst_points_and_no_sweep(tmp_path):
    lines = [Line(f"L{i}", "hub", f"B{i}", 999, **FAILS) for i in range(1, 521)]
    loads = [Load(f"D{i}", f"B{i}", i) for i in range(1, 521)]
    grid = Grid(lines, [Generator("G", "hub", 1e6)], loads)
    result = promaps.assess(grid, promaps.StateSampling(max_samples=500), workers=1)
    text = page(result, tmp_path)
    assert len(text) < 1_000_000
    assert len(re.findall("<h3>Around D", text)) == 4
    assert "These 30 of the 520 points" in text
    assert "The sweep is left out" in text
    assert "95 % confidence" in text
    assert re.findall(r"<h3>Out: (\w+)", text) == [f"L{i}" for i in range(520, 512, -1)]
    names = [label.get_text() for label in promaps.plot.index_bars(result, "probability").get_yticklabels()]
    assert names == list(result.delivery_points.ens_mwh_per_year.nlargest(30).index)


@pytest.mark.parametrize(
    "command", ["state opal", "compare opal", "sweep opal --levels 1,2", "adequacy rbts"]
)
def test_other_results_become_tables(command, tmp_path):
    assert main([*command.split(), "--output", str(tmp_path / "page.html")]) == 0
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<table>" in text
    assert "<svg" in text


def test_jupyter_shows_tables_with_names_as_text():
    grid = odd()
    result = promaps.assess(grid, promaps.Truncated(max_order=1))
    model = promaps.markov.MarkovModel([[-1, 2], [1, -2]], [ODD, "b"])
    unit = UnitModel({ODD: 1}, {})
    named = grid, result, result.bounds, promaps.deliver(grid), promaps.causes(grid), model, unit
    for subject in (*named, promaps.sweep(grid, [1]), promaps.compare(grid)):
        shown = subject._repr_html_()
        assert "<table" in shown
        assert "<img" not in shown
        assert "&lt;img" in shown or subject not in named


def test_jupyter_rounds_bounds_outwards():
    bounds = promaps.assess(promaps.read("opal"), promaps.Truncated(max_order=2)).bounds
    _, at_least, at_most = bounds._repr_html_().split("<table")

    def figures(table):
        return [float(cell.replace(",", "")) for cell in re.findall(r"<td>([^<]+)</td>", table)]

    for text, end, sign in ((at_least, bounds.low, 1), (at_most, bounds.high, -1)):
        exact = end.table().stack().dropna()
        assert all(0 <= sign * (x - shown) <= 1e-4 * x for shown, x in zip(figures(text), exact, strict=True))


def test_every_page_words_the_same_assumptions_alike(tmp_path):
    grid, options = odd(), {"out": ["spare"], "workers": 1}
    for study in (promaps.loading(grid, **options), promaps.capability(grid, limit=9000, **options)):
        text = page(study, tmp_path)
        assert text.count("constant; the case has 60 MW") == 1
        assert "Held out</th><td>spare<" in text
        assert "Shedding</th><td>load is shed where its interruption cost is lowest" in text


def test_a_table_of_acceptance_is_kept_on_one_sheet(tmp_path):
    levels = [step / 30 for step in range(1, 31)]
    study = promaps.acceptance(odd(), [(0, 0), (1, 0.5)], levels=levels, workers=1)
    text = page(study, tmp_path)
    assert re.search(r'<div class="short">\s*<h3>Every level</h3>', text)
    assert re.search(r"\.short,[^{]*\{ break-inside: avoid", text)
