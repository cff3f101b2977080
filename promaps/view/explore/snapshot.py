"""Online use: the risk over the next hours, from another system's picture of the grid (Digernes et al., section 5)."""

import json
import math
from collections.abc import Collection
from functools import partial

import numpy as np

from promaps._types import Floats
from promaps.errors import nearest
from promaps.grid import Profile
from promaps.studies.outlook import outlook

from .bodies import Json, RequestError, is_number, names_in, object_in
from .jobs import Progress
from .risk import hour_notes, outlook_json
from .runs import Question, Runs
from .situation import Situation, hours_in, next_hours, situation_in

SNAPSHOT_FIELDS = ("down", "known", "out", "demand_mw", "capacity_mw", "level", "hour", "hours")


def snapshot_json(runs: Runs, body: Json, progress: Progress) -> Json:
    grid, hours = runs.base.grid, hours_in(body)
    situation = situation_in(body, grid, runs.start, runs.profile)
    lines = {line.name for line in grid.lines}
    demands = _given(body, "demand_mw", {load.name for load in grid.loads}, "load")
    capacities = _given(
        body, "capacity_mw", lines | {each.name for each in grid.generators}, "generator or line"
    )
    ratings = {name: {"capacity_mw": capacities.pop(name)} for name in lines & set(capacities)}
    for name, rating in ratings.items():
        if rating["capacity_mw"] == 0:  # it would still tie the angles of its ends, and so block other lines
            raise RequestError(
                "capacity_mw", f"line {name!r} needs more than 0; if it is open, put it in `down` or `out`"
            )
    call = partial(
        outlook,
        grid.changed(change=ratings) if ratings else grid,
        hours,
        down=names_in(body, "down"),
        known=object_in(body, "known"),
        out=situation.out,
        level=situation.level,
        profile=_profile(runs, situation, hours, demands, capacities),
        **runs.options,
    )
    question = Question(json.dumps(body, sort_keys=True), call, runs.study_method)
    return outlook_json(runs.answer(question, progress), hour_notes(runs, situation))


def _given(body: Json, field: str, known: Collection[str], kind: str) -> Json:
    given = dict(object_in(body, field))
    for name, mw in given.items():
        if name not in known:
            raise RequestError(field, f"unknown {kind} {name!r}{nearest(name, known)}")
        if not all(is_number(each) and each >= 0 for each in (mw if isinstance(mw, list) else [mw])):
            raise RequestError(field, f"{name!r} needs MW of at least 0, or a list of them, not {mw!r:.60}")
    return given


def _profile(
    runs: Runs, situation: Situation, hours: float, demands: Json, capacities: Json
) -> Profile | None:
    """The next hours, in which the MW that are given take the place of the case's and of the profile's."""
    count, profile = math.ceil(hours), None
    if runs.profile is not None and situation.hour is not None:
        profile = next_hours(runs.profile, situation.hour, hours)
    if not demands and not capacities:
        return profile
    profile = profile or Profile(np.ones(count))
    factor = situation.level * profile.level  # the outlook scales every demand by it, but these are measured
    if demands and not factor.all():
        raise RequestError("demand_mw", "cannot be given where the demand level is 0")
    mw = {name: _by_hour("demand_mw", name, given, count) / factor for name, given in demands.items()}
    mw |= {name: _by_hour("capacity_mw", name, given, count) for name, given in capacities.items()}
    return Profile(
        profile.level, {**profile.mw, **mw}, times=profile.times, name=profile.name, notes=profile.notes
    )


def _by_hour(field: str, name: str, mw: float | list[float], count: int) -> Floats:
    if not isinstance(mw, list):
        return np.full(count, float(mw))
    if len(mw) < count:
        raise RequestError(
            field, f"{name!r} has {len(mw)} hours, but needs {count}; give more, or lower `hours`"
        )
    return np.array(mw[:count], float)
