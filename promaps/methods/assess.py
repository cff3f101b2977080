"""The main verb."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

from promaps.errors import InputError
from promaps.flow.choose import flow_model
from promaps.flow.profit import Profit
from promaps.grid import Grid
from promaps.grid.conditions import check_level, conditions
from promaps.results.result import Result

from .auto import Auto
from .problem import Method, Problem
from .workers import Progress, Workers


def assess(
    grid: Grid,
    method: Method | None = None,
    *,
    flow: str | None = None,
    level: float = 1.0,
    out: Iterable[str] = (),
    objective: Profit | None = None,
    solver: str = "fast",
    threshold: float = 1e-6,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """How often, how long and how badly each delivery point of `grid` goes short.

    Without a `method`, one that fits is chosen, and the result's notes say why.
    """
    raise NotImplementedError
