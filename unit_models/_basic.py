"""Models of one component."""

from ._model import HOURS_PER_YEAR, UnitModel


def two_state(failure_rate_per_year: float, repair_hours: float) -> UnitModel:
    """Up or down, with unavailability λ/(λ + μ) and μ = 8760/`repair_hours`."""
    return UnitModel(
        {"up": 1, "down": 0},
        {("up", "down"): failure_rate_per_year, ("down", "up"): HOURS_PER_YEAR / repair_hours},
    )
