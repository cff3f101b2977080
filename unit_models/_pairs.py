"""Two components that depend on each other. The first slot is the component, and the second its partner.

A `partner_` parameter that is not given equals the component's own. States that cannot occur are left out.
"""

from ._model import UnitModel, from_outages
from ._parameters import ending, probability, rate

_OUT = {"up": [], "first down": [0], "second down": [1], "both down": [0, 1]}


def coordinated_maintenance(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    maintenance_rate_per_year: float,
    maintenance_hours: float,
    partner_failure_rate_per_year: float | None = None,
    partner_repair_hours: float | None = None,
    partner_maintenance_rate_per_year: float | None = None,
    partner_maintenance_hours: float | None = None,
) -> UnitModel:
    """Two components, neither of which is taken out for maintenance while the other is out.

    Slots: the component; its partner. Either may still fail while the other is maintained, and the work then
    goes on. The unit holds the failures of both, so give the elements no rates of their own.
    """
    fail = _rates("failure_rate_per_year", failure_rate_per_year, partner_failure_rate_per_year)
    repair = _endings("repair_hours", repair_hours, partner_repair_hours)
    start = _rates("maintenance_rate_per_year", maintenance_rate_per_year, partner_maintenance_rate_per_year)
    finish = _endings("maintenance_hours", maintenance_hours, partner_maintenance_hours)
    out, rates = dict(_OUT), _independent(fail, repair)
    for i, (own, other) in enumerate((("first", "second"), ("second", "first"))):
        alone, overlap = f"{own} maintained", f"{own} maintained and {other} down"
        out |= {alone: [i], overlap: [0, 1]}
        rates |= {
            ("up", alone): start[i],
            (alone, "up"): finish[i],
            (alone, overlap): fail[1 - i],
            (overlap, alone): repair[1 - i],
            (overlap, f"{other} down"): finish[i],
        }
    return from_outages(2, out, rates)


def common_mode(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    common_failure_rate_per_year: float,
    common_repair_hours: float | None = None,
    partner_failure_rate_per_year: float | None = None,
    partner_repair_hours: float | None = None,
) -> UnitModel:
    """Two lines that fail independently, and also together while both are up (Tatla 1982, Figure 4.2).

    Slots: the line; its partner. In this, the IEEE model, each line is repaired on its own whatever the cause.
    With `common_repair_hours`, a common failure is a state "common mode" from which both return together.
    """
    rates = _independent(
        _rates("failure_rate_per_year", failure_rate_per_year, partner_failure_rate_per_year),
        _endings("repair_hours", repair_hours, partner_repair_hours),
    )
    common = rate("common_failure_rate_per_year", common_failure_rate_per_year)
    if common_repair_hours is None:
        rates["up", "both down"] = common
    else:
        rates["up", "common mode"] = common
        rates["common mode", "up"] = ending("common_repair_hours", common_repair_hours)
    return from_outages(2, {**_OUT, "common mode": [0, 1]}, rates)


def station_originated(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    station_failure_rate_per_year: float,
    switching_hours: float,
    common_failure_rate_per_year: float = 0.0,
    common_repair_hours: float | None = None,
    stuck_probability: float = 0.0,
    dc_failure_probability: float = 0.0,
    isolation_rate_per_year: float = 0.0,
    isolation_hours: float | None = None,
) -> UnitModel:
    """Two like lines on one right of way that share a breaker (Tatla 1982, equations 4.15 to 4.29).

    Slots: the line; its partner; the rest of the station, which is out only while "isolated".

    Besides failing independently, both go out from "up": by a "common mode" failure, for `common_repair_hours`
    (default `repair_hours`); by a "station fault", until switching; and when the shared breaker is stuck on a
    fault of either, until switching. The station is "isolated" for `isolation_hours` (default `switching_hours`)
    at `isolation_rate_per_year`, and by any of those faults that finds the DC supply dead. An isolation ends
    with equal chance in "up", in one line down and in "common mode".
    """
    fail, repair = rate("failure_rate_per_year", failure_rate_per_year), ending("repair_hours", repair_hours)
    switch = ending("switching_hours", switching_hours)
    station = rate("station_failure_rate_per_year", station_failure_rate_per_year)
    common = rate("common_failure_rate_per_year", common_failure_rate_per_year)
    mend = repair if common_repair_hours is None else ending("common_repair_hours", common_repair_hours)
    restore = switch if isolation_hours is None else ending("isolation_hours", isolation_hours)
    stuck = probability("stuck_probability", stuck_probability)
    dead = probability("dc_failure_probability", dc_failure_probability)
    if stuck + dead > 1:
        raise ValueError(
            f"stuck_probability: with dc_failure_probability it sums to {stuck + dead:g}, over 1"
        )
    isolate = rate("isolation_rate_per_year", isolation_rate_per_year) + dead * (2 * fail + common + station)
    out = {**_OUT, "common mode": [0, 1], "station fault": [0, 1], "isolated": [0, 1, 2]}
    rates = _independent((fail, fail), (repair, repair)) | {
        ("up", "common mode"): (1 - dead) * common,
        ("common mode", "up"): mend,
        ("up", "station fault"): (1 - dead) * station,
        ("station fault", "up"): switch,
        ("up", "isolated"): isolate,
        ("isolated", "up"): restore / 3,
        ("isolated", "common mode"): restore / 3,
    }
    for line in ("first", "second"):
        down, before = f"{line} down", f"stuck on {line}"
        out[before] = [0, 1]
        rates |= {
            ("up", down): (1 - (stuck + dead)) * fail,
            ("up", before): stuck * fail,
            (before, down): switch,
            ("isolated", down): restore / 6,
        }
    return from_outages(3, out, rates)


def _independent(fail: tuple[float, float], repair: tuple[float, float]) -> dict[tuple[str, str], float]:
    rates: dict[tuple[str, str], float] = {}
    for i, down in enumerate(("first down", "second down")):
        rates |= {("up", down): fail[i], (down, "up"): repair[i]}
        rates |= {(down, "both down"): fail[1 - i], ("both down", down): repair[1 - i]}
    return rates


def _rates(name: str, own: float, partner: float | None) -> tuple[float, float]:
    return rate(name, own), rate(f"partner_{name}", own if partner is None else partner)


def _endings(name: str, own: float, partner: float | None) -> tuple[float, float]:
    return ending(name, own), ending(f"partner_{name}", own if partner is None else partner)
