"""The page itself, and its plain form for what is not one assessment."""

from functools import partial
from importlib.resources import files
from typing import Any

import promaps
from promaps import plot
from promaps.errors import LimitError
from promaps.plot.diagram import size_of

from ..result_tables import Plain, sheets
from .assessment import sections
from .markup import Markup, joined, picture, table, tag

_HEAD = (
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def report(subject: Any, data: Plain) -> str:
    """`data` is the document of `subject`."""
    assessed = isinstance(subject, promaps.Result)
    title = f"{data['case'] or 'Grid'}: {'reliability of supply' if assessed else data['kind']}"
    body = sections(subject) if assessed else [_plot(subject), *_tables(data)]
    style = Markup(files(__package__).joinpath("style.css").read_text("utf-8"))
    head = tag("head", Markup(_HEAD), tag("title", title), tag("style", style))
    foot = tag("p", f"Made with promaps {promaps.__version__}.", class_="quiet")
    return (
        "<!DOCTYPE html>\n" + tag("html", head, tag("body", tag("h1", title), *body, foot), lang="en") + "\n"
    )


def _plot(subject: Any) -> str:
    try:
        if isinstance(subject, promaps.Delivery):
            return picture(partial(plot.single_line, subject), size_of(subject.grid), "Flows and shortages")
    except LimitError:
        return ""
    if isinstance(subject, promaps.Sweep):
        return picture(partial(plot.sweep_curves, subject), (8, 4.5), "ENS against the demand level")
    if isinstance(subject, promaps.Comparison):
        return picture(partial(plot.method_bars, subject), (8, 4.5), "ENS by method")
    return ""


def _tables(data: Plain) -> list[str]:
    parts: list[str] = []
    for name, (header, *rows) in sheets(data).items():
        texts = [i for i in range(len(header)) if any(isinstance(row[i], str) for row in rows)]
        order = texts + [i for i in range(len(header)) if i not in texts]
        cells = (["" if row[i] is None else row[i] for i in order] for row in rows)
        shown = table([header[i].replace("_", " ") for i in order], cells, len(texts))
        parts.append(joined([tag("h2", name.replace("_", " ").capitalize()), shown]))
    return parts
