"""The assumptions that all kinds of result have in common, in plain words.

A brief replaces one of them by giving the same subject, and drops one by giving it no text.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from promaps._numbers import written_out
from promaps._words import counted
from promaps.flow.names import FLOWS
from promaps.grid.grid import Grid, stores
from promaps.results.chronological import ChronologicalResult
from promaps.results.reportable import Reportable
from promaps.results.result import Result
from promaps.results.study import Study, studied_grid
from promaps.studies.compare import Comparison
from promaps.studies.sweep import Sweep
from promaps.view.briefs.runs import shedding, with_kinds

_WITHIN_RATINGS = ", within the lines' ratings"
_FAILURES = "at the case's rates; independent of one another, unless the case ties them together"
_OPERATION = "generation is rescheduled at once; stability and the time to start a unit are left out"


def shared_assumptions(result: Reportable) -> dict[str, str]:
    """By subject. What the result does not tell has no text."""
    grid, settings = _grid_and_settings(result)
    threshold = settings.get("threshold") if "method" in settings else None
    held_out = ", ".join(settings.get("out") or ())
    return {
        "Grid": grid_text(grid) if grid else "",
        "Source": grid.source if grid else "",
        "Demand": _demand_text(grid, settings),
        "Held out": with_kinds(grid, held_out) if grid else held_out,
        "Method": _method_text(settings.get("method")),
        "Flow": flow_text(settings["flow"], grid) if settings.get("flow") in FLOWS else "",
        "Interruption": f"a shortage of more than {written_out(threshold)} of a point's demand"
        if threshold
        else "",
        "Failures": _FAILURES if "method" in settings else "",
        "Operation": _OPERATION if "flow" in settings else "",
        "Shedding": shedding(grid, settings) if "objective" in settings else "",
        "Stores": _stores_text(_main_run(result)),
    }


def _main_run(result: Reportable) -> Any:
    """The run that speaks for a sweep or a comparison. Any other result speaks for itself."""
    if isinstance(result, Sweep):
        return next(iter(result))
    return result.results[result.reference] if isinstance(result, Comparison) else result


def _grid_and_settings(result: Reportable) -> tuple[Grid | None, Mapping[str, Any]]:
    """Some results hold their flow, level and method beside their settings."""
    run = _main_run(result)
    grid = studied_grid(run) if isinstance(run, Study) else getattr(run, "grid", None)
    settings = dict(result.settings.get("supply") or result.settings)  # a feeder has those of its supply
    if isinstance(flow := getattr(run, "flow", None), str):
        settings["flow"] = flow
    if isinstance(result, Comparison):
        settings["method"] = ", ".join(result.results)
    elif isinstance(method := getattr(run, "method", None), str):
        settings["method"] = method
    if not isinstance(result, Study | Sweep):  # a study's own level is an answer, and a sweep has many
        settings["level"] = run.level
    return grid, settings


def grid_text(grid: Grid) -> str:
    parts = {"line": grid.lines, "generator": grid.generators, "delivery point": grid.loads}
    text = ", ".join(counted(len(part), noun) for noun, part in parts.items())
    return f"{text}, {counted(len(stores(grid)), 'store')}" if stores(grid) else text


def _demand_text(grid: Grid | None, settings: Mapping[str, Any]) -> str:
    if settings.get("profile"):
        text = f"hour by hour, from the profile {settings['profile']}"
    elif grid is None:
        text = "that of the case"
    elif grid.operating_states and "method" in settings:
        shares = (
            f"{each.name} for {written_out(100 * each.share, 3)} % of the year"
            for each in grid.operating_states
        )
        text = ", ".join(shares)
    elif grid.operating_states:
        text = "that of the case's operating states"
    else:
        total_mw = sum(load.demand_mw for load in grid.loads if load.in_service)
        text = f"constant; the case has {written_out(total_mw)} MW"
    level = settings.get("level", 1)
    return text if level == 1 else f"{text}; times {level:g}"


def _stores_text(run: Reportable) -> str:
    """A study says in its own notes what it does with them."""
    if not isinstance(run, Result) or not stores(run.grid):
        return ""
    if not isinstance(run, ChronologicalResult):
        return "storage and demand response are left out; the chronological method counts them"
    return (
        "their charge is followed through time; they know no future, discharge only to prevent a shortage, "
        "and recharge as soon as they can"
    )


def _method_text(method: str | Mapping[str, Any] | None) -> str:
    """The settings name a method by its class.

    >>> _method_text({"name": "StateSampling", "seed": 0})
    'state sampling'
    """
    if not isinstance(method, Mapping):
        return method or ""
    if method["name"] == "Auto":
        return "chosen by promaps to suit the size of the grid"
    return re.sub(r"(?<=.)(?=[A-Z])", " ", method["name"]).lower()


def flow_text(flow: str, grid: Grid | None) -> str:
    """What the flow model assumes. It keeps within the ratings only where there are any."""
    text = FLOWS[flow]
    if grid is None or flow == "copperplate":
        return text
    lines = [line for line in grid.lines if line.in_service]
    rated = sum(math.isfinite(line.capacity_mw) for line in lines)
    if 0 < rated == len(lines):
        return text
    text = text.replace(_WITHIN_RATINGS, "")
    if not rated:
        return f"{text}; no line has a rating, so none limits the flow"
    return (
        f"{text}; a rating is given for only {rated:,} of {len(lines):,} lines, and the others have no limit"
    )
