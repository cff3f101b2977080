"""The plain description of a unit: named states, the capacity that each leaves, and the rates."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Real

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True, init=False, eq=False)
class UnitModel:
    """A small Markov model whose states leave fractions of capacity to grid elements.

    `states` maps each state's name to the fraction (0 to 1) that it leaves. The first state is the normal
    one. A model that acts on several elements gives a sequence of fractions per state, one per *slot*.
    `transitions` maps (from, to) to a rate per year; a rate of zero is no transition.

    >>> UnitModel({"up": 1, "down": 0}, {("up", "down"): 2, ("down", "up"): 876}).capacity
    ((1.0,), (0.0,))
    """

    states: tuple[str, ...]
    capacity: tuple[tuple[float, ...], ...]
    transitions: tuple[tuple[str, str, float], ...]

    def __init__(
        self,
        states: Mapping[str, float | Sequence[float]],
        transitions: Mapping[tuple[str, str], float],
    ) -> None:
        if not isinstance(states, Mapping) or not states:
            raise ValueError("a unit model needs its states, as {name: fraction of capacity left}")
        if not all(isinstance(name, str) and name for name in states):
            raise ValueError(f"every state's name must be text, and not empty: {list(states)}")
        if not isinstance(transitions, Mapping) or not all(
            isinstance(ends, tuple) and len(ends) == 2 for ends in transitions
        ):
            raise ValueError("a unit model needs its transitions, as {(from, to): rate per year}")
        capacity = tuple(_fractions(name, left) for name, left in states.items())
        if len({len(row) for row in capacity}) != 1 or not capacity[0]:
            raise ValueError("every state must give the same number of capacity fractions, at least one")
        for (source, target), rate in transitions.items():
            place = f"transition {source!r} -> {target!r}"
            for end in (source, target):
                if end not in states:
                    raise ValueError(f"{place}: {end!r} is not one of the states {list(states)}")
            if source == target:
                raise ValueError(f"{place}: a transition must lead to another state")
            if not (isinstance(rate, Real) and 0 <= float(rate) < math.inf):
                raise ValueError(f"{place}: the rate must be a finite number of at least 0, not {rate!r}")
        rates = tuple((a, b, float(rate)) for (a, b), rate in transitions.items() if rate > 0)
        object.__setattr__(self, "states", tuple(states))
        object.__setattr__(self, "capacity", capacity)
        object.__setattr__(self, "transitions", rates)

    def __eq__(self, other: object) -> bool:
        """Models with the same states and rates are equal, however they were made."""
        if not isinstance(other, UnitModel):
            return NotImplemented
        return (self.states, self.capacity, self.transitions) == (
            other.states,
            other.capacity,
            other.transitions,
        )

    def __hash__(self) -> int:
        return hash((self.states, self.capacity, self.transitions))

    def _repr_html_(self) -> str:
        rows = [["State", "Capacity left", "Rates per year"]]
        for state, left in zip(self.states, self.capacity, strict=True):
            rates = (
                f"{rate:.5g} to {target}" for source, target, rate in self.transitions if source == state
            )
            rows.append([state, " | ".join(f"{x:g}" for x in left), ", ".join(rates)])
        cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
        return f'<table class="tex2jax_ignore mathjax_ignore"><tr>{"</tr><tr>".join(cells)}</tr></table>'

    @property
    def slots(self) -> int:
        """How many capacity fractions each state gives."""
        return len(self.capacity[0])


def _fractions(state: str, left: float | Sequence[float]) -> tuple[float, ...]:
    row = tuple(left) if isinstance(left, Sequence) else (left,)
    if not all(isinstance(x, Real) and 0 <= float(x) <= 1 for x in row):
        raise ValueError(f"state {state!r}: the capacity left must be a fraction from 0 to 1, not {left!r}")
    return tuple(float(x) for x in row)


def from_outages(
    slots: int, out: Mapping[str, Collection[int]], transitions: Mapping[tuple[str, str], float]
) -> UnitModel:
    """The model whose states take `out` these slots, without the states that the first never leads to."""
    reached, new = set[str](), {next(iter(out))}
    while new:
        reached |= new
        new = {b for (a, b), rate in transitions.items() if a in new and rate > 0} - reached
    return UnitModel(
        {state: [float(i not in out[state]) for i in range(slots)] for state in out if state in reached},
        {ends: rate for ends, rate in transitions.items() if reached.issuperset(ends)},
    )
