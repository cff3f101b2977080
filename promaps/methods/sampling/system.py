"""The components as flat arrays, so that many grid states can take a random step at once.

Grid states are *digits* (components, states): the state of each component. The states of all components are also
numbered end to end, as *places*.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from promaps._types import Floats, Ints

from ..states.components import Component

_STILL = Component(
    (), np.zeros((1, 0), int), np.zeros((1, 1)), np.ones(1), np.zeros(0, int), np.zeros((0, 1))
)


class System:
    def __init__(self, parts: Sequence[Component]) -> None:
        self.parts = tuple(parts) or (_STILL,)
        self.sizes = np.array([len(part.probability) for part in self.parts])
        self.first = self.sizes.cumsum() - self.sizes  # the place of each component's normal state
        self.probability = np.concatenate([part.probability for part in self.parts])
        self.exit = np.concatenate([part.rates.sum(axis=1) for part in self.parts])
        self._keys = np.random.default_rng(0).integers(-(2**63), 2**63, len(self.parts))
        # Backwards in time, a stationary chain goes from a to b at the rate p_b q_ba / p_a.
        reverse = [part.rates.T * part.probability for part in self.parts]
        self._moves = _Moves([part.rates for part in self.parts]), _Moves(reverse)

    def places(self, digits: Ints) -> Ints:
        places: Ints = digits + self.first[:, None]
        return places

    def keys(self, digits: Ints, among: Ints | slice = slice(None)) -> Ints:
        """A hash of each state, or of what some components are in it."""
        keys: Ints = np.einsum("c,cs->s", self._keys[among], digits[among])
        return keys

    def label(self, digits: Ints) -> str:
        """What is not normal in one state."""
        labels = (
            part.label(int(digit)) for part, digit in zip(self.parts, digits, strict=True) if part.units
        )
        return ", ".join(filter(None, labels))

    def following(self, places: Ints, random: Generator, backward: bool = False) -> Ints:
        """The digit that comes after each of `places`, or before it."""
        return self._moves[backward].draw(places, random)

    def step(self, digits: Ints, random: Generator, backward: bool = False) -> tuple[Floats, Ints, Ints]:
        """For each state: the rate out of it per year, the component that moves first, and its new digit."""
        places = self.places(digits)
        rates = self.exit.take(places).cumsum(axis=0)
        part = np.count_nonzero(rates[:-1] <= random.random(digits.shape[1]) * rates[-1], axis=0)
        return rates[-1], part, self.following(places[part, np.arange(len(part))], random, backward)

    def neighbours(self, digits: Ints, random: Generator, backward: bool = False) -> tuple[Floats, Ints]:
        """For each state: the rate out of it per year, and the state after one random step."""
        rate, part, digit = self.step(digits, random, backward)
        moved = digits.copy()
        moved[part, np.arange(len(part))] = digit
        return rate, moved


class _Moves:
    """Where each place leads, by cumulative chance. A place with no way out leads to itself."""

    def __init__(self, rates: Sequence[Floats]) -> None:
        rows = [
            row if row.any() else np.arange(len(row)) == i for each in rates for i, row in enumerate(each)
        ]
        targets = [np.flatnonzero(row) for row in rows]
        sums = [row[target].cumsum() for row, target in zip(rows, targets, strict=True)]
        self._edges = np.concatenate([place + running / running[-1] for place, running in enumerate(sums)])
        self._target = np.concatenate(targets).astype(np.int16)
        self._last = np.cumsum([len(target) for target in targets]) - 1

    def draw(self, places: Ints, random: Generator) -> Ints:
        move = np.searchsorted(self._edges, places + random.random(len(places)), "right")
        digits: Ints = self._target[np.minimum(move, self._last[places])]
        return digits
