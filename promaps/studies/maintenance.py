"""Maintenance outages, ranked by the risk that each adds (Digernes et al., 4.2.7)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from promaps.errors import InputError, LimitError, nearest
from promaps.grid import Grid, Profile
from promaps.grid.elements import Element
from promaps.grid.grid import check_grid
from promaps.grid.grid import elements as elements_of
from promaps.methods.assess import assess
from promaps.methods.exact import Exact
from promaps.methods.problem import Method
from promaps.methods.truncated import Truncated
from promaps.results.result import Result
from promaps.results.study import Study

from .intervals import COST, ENS, Interval, check_amount, interval, names, ranks, run_notes

if TYPE_CHECKING:
    import pandas as pd

_EXACT_STATES = 200_000
_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Maintenance(Study):
    """`outages` has a row per element, with the most harmful outage first."""

    kind: ClassVar[str] = "maintenance"

    outage_hours: float
    base_ens_mwh: float
    ranked_by: str
    outages: pd.DataFrame


def maintenance(
    grid: Grid,
    elements: Iterable[str] | None = None,
    method: Method | None = None,
    *,
    hours: float = 168.0,
    **options: Any,
) -> Maintenance:
    """What holding each of `elements` out for `hours` adds: (index with it out − index as it is) × hours / year.

    By default these are all lines and generators in service. The `options` are those of `assess`. Without a
    `method`, a small grid is solved exactly and a large one to a proven 2 %, since each outage takes a run.
    """
    import pandas as pd

    check_grid(grid)
    check_amount("hours", hours, zero=False)
    held, progress = names(options.pop("out", ())), options.pop("progress", None)
    chosen = _chosen(grid, elements, held)
    method, base = _base(grid, method, {**options, "out": held})
    twins: dict[Hashable, list[str]] = {}
    for element in chosen:
        twins.setdefault(_signature(grid, element, base.profile), []).append(element.name)

    share, notes = hours / base._sums.year, run_notes([base])
    before = {index: interval(base, index) for index in (ENS, COST)}
    priced = not math.isnan(before[COST].value)
    after = []
    for done, group in enumerate(twins.values()):
        if progress:
            progress(f"{group[0]} out", done, len(twins))
        result = assess(grid, method, out=(*held, group[0]), **options)
        after.append({index: interval(result, index) for index in before})
        notes += run_notes([result])
    if progress:
        progress("outages", len(twins), len(twins))

    # The base is common to all, so its error does not blur their order. Twins share one rank.
    order = ranks([Interval(-v, -high, -low) for v, low, high in (a[COST if priced else ENS] for a in after)])
    rows: dict[str, dict[str, float]] = {}
    for group, figures, (rank, first, last) in zip(twins.values(), after, order, strict=True):
        ens, cost = (figures[index].minus(before[index]).scaled(share) for index in (ENS, COST))
        row = {"rank": rank, "first_rank": first, "last_rank": last, **ens.columns("added_ens_mwh")}
        row |= {**cost.columns("added_cost"), "within_error": ens.sign_unknown or cost.sign_unknown}
        rows |= dict.fromkeys(group, row)
    outages = pd.DataFrame([*rows.values()], pd.Index([*rows], name="element"))

    own = []
    if unclear := int(outages["within_error"].sum()):
        own.append(
            f"{unclear} of {len(rows)} outages add less than the error; lower the tolerance to tell them apart."
        )
    if (outages["first_rank"] < outages["last_rank"]).any():
        own.append(
            "Where the first and the last rank differ, the error leaves any rank between them possible."
        )
    if same := [" = ".join(group) for group in twins.values() if len(group) > 1]:
        own.append(f"Identical elements are solved once and share a rank: {'; '.join(same)}.")
    if base.profile is not None or grid.operating_states:
        own.append("The hours of an outage are average ones of the year, not those of a chosen season.")
    return Maintenance(
        case=grid.name,
        currency=grid.currency,
        notes=(*own, *dict.fromkeys(notes)),
        _settings={**base._settings, "flow": base.flow, "level": base.level},
        outage_hours=float(hours),
        base_ens_mwh=before[ENS].value * share,
        ranked_by="added_cost" if priced else "added_ens_mwh",
        outages=outages.sort_values("rank", kind="stable"),
    )


def _chosen(grid: Grid, given: Iterable[str] | None, held: tuple[str, ...]) -> list[Element]:
    known = {element.name: element for element in elements_of(grid)}
    working = {name for name, element in known.items() if element.in_service and name not in held}
    usual = [element.name for element in (*grid.lines, *grid.generators) if element.name in working]
    wanted = usual if given is None else [*dict.fromkeys(names(given))]
    for name in wanted:
        if name not in known:
            raise InputError(f"elements: unknown element {name!r}{nearest(name, known)}")
        if name not in working:
            raise InputError(f"elements: {name!r} is already out of service")
    if not wanted:
        raise InputError("elements: needs at least one element that is in service")
    return [known[name] for name in wanted]


def _base(grid: Grid, method: Method | None, options: Mapping[str, Any]) -> tuple[Method | None, Result]:
    for cheap in () if method else (Exact(max_states=_EXACT_STATES), Truncated(tolerance=_TOLERANCE)):
        with suppress(LimitError):
            return cheap, assess(grid, cheap, **options)
    return method, assess(grid, method, **options)


def _signature(grid: Grid, element: Element, profile: Profile | None) -> Hashable:
    """Equal only for elements that can trade names without changing the grid."""
    name = element.name
    named = {other for unit in grid.units for group in unit.elements for other in group}
    named.update(other for each in elements_of(grid) for other in each.maintenance_waits_for)
    if name in named or grid.protection or grid.stations or grid.breakers or grid.bus_sections:
        return name
    hourly = profile.mw[name].tobytes() if profile is not None and name in profile.mw else None
    states = tuple((state.mw.get(name), name in state.out) for state in grid.operating_states)
    return replace(element, name="twin"), states, hourly
