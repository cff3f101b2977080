"""The largest demand that meets a criterion, and the load-carrying capability of an addition."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from promaps.errors import InputError, nearest
from promaps.grid import Grid, Profile
from promaps.grid.conditions import conditions, peak_demand
from promaps.grid.elements import Element
from promaps.grid.grid import check_grid
from promaps.methods.problem import Method
from promaps.results.indices import ADDITIVE
from promaps.results.study import Study

from .intervals import (
    COST,
    Interval,
    check_amount,
    interval,
    names,
    refuse_level,
    run_notes,
)
from .sweep import sweep
from .what_if import warn_of_stray_buses

if TYPE_CHECKING:
    import pandas as pd

_SCAN_STEPS = 16  # up to the level at which the peak demand equals the installed capacity
_BEYOND = (1.1, 1.25, 1.5, 2, 4, 16, 1000)  # multiples of that level
_PARTS = 4  # into which a round cuts a bracket
_RESOLUTION = 1e-4  # of the peak demand
_COUNTING = ("frequency_per_year", "interrupted_mw_per_year")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Capability(Study):
    """`level` is the highest found to meet the criterion: 0 if no demand does, and inf if every level tried does.

    `grids` has a row for the base and one with the addition; `curve` has every level that was tried.
    The load-carrying capability and its ends are None without an addition.
    """

    kind: ClassVar[str] = "capability"

    criterion: str
    level: float
    demand_mw: float
    load_carrying_capability_mw: float | None
    low_load_carrying_capability_mw: float | None
    high_load_carrying_capability_mw: float | None
    grids: pd.DataFrame
    curve: pd.DataFrame


def capability(
    grid: Grid,
    index: str,
    limit: float,
    method: Method | None = None,
    *,
    delivery_point: str | None = None,
    addition: Grid | Element | Sequence[Element] | None = None,
    resolution_mw: float | None = None,
    **options: Any,
) -> Capability:
    """How far every demand can be scaled before `index`, of the system or a `delivery_point`, passes `limit`.

    Risk rises in steps and may fall again, so this is the first crossing on the way up among the levels tried.
    It is found to `resolution_mw` of peak demand, by default 0.01 % of it. The load-carrying capability of an
    `addition` (elements, or a whole second grid) is the peak demand that it gains at the same criterion.
    """
    import pandas as pd

    check_grid(grid)
    refuse_level(options, "capability")
    if index not in ADDITIVE:
        raise InputError(
            f"index: needs one of {', '.join(ADDITIVE)}, not {index!r}{nearest(index, ADDITIVE)}"
        )
    check_amount("limit", limit)
    if resolution_mw is not None:
        check_amount("resolution_mw", resolution_mw, zero=False)
    grids = {"base": grid}
    if addition is not None:
        grids["with addition"] = addition if isinstance(addition, Grid) else grid.changed(add=addition)
        if not isinstance(addition, Grid):
            warn_of_stray_buses(grid, grids["with addition"], "addition")
    options["out"] = names(options.get("out", ()))

    rows, curves, notes, demands = {}, {}, [], []
    for name, each in grids.items():
        search = _Search(each, index, limit, delivery_point, method, options)
        met, broken, peak = search.run(resolution_mw)
        options["flow"] = search.settings["flow"]  # the same for both grids
        demands.append(Interval(met * peak, met * peak, broken * peak))
        rows[name] = {
            "level": met,
            "high_level": broken,
            "demand_mw": met * peak,
            "high_demand_mw": broken * peak,
        }
        rows[name][index] = search.tried[met].value if met in search.tried else math.nan
        curves[name] = pd.DataFrame(
            [{"level": level, **found.columns(index)} for level, found in sorted(search.tried.items())]
        ).set_index("level")
        notes += [f"{name.capitalize()}: {note}" for note in search.findings(met, broken)] + search.notes
    gain = None
    if addition is not None:
        old, new = demands
        gain = Interval(new.value - old.value, new.low - old.high, new.high - old.low)
    return Capability(
        case=grid.name,
        currency=grid.currency,
        notes=tuple(dict.fromkeys(notes)),
        _settings=search.settings,
        criterion=f"{index} of {'the system' if delivery_point is None else delivery_point} at most {limit:g}",
        level=rows["base"]["level"],
        demand_mw=rows["base"]["demand_mw"],
        load_carrying_capability_mw=None if gain is None else gain.value,
        low_load_carrying_capability_mw=None if gain is None else gain.low,
        high_load_carrying_capability_mw=None if gain is None else gain.high,
        grids=pd.DataFrame([*rows.values()], pd.Index([*rows], name="grid")),
        curve=pd.concat(curves, names=["grid"]),
    )


@dataclass
class _Search:
    """Scans the levels, then narrows two brackets: where the criterion is last proven met, and first broken."""

    grid: Grid
    index: str
    limit: float
    point: str | None
    method: Method | None
    options: Mapping[str, Any]
    # A point without demand never fails, so level 0 needs no run.
    tried: dict[float, Interval] = field(default_factory=lambda: {0.0: Interval(0.0, 0.0, 0.0)})
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)

    def run(self, resolution_mw: float | None) -> tuple[float, float, float]:
        """The level that is met, the level that is broken, and the peak MW at level 1."""
        peak, top = self._scale()
        self._try(top * np.arange(1, _SCAN_STEPS + 1) / _SCAN_STEPS)
        if self._broken() == math.inf or self.index in _COUNTING:
            self._try(top * factor for factor in _BEYOND)
        while (broken := self._broken()) < math.inf:
            step = max(resolution_mw / peak if resolution_mw else _RESOLUTION, 1e-12 * broken)
            levels = sorted(self.tried)
            met = self._met(broken)
            brackets = {(levels[levels.index(broken) - 1], broken), (met, levels[levels.index(met) + 1])}
            wide = [(low, high) for low, high in brackets if high - low > step]
            if not wide:
                return met, broken, peak
            # A tolerance is met at a sweep's highest level, so the ends get tighter bounds as they near it.
            self._try([broken, *(level for ends in wide for level in np.linspace(*ends, _PARTS + 1))])
        met = self._met(math.inf)
        return math.inf if met == max(self.tried) else met, math.inf, peak

    def findings(self, met: float, broken: float) -> list[str]:
        found = []
        if met == math.inf:
            found.append(f"every level tried, up to {max(self.tried):.4g}, meets the criterion.")
        elif any(met < level < broken for level in self.tried):
            found.append(
                f"the error leaves the levels from {met:.6g} to {broken:.6g} undecided; lower the tolerance."
            )
        elif met == 0:
            found.append(f"no demand meets the criterion: it is broken already at level {broken:.3g}.")
        if again := [level for level, f in self.tried.items() if level > broken and self._within(f.high)]:
            found.append(f"risk is not monotone: the criterion is met again at level {min(again):.6g}.")
        if self.index in _COUNTING:
            found.append(
                "a point that is always short has no interruptions to count, so check its probability too."
            )
        return found

    def _scale(self) -> tuple[float, float]:
        profile = self.options.get("profile")
        profile = profile if isinstance(profile, Profile) else None  # `sweep` refuses any other
        if self.index == COST and self.grid.loads[0].interruption_cost_per_mwh is None:
            raise InputError(f"index: {COST} needs an interruption_cost_per_mwh for every load")
        peak = float(peak_demand(conditions(self.grid, (), profile))[-1])
        if not peak:
            raise InputError("the grid has no demand to scale")
        installed = max(float(state.capacity.sum()) for state in conditions(self.grid, (), profile))
        return peak, installed / peak or 1.0

    def _try(self, levels: Iterable[float]) -> None:
        settled = {level for level, found in self.tried.items() if found.low == found.high}
        results = sweep(self.grid, sorted({*map(float, levels)} - settled), self.method, **self.options)
        for result in results:
            new = interval(result, self.index, self.point)
            old = self.tried.get(result.level)
            if old and result._high is not None:  # both are proofs
                new = Interval(max(old.value, new.value), max(old.low, new.low), min(old.high, new.high))
            self.tried[result.level] = new
        self.notes = run_notes(results)
        self.settings = {**results[0]._settings, "flow": results[0].flow}

    def _within(self, figure: float) -> bool:
        return figure <= self.limit * (1 + 1e-12)  # a limit may be the very height of a step

    def _broken(self) -> float:
        return min((level for level, f in self.tried.items() if not self._within(f.low)), default=math.inf)

    def _met(self, below: float) -> float:
        return max(level for level, f in self.tried.items() if level < below and self._within(f.high))
