"""What the briefs of reserve, capability and what-if share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from promaps._words import ERROR
from promaps.results.interval import ErrorKind, Interval
from promaps.results.study import Study
from promaps.view.known_digits import figure_text

from .parts import ShownColumn, text_column

if TYPE_CHECKING:
    import pandas as pd


def error_kind(study: Study, table: pd.DataFrame) -> ErrorKind:
    """What the low and high ends mean in a study, from a table that has standard errors if it was sampled."""
    if any(str(name).startswith((ERROR, "estimated_")) for name in table.columns):
        return ErrorKind.SAMPLED
    by_cuts = study.settings.get("method", {}).get("name") == "MinimalCuts"
    return ErrorKind.APPROXIMATE if by_cuts else ErrorKind.BOUNDED


def rank_column(ranking: pd.DataFrame) -> ShownColumn:
    """The ranks that the errors leave possible."""
    ends = zip(ranking["first_rank"], ranking["last_rank"], strict=True)
    return text_column("Rank", [f"{first}" if first == last else f"{first}-{last}" for first, last in ends])


def money_text(amount: Interval | float, currency: str) -> str:
    return f"{figure_text(amount)} {currency}".rstrip()


def whether_it_pays(net_benefit: Interval) -> str:
    if net_benefit.sign_unknown:
        return "may or may not pay"
    return "pays" if net_benefit.value > 0 else "does not pay"
