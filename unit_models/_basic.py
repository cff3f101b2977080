"""Models of one component. Below, λ is `failure_rate_per_year` and μ = 8760/`repair_hours`.

Every duration is the mean of an exponential time. A rate may be 0; a duration may not.
"""

import math
from numbers import Real

from ._model import HOURS_PER_YEAR, UnitModel


def two_state(failure_rate_per_year: float, repair_hours: float) -> UnitModel:
    """States "up" and "down", with unavailability λ/(λ + μ)."""
    return UnitModel({"up": 1, "down": 0}, _failure_and_repair(failure_rate_per_year, repair_hours))


def derated(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    derating_rate_per_year: float,
    derated_hours: float,
    derated_capacity_fraction: float,
    derated_failure_rate_per_year: float = 0.0,
) -> UnitModel:
    """States "up", "derated" and "down", where "derated" leaves `derated_capacity_fraction` of the capacity.

    Restoring a derated component takes `derated_hours`. Meanwhile it fails outright at
    `derated_failure_rate_per_year`. A repair always brings back the whole capacity.
    """
    if not (isinstance(derated_capacity_fraction, Real) and 0 <= float(derated_capacity_fraction) <= 1):
        raise ValueError(f"derated_capacity_fraction: must be from 0 to 1, not {derated_capacity_fraction!r}")
    return UnitModel(
        {"up": 1, "derated": derated_capacity_fraction, "down": 0},
        {
            **_failure_and_repair(failure_rate_per_year, repair_hours),
            ("up", "derated"): _rate("derating_rate_per_year", derating_rate_per_year),
            ("derated", "up"): _ending("derated_hours", derated_hours),
            ("derated", "down"): _rate("derated_failure_rate_per_year", derated_failure_rate_per_year),
        },
    )


def three_state(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    switching_hours: float,
    passive_failure_rate_per_year: float = 0.0,
    slots: int = 1,
) -> UnitModel:
    """States "up", "switching" and "down": a fault is first isolated, and then repaired.

    With γ = 8760/`switching_hours`, the probabilities are as 1 : λ/γ : (λ + λ₀)/μ (Tatla 1982, equations 5.16
    to 5.18). A passive failure, at the further rate λ₀, trips nothing else and goes straight to repair.
    With `slots=2`, the second slot is for the neighbours that are out only until the switching is done.
    """
    if slots not in (1, 2):
        raise ValueError(f"slots: must be 1 (the component) or 2 (also its neighbours), not {slots!r}")
    capacity = {"up": (1, 1), "switching": (0, 0), "down": (0, 1)}
    return UnitModel(
        {state: left[: int(slots)] for state, left in capacity.items()},
        {
            ("up", "switching"): _rate("failure_rate_per_year", failure_rate_per_year),
            ("up", "down"): _rate("passive_failure_rate_per_year", passive_failure_rate_per_year),
            ("switching", "down"): _ending("switching_hours", switching_hours),
            ("down", "up"): _ending("repair_hours", repair_hours),
        },
    )


def maintenance(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    maintenance_rate_per_year: float,
    maintenance_hours: float,
) -> UnitModel:
    """States "up", "down" and "maintenance", with probabilities as 1 : λ/μ : λ″/μ″.

    Maintenance starts at the rate λ″ and ends at μ″ = 8760/`maintenance_hours`. It starts only while the
    component is up, but regardless of every other unit. Nothing fails during maintenance.
    """
    return UnitModel(
        {"up": 1, "down": 0, "maintenance": 0},
        {
            **_failure_and_repair(failure_rate_per_year, repair_hours),
            ("up", "maintenance"): _rate("maintenance_rate_per_year", maintenance_rate_per_year),
            ("maintenance", "up"): _ending("maintenance_hours", maintenance_hours),
        },
    )


def _failure_and_repair(failure_rate_per_year: float, repair_hours: float) -> dict[tuple[str, str], float]:
    return {
        ("up", "down"): _rate("failure_rate_per_year", failure_rate_per_year),
        ("down", "up"): _ending("repair_hours", repair_hours),
    }


def _rate(name: str, per_year: object) -> float:
    if not (isinstance(per_year, Real) and 0 <= float(per_year) < math.inf):
        raise ValueError(f"{name}: must be a finite number of at least 0, not {per_year!r}")
    return float(per_year)


def _ending(name: str, hours: object) -> float:
    """The rate per year at which something that lasts `hours` ends."""
    if not (isinstance(hours, Real) and 0 < float(hours) < math.inf):
        raise ValueError(f"{name}: must be a finite number above 0, not {hours!r}")
    return HOURS_PER_YEAR / float(hours)
