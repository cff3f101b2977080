"""Figures are written out, in sentences, in tables and on axes. Only a tiny probability has an exponent."""

import re

import pytest
from matplotlib.figure import Figure

import promaps
import promaps.plot
from promaps import Generator, Grid, Line, Load
from promaps.results.interval import ErrorKind, Interval
from promaps.view.briefs import brief_of
from promaps.view.briefs.parts import ShownTable, figure_column
from promaps.view.known_digits import figure_text
from promaps.view.plot.planning import risk_curves
from promaps.view.plot.style import prepared
from promaps.view.report import report

FAILS = {"failure_rate_per_year": 2, "repair_hours": 43.8}  # out for 1 / 101 of the time


def grid(mw=10, lines=1):
    feeders = [Line(f"L{n}", "A", "B", 2 * mw + n, **FAILS) for n in range(lines)]
    return Grid(feeders, [Generator("G", "A", 2 * mw)], [Load("D", "B", mw)])


def labels(axis):
    axis.figure.draw_without_rendering()
    assert axis.get_offset_text().get_text() == ""
    return [label.get_text() for label in axis.get_ticklabels(which="both") if label.get_text()]


def test_a_loose_reference_is_described_without_an_exponent():
    weak = Line("weak", "A", "C", 5, **FAILS)
    loads = [Load("D", "B", 1000), Load("small", "C", 1)]
    lopsided = Grid([*grid(1000, lines=2).lines, weak], grid(1000).generators, loads)
    comparison = promaps.compare(lopsided, [promaps.Truncated(max_order=1), promaps.MinimalCuts()])
    (percent,) = re.findall(r"proven to within ([\d,]+) %", brief_of(comparison).basis)
    width = comparison.results[comparison.reference].bounds.tolerance
    assert width > 1
    assert float(percent.replace(",", "")) == pytest.approx(100 * width, rel=0.05)


def test_only_a_probability_has_an_exponent():
    table = ShownTable("", [figure_column(name, [2.5e-7]) for name in ("probability", "ens_mwh_per_year")])
    assert table.rows() == [["2.500e-07", "0.0000002500"]]
    assert figure_text(2.5e-5) == "0.00002500"


def test_a_page_writes_out_its_assumptions():
    page = report(promaps.causes(grid(2e6), threshold=1e-5))
    assert "the case has 2,000,000 MW" in page
    assert "more than 0.00001 of" in page


def test_an_axis_of_millions_has_no_factor_in_its_corner():
    ax = promaps.plot.index_bars(promaps.assess(grid(1e5)), ax=Figure().add_subplot())
    assert labels(ax.xaxis)[:3] == ["0", "2,500,000", "5,000,000"]  # the ENS is 8,673,267 MWh a year


def test_a_narrow_or_tiny_axis_has_no_offset():
    ax = prepared(Figure().add_subplot())
    ax.set(xlim=(0, 4e-6), ylim=(0.99999, 1))
    assert "0.000002" in labels(ax.xaxis)
    assert "0.999994" in labels(ax.yaxis)


def test_a_logarithmic_axis_is_written_out():
    curve = {level: Interval(risk, risk, risk, ErrorKind.EXACT) for level, risk in {0.5: 0.1, 1: 1e3}.items()}
    ax = risk_curves({"Base": curve}, "Risk", limit=10, level=0.8, ax=Figure().add_subplot())
    assert {"0.1", "10", "1,000"} <= set(labels(ax.yaxis))
