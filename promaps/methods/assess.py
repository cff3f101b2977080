"""The main verb."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

from threadpoolctl import threadpool_limits

from promaps._settings import plain
from promaps.errors import InputError, PromapsWarning
from promaps.flow.choose import flow_model
from promaps.flow.profit import Profit
from promaps.grid import Grid, Profile
from promaps.grid.conditions import check_level, conditions, switched_off
from promaps.grid.grid import all_units, elements
from promaps.grid.profile import year_hours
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
    profile: Profile | None = None,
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
    (result,) = assess_levels(
        grid, [level], method, flow=flow, profile=profile, out=out, objective=objective, solver=solver,
        threshold=threshold, workers=workers, progress=progress,
    )  # fmt: skip
    return result


def assess_levels(
    grid: Grid,
    levels: Sequence[float],
    method: Method | None = None,
    *,
    flow: str | None = None,
    profile: Profile | None = None,
    out: Iterable[str] = (),
    objective: Profit | None = None,
    solver: str = "fast",
    threshold: float = 1e-6,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """`assess` at several demand levels, over one set of states."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid: needs a Grid, such as promaps.read('rbts'), not {grid!r}")
    if method is not None and not isinstance(method, Method):
        raise InputError(
            f"method: needs a method, such as promaps.Exact() or promaps.Truncated(), not {method!r}"
        )
    if not (isinstance(threshold, Real) and 0 <= threshold < 1):
        raise InputError(f"threshold: needs a share of the demand from 0 to below 1, not {threshold!r}")
    if not isinstance(profile, Profile | None):
        raise InputError(
            f"profile: needs a Profile, such as promaps.read_profile('rts'), not {profile!r:.60}"
        )
    _check_outage_data(grid)
    held = (out,) if isinstance(out, str) else tuple(out)
    model = flow_model(grid, flow, solver, objective)
    states = conditions(grid, held, profile)
    problem = Problem(switched_off(grid, states), model, states, threshold, Workers(workers, progress))
    method = method or Auto()
    # Many small products on threads of our own are slowed by the threads of the linear algebra library.
    with threadpool_limits(1, "blas"):
        results = method._run(problem, [check_level(level) for level in levels])
    given = {"method": method, "out": [*map(str, held)], "solver": solver, "threshold": threshold}
    settings = plain(given | {"objective": objective, "profile": profile and (profile.name or repr(profile))})
    notes = (*_profile_notes(profile), *grid.notes)
    return [
        replace(r, grid=grid, profile=profile, notes=(*r.notes, *notes), _settings=settings) for r in results
    ]


def _profile_notes(profile: Profile | None) -> list[str]:
    if profile is None:
        return []
    use = "are the year" if year_hours(profile) == len(profile) else "are scaled to a year of 8,760"
    order = (
        ""
        if profile.chronological
        else " They are not in order, so no change of load starts an interruption."
    )
    return [f"The profile's {len(profile):,} hours {use}.{order}"]


def _check_outage_data(grid: Grid) -> None:
    if any(e.failure_rate_per_year is not None for e in elements(grid)) or all_units(grid):
        return
    if grid.needs_outage_data:
        raise InputError(
            f"{grid.name or 'the grid'} has no outage data (failure_rate_per_year and repair_hours), since network "
            "files hold none. Join a table of them by element name with --reliability TABLE, apply published ones "
            "with --typical-rates, or fill in the columns that `promaps convert` leaves. In Python, "
            "promaps.read takes reliability= and typical_rates="
        )
    warnings.warn("no element has outage data, so nothing ever fails", PromapsWarning, stacklevel=4)
