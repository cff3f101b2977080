"""Draws of grid states and hours, from the true distribution or from a more telling one.

The hour is one more independent factor beside the components. Its states are bins of hours, small where the
margin of capacity over demand is small. A *product* gives every place of every factor a chance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import sparse

from promaps._types import HOURS_PER_YEAR, Bools, Floats, Ints

from ..problem import Problem
from .system import System

_BRIEF_HOURS = 8.0
_MOST_ADDED = 0.25  # outages per sample, so that the weights stay near 1


@dataclass(frozen=True, eq=False)
class Sample:
    digits: Ints  # (components, samples)
    hour: Ints
    weight: Floats  # the true probability over the chance of being drawn
    events: sparse.csr_array  # (samples, places): a one wherever a factor is not in its first state


class Ground:
    """What is drawn from: the states whose components' ranks sum to more than `cut`, in any hour."""

    def __init__(self, problem: Problem, system: System, cut: int = -1) -> None:
        self.system, self.cut = system, cut
        self.hours = _by_margin(problem)
        self.bins = np.unique(np.minimum(2 ** np.arange(1, 64, 0.5) // 1 - 2, len(self.hours))).astype(
            np.intp
        )
        shares = np.diff(self.bins) / len(self.hours)
        self.sizes = np.append(system.sizes, len(shares))
        self.first = self.sizes.cumsum() - self.sizes
        self.factor = np.repeat(np.arange(len(self.sizes)), self.sizes)  # by place
        self.probability = np.append(system.probability, shares)
        self.rank = np.concatenate([*(part.rank for part in system.parts), np.zeros(len(shares), int)])
        self.plain = self.product(np.append(_lengthened(system), shares))

    def product(self, odds: Floats) -> Floats:
        """(..., places), scaled to sum to one in each factor."""
        chances: Floats = odds / np.add.reduceat(odds, self.first, axis=-1)[..., self.factor]
        return chances

    def inside(self, digits: Ints) -> Bools:
        """Which states are never drawn."""
        inside: Bools = self.rank.take(self.system.places(digits)).sum(axis=0) <= self.cut
        return inside

    def logs(self, events: sparse.csr_array, products: Floats) -> Floats:
        """(samples, products): the log of each sample's chance under each product, over its probability."""
        logs = np.log(products / self.probability)
        usual = logs[:, self.first]
        total: Floats = events @ (logs - usual[:, self.factor]).T + usual.sum(axis=1)
        return total


class Proposal:
    """A mixture of products, each restricted to the ground. Nothing is drawn in vain and rejected.

    With T_i(n) the chance that the factors from i on have ranks that sum to at least n, factor i takes the state s
    with a chance in proportion to its own times T_i+1(n − rank of s), where n is what is still needed.
    """

    def __init__(self, ground: Ground, products: Floats, shares: Floats) -> None:
        self.ground, self.products, self.shares = ground, products, shares / shares.sum()
        needs = np.arange(ground.cut + 2)
        tail = np.tile(needs == 0, (len(products), 1)).astype(float)
        self._tables: list[Floats] = []  # by factor: (products × needs, states − 1) cumulative chances
        for first, size in zip(ground.first[::-1], ground.sizes[::-1], strict=True):
            still = np.maximum(needs[:, None] - ground.rank[first : first + size], 0)
            running = (products[:, None, first : first + size] * tail[:, still]).cumsum(axis=2)
            tail = running[..., -1]
            table = running[..., :-1] / np.where(tail > 0, tail, 1)[..., None]
            self._tables.insert(0, table.reshape(tail.size, size - 1))
        self._within = tail[:, -1]

    @classmethod
    def plain(cls, ground: Ground) -> "Proposal":
        return cls(ground, ground.plain[None], np.ones(1))

    def draw(self, count: int, random: Generator) -> Sample:
        ground = self.ground
        base = random.choice(len(self.shares), count, p=self.shares) * (ground.cut + 2)
        need = np.full(count, ground.cut + 1)
        digits = np.zeros((len(ground.sizes), count), np.int16)
        samples, places = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for digit, table, first in zip(digits, self._tables, ground.first, strict=True):
            if not table.size:
                continue
            u, row = random.random(count), base + need
            moved = np.flatnonzero(u >= table[:, 0].take(row))
            digit[moved] = np.count_nonzero(u[moved, None] >= table[row[moved]], axis=1)
            samples.append(moved)
            places.append(first + digit[moved])
            some = slice(None) if ground.rank[first] else moved
            need[some] = np.maximum(need[some] - ground.rank[first + digit[some]], 0)

        at = np.concatenate(samples), np.concatenate(places)
        events = sparse.csr_array((np.ones(len(at[0])), at), (count, len(ground.factor)))
        hour = ground.hours[random.integers(ground.bins[digits[-1]], ground.bins[digits[-1] + 1])]
        return Sample(digits[:-1], hour, 1 / self.density(events), events)

    def density(self, events: sparse.csr_array) -> Floats:
        """The chance of drawing each sample, over its probability."""
        logs = np.minimum(self.ground.logs(events, self.products), 600)
        density: Floats = np.exp(logs) @ (self.shares / self._within)
        return density


def _lengthened(system: System) -> Floats:
    """The probabilities, were brief states to last longer. Else those that count in the frequency are never seen."""
    hours = _BRIEF_HOURS
    while True:
        odds: Floats = system.probability * np.maximum(system.exit * hours / HOURS_PER_YEAR, 1)
        if odds.sum() <= len(system.parts) + _MOST_ADDED:
            return odds
        hours /= 2


def _by_margin(problem: Problem) -> Ints:
    """The hours, from the least margin to the greatest. Without a profile there is one."""
    margin = sum(
        (
            c.share * (c.hours.capacity().sum(axis=1) - c.hours.demand().sum(axis=1))
            for c in problem.conditions
            if c.hours
        ),
        np.zeros(1),
    )
    return np.argsort(margin, kind="stable")
