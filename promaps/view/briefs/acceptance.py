"""Whether each delivery point stays under its acceptance curve."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from promaps._words import counted, first_few
from promaps.studies.acceptance import Acceptance, worst_first
from promaps.studies.ranking import intervals_from_ends
from promaps.view.known_digits import figure_text
from promaps.view.plot.expected import acceptance_curves

from .parts import Brief, Chart, ShownColumn, ShownTable, figure_column, text_column

if TYPE_CHECKING:
    import pandas as pd

_SHORTAGE = "ENS over the hours of the year and the point's peak demand"


def brief(study: Acceptance) -> Brief:
    worst = worst_first(study)
    accepted_to = study.delivery_points["accepted_to_level"][worst.index]
    columns = [
        *_columns(study, worst),
        figure_column("level", map(_level, accepted_to), words="Accepted to level"),
    ]
    caption = "Each point at the first level that is rejected, or else where it comes nearest to its curve."
    unjudged = [note for note in study.notes if note.startswith(("Without a curve", "Undecided"))]
    return Brief(
        subject="acceptance",
        answer=_answer(study, worst),
        table=ShownTable("Verdicts", columns, caption=caption),
        more=[ShownTable("Every level", _columns(study, study.curves.reset_index("level")))],
        charts=[Chart("Expected shortage beside the acceptance curve", partial(acceptance_curves, study))],
        assumptions={
            "Shortage": _SHORTAGE,
            "Levels": "all demands are scaled together, and only the levels in the table are judged",
        },
        basis=" ".join([f"With {study.settings['flow']} flow. The shortage is the {_SHORTAGE}.", *unjudged]),
        notes=study.notes,
    )


def _level(level: float) -> str:
    return f"{level:g}" if level >= 0 else "none"


def _columns(study: Acceptance, rows: pd.DataFrame) -> list[ShownColumn]:
    return [
        text_column("Point", rows.index),
        text_column("Verdict", rows["verdict"]),
        figure_column("level", map(_level, rows["level"])),
        figure_column("shortage_pu", intervals_from_ends(rows, "shortage_pu", study.error_kind)),
        figure_column("accepted_pu", rows["accepted_shortage_pu"].tolist()),
    ]


def _answer(study: Acceptance, worst: pd.DataFrame) -> str:
    rejected, undecided = (list(worst.index[worst["verdict"] == each]) for each in ("rejected", "undecided"))
    points = counted(len(worst), "delivery point")
    if rejected:
        verdict = f"The curve is broken at {len(rejected):,} of {points}"
        verdict += f", and may be at {len(undecided):,} more." if undecided else "."
    elif undecided:
        verdict = f"No point is rejected, but the error leaves {first_few(undecided)} undecided."
    else:
        verdict = f"The curve is met at every level, at {len(worst):,} of {points}."
    first = worst.iloc[0]
    shortage = figure_text(intervals_from_ends(worst, "shortage_pu", study.error_kind)[0])
    return (
        f"{verdict} The {'first to break it' if rejected else 'nearest to it'} is {worst.index[0]}: at level "
        f"{first['level']:g} its expected shortage is {shortage} pu, where "
        f"{figure_text(float(first['accepted_shortage_pu']))} is accepted."
    )
