"""The named layouts, as bus sections and breakers."""

from collections.abc import Sequence
from itertools import pairwise

from .parts import Breaker, BusSection, Station


def laid_out(station: Station, circuits: Sequence[str]) -> tuple[list[BusSection], list[Breaker]]:
    """At bus X, the sections are X.bus1, X.bus2, ... and the breakers X.CB1, X.CB2, ... along the circuits."""

    def section(number: int, *elements: str) -> BusSection:
        return BusSection(
            f"{station.bus}.bus{number}",
            station.bus,
            elements,
            failure_rate_per_year=station.bus_failure_rate_per_year,
            repair_hours=station.bus_repair_hours,
        )

    # A string is a run of nodes, with a breaker between each two.
    if station.layout == "ring":
        sections = [section(number, circuit) for number, circuit in enumerate(circuits, 1)]
        strings = [[part.name for part in (*sections, sections[0])]]
    elif station.layout == "single_bus":
        sections = [section(1)]
        strings = [[sections[0].name, circuit] for circuit in circuits]
    else:
        sections = [section(1), section(2)]
        size = 2 if station.layout == "breaker_and_a_half" else 1
        strings = [
            [sections[0].name, *circuits[first : first + size], sections[1].name]
            for first in range(0, len(circuits), size)
        ]
    return sections, [
        Breaker(
            f"{station.bus}.CB{number}",
            station.bus,
            between,
            switching_hours=station.switching_hours,
            stuck_probability=station.stuck_probability,
            stuck_repair_hours=station.stuck_repair_hours,
            failure_rate_per_year=station.breaker_failure_rate_per_year,
            false_trip_rate_per_year=station.false_trip_rate_per_year,
            repair_hours=station.breaker_repair_hours,
        )
        for number, between in enumerate((pair for string in strings for pair in pairwise(string)), 1)
    ]
