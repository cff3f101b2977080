"""Prints any study, and writes it to --output."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING

from promaps._labels import heading

from .output import save_output
from .streams import print_json, printable
from .terminal import number, show_notes, show_table, show_text

if TYPE_CHECKING:
    from promaps.results.study import Study

_MOST_ROWS = 40


def show_study(args: Namespace, study: Study, titles: Mapping[str, str] | None = None) -> None:
    """`titles` gives the tables to print, in order, each with its heading; by default all are printed."""
    save_output(args.output, study)
    data = study.to_dict()
    if args.json:
        print_json(data)
        return
    show_text(f"{study.case}: {study.kind}")
    for name in study._figures():
        words, unit = heading(name, printable(study.currency))
        show_text(f"{words}: {_cell(data[name])} {unit}")
    for name, title in (titles or {name: heading(name)[0] for name in study._tables()}).items():
        if rows := data.get(name):
            columns = list(rows[0])
            labels = max(
                (i + 1 for i, c in enumerate(columns) if any(isinstance(r[c], str) for r in rows)), default=1
            )
            more = f" ({_MOST_ROWS} of {len(rows):,} rows; --json and --output have all)" * (
                len(rows) > _MOST_ROWS
            )
            headers = [_header(column, printable(study.currency)) for column in columns]
            show_table(
                title + more, headers, [[*map(_cell, row.values())] for row in rows[:_MOST_ROWS]], labels
            )
    show_notes(study.notes)


def _header(name: str, currency: str) -> str:
    words, unit = heading(name, currency)
    first, _, last = words.rpartition(" ")
    return "\n".join(filter(None, [first, last, unit] if len(words) > 11 else [words, unit]))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float | None) else str(value)
