"""From a delivery point down to the customer (Tatla, section 5.5)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from promaps._numbers import written_out
from promaps._settings import plain
from promaps._types import HOURS_PER_YEAR
from promaps.errors import InputError
from promaps.grid.conditions import conditions
from promaps.grid.feeder import Feeder as Feeder
from promaps.grid.feeder import FeederSection as FeederSection
from promaps.grid.feeder import downwards
from promaps.results.interval import ErrorKind, Interval
from promaps.results.result import Result
from promaps.results.study import Study

if TYPE_CHECKING:
    import pandas as pd

_RULES = {
    "whole": "Any shortage at {} interrupts the whole feeder.",
    "shared": "A shortage at {} interrupts the same share of the customers as of the demand.",
}
_ERROR_SOURCES = {
    ErrorKind.BOUNDED: "The grid states left out add",
    ErrorKind.SAMPLED: "With 95 % confidence, the sampling error adds",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FeederStudy(Study):
    """What `promaps.feeder` returns: the customer indices, those of each load point, and the grid's part in them."""

    kind: ClassVar[str] = "feeder"

    saifi_per_year: float
    saidi_hours_per_year: float
    caidi_hours: float
    asai: float
    supply_frequency_per_year: float
    supply_hours_per_year: float
    load_points: pd.DataFrame
    _supply_error: _SupplyError | None = None


class _SupplyError(NamedTuple):
    kind: ErrorKind
    most_added: _Downtime


def with_supply_error(study: FeederStudy, index: str, value: float) -> Interval:
    """A customer's "frequency_per_year" or "hours_per_year", with the error that it has from the grid's run."""
    error = study._supply_error  # noqa: SLF001
    if error is None:
        return Interval(value, value, value, ErrorKind.EXACT)
    reach = getattr(error.most_added, index)
    most_taken = min(reach, getattr(study, f"supply_{index}")) if error.kind is ErrorKind.SAMPLED else 0.0
    return Interval(value, value - most_taken, value + reach, error.kind)


def feeder(
    feeder: Feeder,
    supply: Result | None = None,
    delivery_point: str | None = None,
    *,
    shortage: str = "whole",
) -> FeederStudy:
    """Find SAIFI, SAIDI, CAIDI and ASAI of a radial feeder, and the indices of each of its load points.

    Faults on the feeder are counted one at a time. To count shortages in the grid above it too, give the result of
    `assess` as `supply`, and name the `delivery_point` that feeds it. With `shortage="whole"`, any shortage there
    interrupts the whole feeder. With "shared", it is shared evenly among the point's customers.
    """
    import pandas as pd

    _check(feeder, supply, delivery_point, shortage)
    if supply is None:
        from_supply, notes = _Downtime(), ["The supply to the feeder never fails."]
        year_hours, supply_settings, error = HOURS_PER_YEAR, None, None
    else:
        from_supply, error, notes = _supply_downtime(supply, str(delivery_point), shortage)
        year_hours = supply.year_hours
        supply_settings = {"case": supply.case, "flow": supply.flow, "level": supply.level, **supply.settings}

    from_faults = _downtime_from_faults(feeder)
    points = [section for section in feeder.sections if section.customers or section.demand_mw]
    downtimes = [from_faults[point.name] + from_supply for point in points]
    frequency = np.array([downtime.frequency_per_year for downtime in downtimes])
    hours = np.array([downtime.hours_per_year for downtime in downtimes])
    if hours.max() > year_hours:
        hours = np.minimum(hours, year_hours)
        notes.append(
            "The outages overlap so much that their hours summed to more than a year; a year is shown."
        )

    customers = np.array([point.customers or 0.0 for point in points])
    saifi = np.average(frequency, weights=customers)
    saidi = np.average(hours, weights=customers)
    with np.errstate(divide="ignore", invalid="ignore"):
        caidi = saidi / saifi
        duration = hours / frequency
    columns = {
        "customers": customers,
        "frequency_per_year": frequency,
        "hours_per_year": hours,
        "mean_duration_hours": duration,
        "ens_mwh_per_year": hours * np.array([point.demand_mw for point in points], float),
    }
    return FeederStudy(
        case=feeder.name,
        notes=tuple(notes),
        warnings=() if supply is None else supply.warnings,
        settings=plain({"supply": supply_settings, "delivery_point": delivery_point, "shortage": shortage}),
        _studied_grid=None if supply is None else supply.grid,
        _supply_error=error,
        saifi_per_year=float(saifi),
        saidi_hours_per_year=float(saidi),
        caidi_hours=float(caidi),
        asai=float(1 - saidi / year_hours),
        supply_frequency_per_year=from_supply.frequency_per_year,
        supply_hours_per_year=from_supply.hours_per_year,
        load_points=pd.DataFrame(columns, pd.Index([point.name for point in points], name="load_point")),
    )


