"""What lies behind the energy not supplied."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from promaps._words import ERROR, counted, first_few
from promaps.results.interval import ErrorKind, Interval, interval_around
from promaps.studies.causes import Causes
from promaps.view.known_digits import figure_text, share_text
from promaps.view.labels import ColumnHeading
from promaps.view.plot.ranked import ranked_bars, ranked_inches

from .cut_short import answer_with_advice
from .outage_names import few_outages
from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column
from .worst import is_in_doubt, rivals_of

if TYPE_CHECKING:
    import pandas as pd

_LEAST_PERCENT = 0.01
_MOST_NAMED = 3  # units, in the answer
_WORTH_NAMING = 0.05  # a share of the ENS


def brief(study: Causes) -> Brief:
    units = study.units
    lines = study.lines[study.lines["at_limit_probability"] > 0]
    cuts = study.cuts.set_index("cut").rename(index={"": "nothing out"})
    importances = ["unavailability", "birnbaum_mwh_per_year", "fussell_vesely", "risk_achievement"]
    more = [
        _table("Critical cuts", "Cut", cuts),
        _table("Lines that hold back supply", "Line", lines),
        _table("Each unit's importance", "Unit", units, importances),
        _table("How the ENS follows each unit's data", "Unit", study.sensitivities),
    ]
    has_shares = study.ens_mwh_per_year > 0 and len(units) > 0
    return Brief(
        subject="causes of the energy not supplied",
        answer=answer_with_advice(study, _answer(study, cuts, lines)),
        table=_shares(units) if has_shares else None,
        more=[table for table in more if table],
        charts=_charts(units, cuts) if has_shares else [],
        assumptions=_assumptions(study),
        basis=_basis(study),
        notes=study.notes,
    )


def _intervals(table: pd.DataFrame, name: str) -> list[Interval]:
    errors = table.get(ERROR + name, [None] * len(table))
    return [interval_around(value, error) for value, error in zip(table[name], errors, strict=True)]


def _by_row(table: pd.DataFrame, name: str) -> dict[str, Interval]:
    return dict(zip(table.index, _intervals(table, name), strict=True))


def _percents(table: pd.DataFrame, name: str) -> list[Interval]:
    return [each.scaled(100) for each in _intervals(table, name)]


def _total(study: Causes) -> Interval:
    ens, left_out = study.ens_mwh_per_year, study.left_out_ens_mwh_per_year
    if left_out:
        return Interval(ens, ens, ens + left_out, ErrorKind.BOUNDED)
    total = interval_around(ens, study.standard_error_ens_mwh_per_year)
    return Interval(ens, max(total.low, 0.0), total.high, total.kind)


def _cut_ens(cuts: pd.DataFrame) -> str:
    """The column by which the cuts are ranked."""
    return "cut_ens_mwh_per_year" if "cut_ens_mwh_per_year" in cuts else "ens_mwh_per_year"


def _answer(study: Causes, cuts: pd.DataFrame, lines: pd.DataFrame) -> str:
    who = study.case if study.delivery_point is None else f"{study.delivery_point} in {study.case}"
    total = f"{figure_text(_total(study))} MWh/yr"
    if not study.ens_mwh_per_year > 0:
        return f"No state was found in which {who} goes short, so there is no cause to name (ENS {total})."
    shares = _by_row(study.units, "share")
    if study.nothing_out_share > 0:
        intact = interval_around(study.nothing_out_share, study.standard_error_nothing_out_share)
        shares["a shortage with nothing out"] = intact
    sentences = [f"{who} loses {total}.", _largest_shares(shares)]
    if len(cuts):
        which = "Of the cuts found, the one" if study.method == "sampling" else "The cut"
        verb = "seems to be" if is_in_doubt(_by_row(cuts, _cut_ens(cuts))) else "is"
        sentences.append(f"{which} that takes most energy {verb} {few_outages(cuts.index[0])}.")
    if len(lines):
        verb = "seems to be" if is_in_doubt(_by_row(lines, "at_limit_probability")) else "is"
        sentences.append(f"The line that is most often at its limit {verb} {lines.index[0]}.")
    return " ".join(sentences)


def _largest_shares(shares: Mapping[str, Interval]) -> str:
    first, *others = sorted(shares, key=lambda name: -shares[name].value)[:_MOST_NAMED]
    named = [first, *(name for name in others if shares[name].value >= _WORTH_NAMING)]
    causes = ", ".join(f"{name} ({share_text(shares[name])})" for name in named)
    weakest = min(named, key=lambda name: shares[name].low)
    rivals = [name for name in rivals_of(weakest, shares) if name not in named]
    if not any(shares[weakest].width or shares[name].width for name in rivals):
        return f"The largest {'shares are' if named[1:] else 'share is'} {causes}."
    if shares[first].sign_unknown:
        return "The errors are too wide to tell which units cause most of that."
    largest = "shares seem" if named[1:] else "share seems"
    return f"The largest {largest} to be {causes}, but {first_few(rivals, _MOST_NAMED)} may have as much."


def _shares(units: pd.DataFrame) -> ShownTable:
    def percent(name: str, words: str) -> ShownColumn:
        return ShownColumn(ColumnHeading(words, "%"), _percents(units, name), least=_LEAST_PERCENT)

    columns = [
        text_column("Unit", units.index),
        percent("share", "Share"),
        figure_column("ens_mwh_per_year", _intervals(units, "ens_mwh_per_year")),
        percent("fussell_vesely", "Saved if perfect"),
    ]
    return ShownTable("Each unit's share of the energy not supplied", columns)


def _table(title: str, label: str, table: pd.DataFrame, names: list[str] | None = None) -> ShownTable:
    names = names or [name for name in table.columns if not name.startswith(ERROR)]
    figures = [figure_column(name, _intervals(table, name)) for name in names]
    return ShownTable(title, [text_column(label, table.index), *figures])


def _charts(units: pd.DataFrame, cuts: pd.DataFrame) -> list[Chart]:
    draw = partial(ranked_bars, list(units.index), _percents(units, "share"), "Share of the ENS (%)")
    charts = [Chart("The units with the largest shares", draw, ranked_inches(len(units)))]
    if len(cuts):
        draw = partial(ranked_bars, list(cuts.index), _intervals(cuts, _cut_ens(cuts)), "ENS (MWh/yr)")
        charts.append(Chart("The cuts that take most energy", draw, ranked_inches(len(cuts))))
    return charts


def _basis(study: Causes) -> str:
    basis = f"Method: {study.method}, over {counted(study.states, 'state')}, with {study.flow} flow."
    if study.left_out_ens_mwh_per_year:
        most = figure_text(study.left_out_ens_mwh_per_year)
        basis += f" The shares are those of these states; all others add at most {most} MWh/yr."
    return basis


def _assumptions(study: Causes) -> dict[str, str]:
    return {
        "Method": _basis(study).removeprefix("Method: "),
        "Share": "The ENS that a unit adds as the units become fallible one by one, averaged over all orders "
        "(its Shapley value). The shares sum to 100 %.",
        "Saved if perfect": "The share of the ENS that would go if the unit never failed. These overlap.",
    }
