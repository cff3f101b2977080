"""States in which an island has no AC solution that could be found.

Switching the island off is always feasible, so it counts as blacked out. Each such state is noted as it is met,
wherever that work runs, and the result then lists it and bounds what it may have added.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from promaps._types import HOURS_PER_YEAR, Bools, Floats
from promaps.errors import PromapsWarning, SolverError
from promaps.grid.conditions import Condition
from promaps.grid.grid import interruption_costs
from promaps.results.indices import Sums, with_total
from promaps.results.result import Result

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")


class Where(NamedTuple):
    """A state that is solved. With a profile, it has an `hour`."""

    condition: Condition
    out: str
    probability: float
    exit_rate: float
    level: float | None = None
    hour: int | None = None

    def __str__(self) -> str:
        when = "" if self.level is None else f", level {self.level:g}"
        when += "" if self.hour is None else f", hour {self.hour + 1}"
        return f"the state with {self.out or 'nothing'} out (operating state {self.condition.name!r}{when})"


Note = tuple[Where, Bools]  # and the loads of its unsolved islands
_NOTES: ContextVar[list[Note]] = ContextVar("unconverged")


@contextmanager
def noting() -> Iterator[list[Note]]:
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note(notes: Iterable[Note]) -> None:
    """Where nobody takes notes, such a state is an error."""
    for where, loads in notes:
        if _NOTES.get(None) is None:
            raise SolverError(f"no AC solution within the limits was found in {where}")
        _NOTES.get().append((where, loads))


def noted(work: Callable[[Piece], Answer], piece: Piece) -> tuple[Answer, list[Note]]:
    """For work on another thread or machine."""
    with noting() as notes:
        return work(piece), notes


def accounted(result: Result, notes: Sequence[Note], peak: Floats) -> Result:
    """The result with those of the states that were met at its level. `peak` (loads + 1,) is the highest demand.

    Had a state been solved, its ENS could be anything down to 0, and the frequency could differ by its flux.
    """
    found: dict[tuple[str, str], Note] = {}
    for where, loads in notes:
        if where.level == result.level:
            key = where.condition.name, where.out
            found[key] = where, loads | found.get(key, (where, loads))[1]
    if not found:
        return result
    states, islands = zip(*sorted(found.values(), key=lambda n: (-n[0].probability, n[0].out)), strict=True)
    year, mw = result._sums.year, result.level * peak
    probability = np.array([s.condition.share * s.probability for s in states])
    hourly = HOURS_PER_YEAR * bool(result.profile and result.profile.chronological)
    flux = probability * [s.exit_rate + hourly for s in states] * year / HOURS_PER_YEAR
    lost, hit = np.array(islands) * mw[:-1], with_total(np.array(islands)) > 0
    ens = year * probability @ lost
    cost = ens * interruption_costs(result.grid)
    doubt = Sums(probability @ hit, flux @ hit, flux @ hit * mw, with_total(ens), with_total(cost), year)
    text = (
        f"In {len(states):,} of the states (the likeliest has {states[0].out or 'nothing'} out), no AC solution was "
        f"found for an island, which is counted as blacked out. They have a probability of {probability.sum():.3g} "
        f"and add at most {ens.sum():.3g} MWh a year; `unconverged` lists them."
    )
    warnings.warn(text, PromapsWarning, stacklevel=5)
    rows = zip(states, probability.tolist(), lost.sum(axis=1).tolist(), strict=True)
    listed = [
        {"out": s.out, "operating_state": s.condition.name, "probability": p, "shortage_mw": x}
        for s, p, x in rows
    ]
    result = replace(result, notes=(*result.notes, text), _unconverged=tuple(listed))
    if result._record is None:
        return result
    return replace(
        result,
        _low=(result._sums + doubt * -1).map(lambda figure: np.maximum(figure, 0)),
        _high=(result._high or result._sums)
        + replace(doubt * 0, frequency=doubt.frequency, interrupted=doubt.interrupted),
    )
