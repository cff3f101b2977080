"""How the grid is operated now: what is out, the demand level and the hour."""

import math
from dataclasses import dataclass, replace

import numpy as np

from promaps.errors import nearest
from promaps.grid import Grid, OperatingState, Profile
from promaps.grid.conditions import check_level
from promaps.grid.grid import elements
from promaps.studies.outlook import MOST_TIMES

from .bodies import Json, RequestError, names_in, number_in, text_in

SITUATION_FIELDS = ("out", "level", "hour", "operating_state")
_USUAL_HOURS = 24


@dataclass(frozen=True)
class Situation:
    out: tuple[str, ...] = ()  # sorted, and without what the case itself has out of service
    level: float = 1.0
    hour: int | None = None  # of the profile, whose first is 1
    operating_state: str | None = None


def situation_in(body: Json, grid: Grid, start: Situation, profile: Profile | None) -> Situation:
    in_service = {element.name: element.in_service for element in elements(grid)}
    out = names_in(body, "out", start.out)
    for name in out:
        if name not in in_service:
            raise RequestError("out", f"unknown element {name!r}{nearest(name, in_service)}")
    return Situation(
        out=tuple(name for name in out if in_service[name]),
        level=check_level(number_in(body, "level", start.level)),
        hour=_hour_in(body, profile) if "hour" in body else None,
        operating_state=_state_in(body, grid) if "operating_state" in body else None,
    )


def hours_in(body: Json) -> float:
    """How far an outlook goes."""
    hours = number_in(body, "hours", _USUAL_HOURS)
    if not 0 < hours <= MOST_TIMES:
        raise RequestError("hours", f"needs a number above 0 and at most {MOST_TIMES:,}, not {hours:g}")
    return hours


def operating_state(grid: Grid, situation: Situation) -> OperatingState:
    """The chosen one, or else the tables' own values, as if it lasted all year."""
    chosen = (state for state in grid.operating_states if state.name == situation.operating_state)
    return replace(next(chosen, OperatingState("base", 1.0)), share=1.0)


def next_hours(profile: Profile, hour: int, hours: float) -> Profile:
    """The profile from `hour` on."""
    steps, notes = np.arange(math.ceil(hours)), list(profile.notes)
    first = hour - 1
    rows = (first + steps) % len(profile)
    times = profile.times[rows]
    if not profile.chronological:
        rows, times = np.full_like(steps, first), profile.times[first] + steps
        notes.append("The profile's hours do not follow one another, so this hour's demand lasts throughout.")
    elif first + len(steps) > len(profile):
        times = profile.times[first] + steps
        notes.append("After its last hour, the profile starts again.")
    mw = {name: values[rows] for name, values in profile.mw.items()}
    return Profile(profile.level[rows], mw, times=times, name=profile.name, notes=notes)


def _hour_in(body: Json, profile: Profile | None) -> int:
    if profile is None:
        raise RequestError("hour", "needs a profile; start the explorer with --profile (in Python, profile=)")
    hour = number_in(body, "hour")
    if not (hour.is_integer() and 1 <= hour <= len(profile)):
        raise RequestError("hour", f"needs a whole number from 1 to {len(profile)}, not {hour:g}")
    return int(hour)


def _state_in(body: Json, grid: Grid) -> str:
    name, known = text_in(body, "operating_state"), [state.name for state in grid.operating_states]
    if name not in known:
        raise RequestError(
            "operating_state", f"unknown state {name!r}; the grid has {', '.join(known) or 'none'}"
        )
    return name