def _check(feeder: object, supply: object, delivery_point: str | None, shortage: str) -> None:
    if not isinstance(feeder, Feeder):
        raise InputError(f"feeder: needs a Feeder, not {feeder!r:.60}")
    if not isinstance(supply, Result | None):
        raise InputError(f"supply: needs a result of promaps.assess, not {supply!r:.60}")
    if (supply is None) != (delivery_point is None):
        raise InputError("a supply and its delivery point go together; give both or neither")
    if shortage not in tuple(_RULES):
        raise InputError(f"shortage: {shortage!r} is not one of {', '.join(_RULES)}")


@dataclass(frozen=True)
class _Downtime:
    """What one customer meets in a year."""

    frequency_per_year: float = 0.0
    hours_per_year: float = 0.0

    def __add__(self, other: _Downtime) -> _Downtime:
        return _Downtime(
            self.frequency_per_year + other.frequency_per_year, self.hours_per_year + other.hours_per_year
        )


def _downtime_from_faults(feeder: Feeder) -> dict[str, _Downtime]:
    """By section: at its far end. What a fault adds at a device holds for everything behind that device."""
    sections = {section.name: section for section in downwards(feeder)}
    downtime = dict.fromkeys(sections, _Downtime())
    for faulted in sections.values():
        _follow_upstream(faulted, sections, downtime)
    for section in sections.values():  # each comes after the one that feeds it
        if section.upstream is not None:
            downtime[section.name] += downtime[section.upstream]
    return downtime


def _follow_upstream(
    faulted: FeederSection, sections: Mapping[str, FeederSection], downtime: dict[str, _Downtime]
) -> None:
    """Adds the faults of one section to the `downtime` at each device between it and the supply.

    Each fuse clears its share of the faults that reach it, and the breaker at the supply clears the rest. The first
    switch on the way isolates the fault, so those above it wait for the switching, and those below for the repair.
    """
    uncleared_per_year = faulted.failure_rate_per_year
    repair_hours = faulted.repair_hours or 0.0
    waiting_hours, isolated = repair_hours, False
    here = faulted
    while uncleared_per_year:
        if here.switching_hours is not None and not isolated:
            waiting_hours, isolated = min(here.switching_hours, repair_hours), True
            downtime[here.name] += _Downtime(
                hours_per_year=uncleared_per_year * (repair_hours - waiting_hours)
            )
        clearing_probability = 1.0 if here.upstream is None else here.fuse_success_probability
        if clearing_probability:
            cleared_per_year = uncleared_per_year * clearing_probability
            downtime[here.name] += _Downtime(cleared_per_year, cleared_per_year * waiting_hours)
            uncleared_per_year -= cleared_per_year
        if here.upstream is not None:
            here = sections[here.upstream]


def _supply_downtime(result: Result, point: str, rule: str) -> tuple[_Downtime, _SupplyError, list[str]]:
    """What the grid causes each customer of the delivery `point`, its error, and the notes on it."""
    frequency = result.interval("frequency_per_year", point)
    if rule == "shared":
        downtime, most_added = _shared_downtime(result, point)
    else:
        hours = result.interval("hours_per_year", point)
        downtime = _Downtime(frequency.value, hours.value)
        most_added = _Downtime(frequency.high - frequency.value, hours.high - hours.value)

    notes = [_RULES[rule].format(point)]
    if result.error_kind in _ERROR_SOURCES:
        notes.append(
            f"{_ERROR_SOURCES[result.error_kind]} at most {written_out(most_added.frequency_per_year, 3)} /yr to SAIFI "
            f"and {written_out(most_added.hours_per_year, 3)} h/yr to SAIDI."
        )
    return downtime, _SupplyError(result.error_kind, most_added), [*notes, *result.notes]


def _shared_downtime(result: Result, point: str) -> tuple[_Downtime, _Downtime]:
    """The downtime where a shortage is shared, and the most that the result's error can add to it.

    A customer is then interrupted with the chance shortage / demand. So the frequency is the interrupted MW over
    the demand, and the hours are the ENS over the demand.
    """
    if result.profile is not None:
        raise InputError("a shared shortage needs a run without a profile; let it interrupt the whole feeder")
    load = result.figures.loads.index(point)
    demand_mw = {state.name: float(state.demand[load]) * result.level for state in conditions(result.grid)}

    downtime, shares = _Downtime(), result.operating_state_shares
    for name, figures in result.operating_states.items():
        if demand_mw[name]:
            interrupted_mw = float(figures.arrays["interrupted_mw_per_year"][load])
            ens_mwh = float(figures.arrays["ens_mwh_per_year"][load])
            weight = shares[name] / demand_mw[name]
            downtime += _Downtime(weight * interrupted_mw, weight * ens_mwh)

    # The error is not known by operating state, so it is put where it would count most.
    least_mw = min((mw for mw in demand_mw.values() if mw), default=np.inf)
    interrupted = result.interval("interrupted_mw_per_year", point)
    ens = result.interval("ens_mwh_per_year", point)
    return downtime, _Downtime(
        (interrupted.high - interrupted.value) / least_mw, (ens.high - ens.value) / least_mw
    )
