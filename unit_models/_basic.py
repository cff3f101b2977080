"""Models of one component. Below, λ is `failure_rate_per_year` and μ = 8760/`repair_hours`.

Every duration is the mean of an exponential time. A rate may be 0; a duration may not.
"""

from numbers import Real

from ._model import UnitModel
from ._parameters import ending, rate

TEMPORARY_FAULT_HOURS = 1e-4
"""How long a temporary fault lasts unless stated: 0.36 s, about the dead time of a fast reclosure."""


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
            ("up", "derated"): rate("derating_rate_per_year", derating_rate_per_year),
            ("derated", "up"): ending("derated_hours", derated_hours),
            ("derated", "down"): rate("derated_failure_rate_per_year", derated_failure_rate_per_year),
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
            ("up", "switching"): rate("failure_rate_per_year", failure_rate_per_year),
            ("up", "down"): rate("passive_failure_rate_per_year", passive_failure_rate_per_year),
            ("switching", "down"): ending("switching_hours", switching_hours),
            ("down", "up"): ending("repair_hours", repair_hours),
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
            ("up", "maintenance"): rate("maintenance_rate_per_year", maintenance_rate_per_year),
            ("maintenance", "up"): ending("maintenance_hours", maintenance_hours),
        },
    )


def temporary_faults(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    temporary_failure_rate_per_year: float,
    temporary_hours: float = TEMPORARY_FAULT_HOURS,
) -> UnitModel:
    """States "up", "down" and "temporary", with probabilities as 1 : λ/μ : λₜ × `temporary_hours`/8760.

    A temporary fault, at the further rate λₜ, ends by reclosing. It counts in full in the frequency and the
    interrupted power, and adds next to nothing to hours and energy.
    """
    return UnitModel(
        {"up": 1, "down": 0, "temporary": 0},
        {
            **_failure_and_repair(failure_rate_per_year, repair_hours),
            ("up", "temporary"): rate("temporary_failure_rate_per_year", temporary_failure_rate_per_year),
            ("temporary", "up"): ending("temporary_hours", temporary_hours),
        },
    )


def _failure_and_repair(failure_rate_per_year: float, repair_hours: float) -> dict[tuple[str, str], float]:
    return {
        ("up", "down"): rate("failure_rate_per_year", failure_rate_per_year),
        ("down", "up"): ending("repair_hours", repair_hours),
    }
