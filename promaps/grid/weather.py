"""Normal and adverse weather: a shared environment that changes failure rates."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, TypeVar

from .checks import FieldError, check_numbers
from .elements import Element, Line

if TYPE_CHECKING:
    from .grid import Grid

AnElement = TypeVar("AnElement", bound=Element)


@dataclass(frozen=True)
class Weather:
    """Spells of normal and adverse weather over the whole grid, with these mean lengths.

    An element's `adverse_failure_fraction` F is the share of its failures that come in adverse weather. A line
    without one, unless it is a transformer, takes the F given here. With S the share of the time that is
    adverse, the failure rate λ becomes λ (1 − F) / (1 − S) in normal weather and λ F / S in adverse weather.
    """

    normal_hours: float
    adverse_hours: float
    _: KW_ONLY
    adverse_failure_fraction: float | None = None

    def __post_init__(self) -> None:
        check_numbers(self, "normal_hours", "adverse_hours")
        check_numbers(self, "adverse_failure_fraction", high=1.0, optional=True)
        for field in ("normal_hours", "adverse_hours"):
            if not getattr(self, field):
                raise FieldError(self, field, "must be above 0")


def check_weather(grid: Grid) -> None:
    for element in (*grid.lines, *grid.generators, *grid.loads):
        if element.adverse_failure_fraction is not None and grid.weather is None:
            raise FieldError(
                element, "adverse_failure_fraction", "needs the grid's weather, which is not given"
            )
        if element.model and grid.weather and _fraction(element, grid.weather) is not None:
            cause = "weather changes a failure_rate_per_year, so it cannot act on an element with a model"
            hint = "; give adverse_failure_fraction line by line" * (element.adverse_failure_fraction is None)
            raise FieldError(element, "model", cause + hint)


def in_weather(grid: Grid, adverse: bool) -> Grid:
    """The grid as it would be if one kind of weather lasted for ever."""
    weather = grid.weather
    if weather is None:
        return grid
    time = (weather.adverse_hours if adverse else weather.normal_hours) / (
        weather.adverse_hours + weather.normal_hours
    )

    def scaled(element: AnElement) -> AnElement:
        fraction, rate = _fraction(element, weather), element.failure_rate_per_year
        if fraction is not None and rate:
            # A rate never becomes 0, so that both kinds of weather give units with the same states.
            rate *= max(fraction if adverse else 1 - fraction, 1e-30) / time
        return replace(element, failure_rate_per_year=rate, adverse_failure_fraction=None)

    lines, generators = tuple(map(scaled, grid.lines)), tuple(map(scaled, grid.generators))
    return replace(
        grid, lines=lines, generators=generators, loads=tuple(map(scaled, grid.loads)), weather=None
    )


def _fraction(element: Element, weather: Weather) -> float | None:
    if element.adverse_failure_fraction is None and isinstance(element, Line) and not element.transformer:
        return weather.adverse_failure_fraction
    return element.adverse_failure_fraction
