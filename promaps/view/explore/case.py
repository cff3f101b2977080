"""The case as the page needs it: its grid, and what can be done with it."""

import numpy as np

from promaps.grid import Bus, Grid, Profile
from promaps.grid.conditions import conditions
from promaps.grid.elements import Element
from promaps.grid.own_units import OwnUnits
from promaps.methods.sense import has_outage_data
from promaps.results.indices import INDICES
from promaps.view.briefs.assess import MAIN_INDICES
from promaps.view.labels import heading, index_heading

from .bodies import Json
from .edits import KINDS, EditableKind, EditedCase, is_required
from .figures import finite
from .places import BusPlaces
from .runs import Runs


def case_json(runs: Runs, case: EditedCase, places: BusPlaces) -> Json:
    grid, units = case.grid, OwnUnits.of(case.grid)
    indices = dict.fromkeys([*MAIN_INDICES, *INDICES])
    parts = {
        kind.part: [_element(kind, each) for each in getattr(grid, kind.part)] for kind in KINDS.values()
    }
    return {
        "name": grid.name,
        "currency": grid.currency,
        "rate_unit": grid.rate_unit or "MW",
        "amount_unit": grid.amount_unit or "MWh",
        "grid": {"buses": _buses(case, places), **parts},
        "fields": {word: _fields(grid, kind) for word, kind in KINDS.items()},
        "indices": [
            {"name": name, **units.throughout(index_heading(name, grid.currency))._asdict()}
            for name in indices
        ],
        "start": {"out": list(runs.start.out), "level": runs.start.level},
        "profile": None if runs.profile is None else _hours(runs.base.grid, runs.profile),
        "operating_states": [state.name for state in grid.operating_states],
        "has_outage_data": has_outage_data(grid),
        "changes": list(case.changes),
        "warnings": [*grid.warnings, *map(units.text, _overruled_edits(runs, grid))],
        "notes": list(grid.notes),
    }


def _buses(case: EditedCase, places: BusPlaces) -> list[Json]:
    listed = {bus.name: bus for bus in case.grid.buses}
    buses = []
    for name, (x, y) in (places.on_page | dict(case.moved)).items():
        bus = listed.get(name) or Bus(name)
        buses.append({"name": name, "x": x, "y": y, "kv": bus.kv, "area": bus.area})
    return buses


def _element(kind: EditableKind, element: Element) -> Json:
    buses = {name: getattr(element, name) for name in kind.buses}
    numbers = {name: finite(getattr(element, name)) for name in kind.numbers}
    size = kind.numbers[0]
    own = {"name": element.name, "in_service": bool(element.in_service)}
    return {**own, **buses, size: numbers[size], "values": buses | numbers}


def _fields(grid: Grid, kind: EditableKind) -> list[Json]:
    return [
        {
            "name": name,
            **OwnUnits.of(grid).throughout(heading(name, grid.currency))._asdict(),
            "type": "bus" if name in kind.buses else "number",
            "required": is_required(grid, kind, name),
        }
        for name in (*kind.buses, *kind.numbers)
    ]


def _hours(grid: Grid, profile: Profile) -> Json:
    demand = sum(
        each.share * each.hours.total_demand() for each in conditions(grid, profile=profile) if each.hours
    )
    times = np.datetime_as_string(profile.times, unit="m").tolist() if profile.chronological else []
    return {
        "hours": len(profile),
        "peak_hour": int(np.argmax(demand)) + 1,
        "times": [time.replace("T", " ") for time in times],
    }


def _overruled_edits(runs: Runs, grid: Grid) -> list[str]:
    """A profile or an operating state that gives an element's MW does so whatever its table says."""
    before, texts = _table_mw(runs.base.grid), []
    for name, mw in _table_mw(grid).items():
        if mw == before.get(name, mw):
            continue
        givers = [f"operating state {state.name}" for state in grid.operating_states if name in state.mw]
        if runs.profile is not None and name in runs.profile.mw:
            givers = ["the profile"]
        if givers:
            texts.append(
                f"{name} has its own MW in {' and '.join(givers)}, where the edit to {mw:g} MW has no effect"
            )
    return texts


def _table_mw(grid: Grid) -> dict[str, float]:
    demands = {load.name: load.demand_mw for load in grid.loads}
    return demands | {generator.name: generator.capacity_mw for generator in grid.generators}
