"""What Jupyter shows. Every name is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def displayed(
    title: str, tables: Mapping[str, pd.DataFrame | pd.Series[Any]], notes: Iterable[str] = ()
) -> str:
    """The classes keep Jupyter from reading a $ as the start of a formula."""
    import pandas as pd

    parts = [f"<p><b>{escape(title)}</b></p>"]
    for name, table in tables.items():
        parts += [f"<p>{escape(name)}</p>"] * bool(name)
        parts.append(
            pd.DataFrame(table).to_html(max_rows=60, float_format="{:.5g}".format, na_rep="", border=0)
        )
    parts += [f"<p><small>{escape(note)}</small></p>" for note in notes]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
