"""The generation of one operating state, and how it falls short of given needs, hour by hour.

Generators that never fail are negative load. Groups of steady capacity make one table. Groups whose capacity
changes by the hour are enumerated, and each of their joint states shifts that table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from promaps._types import Floats, Ints
from promaps.grid.conditions import Condition

from ..workers import Workers
from .groups import Group, NotConvolvable, joined
from .table import Table

MOST_LOOKUPS = 1_000_000_000
_CELLS = 1 << 16


@dataclass(frozen=True, eq=False)
class Needs:
    """(hours, columns) MW of total capacity. A column is some loads that share their shortage, or the system."""

    dark: Floats  # up to this, the column gets nothing
    failed: Floats  # below this, it has failed
    short: Floats  # below this, its shortage is more than a rounding error
    full: Floats  # from this on, it is served in full


class Supply:
    def __init__(self, groups: Sequence[Group], condition: Condition, generators: range) -> None:
        hours = condition.hours
        available = condition.available[generators.start : generators.stop]
        self.highest = condition.capacity * available
        self.capacity = hours.capacity() * available if hours and not hours.uniform else self.highest[None]
        changes = (self.capacity != self.highest).any(axis=0)
        hourly = [group for group in groups if changes[[*group.left]].any()]
        self.hourly = joined(hourly, "whose capacity changes by the hour")
        self.table = Table([group for group in groups if group not in hourly], self.highest)
        self.firm = np.ones(len(generators))
        self.firm[[i for group in groups for i in group.left]] = 0
        # A transition that adds to no generator ends no interruption.
        source, target = self.hourly.source, self.hourly.target
        self._rising = np.flatnonzero(sum(x[target] > x[source] for x in self.hourly.left.values()))

    def figures(self, needs: Needs, workers: Workers, interrupted: bool = True) -> Floats:
        """(7, hours, columns), with s the shortage and e the rate at which units end the failure.

        Σ p and Σ p s over the failed states; the same over those that had not failed in the hour before;
        Σ p e and Σ p e s; and Σ p s over all states. Without `interrupted`, Σ p e s is not worked out.
        """
        hours, columns = needs.full.shape
        width = columns * (len(self.hourly.probability) + len(self._rising))
        if hours * width > MOST_LOOKUPS:
            raise NotConvolvable(
                f"the hours, the interruption costs and the units whose capacity changes by the hour take more "
                f"than {MOST_LOOKUPS:,} look-ups"
            )
        step = max(_CELLS // width, 8)
        pieces = [np.arange(first - 1, min(first + step, hours)) for first in range(0, hours, step)]
        parts = [*workers.map("Adding up", partial(self._figures, needs, interrupted), pieces)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _figures(self, needs: Needs, interrupted: bool, hours: Ints) -> Floats:
        """The figures of `hours` but the first, which only precedes them. Arrays are (states, hours, columns)."""
        table, group = self.table, self.hourly
        capacity = self.capacity[hours] if len(self.capacity) > 1 else self.capacity
        needed = (needs.dark, needs.failed, needs.short, needs.full)
        given = np.ascontiguousarray(group.mw(capacity).T + capacity @ self.firm)[..., None]
        dark_mw, failed_mw, short_mw, full_mw = (mw.take(hours, axis=0) - given for mw in needed)
        cuts = table.cut(failed_mw)
        cut, before = cuts[:, 1:], cuts[:, :-1]
        dark_mw, short_mw, full_mw = dark_mw[:, 1:], short_mw[:, 1:], full_mw[:, 1:]
        dark = table.cut(dark_mw) if needs.dark[hours].any() else None

        def between(low: Ints, high: Ints, weight: Floats, states: Ints | slice = slice(None)) -> Floats:
            low = np.minimum(low, high)
            p, mw = table.mass(low, high, full_mw[states])
            if dark is not None:  # no column is short by more than its demand
                mw -= table.mass(low, np.clip(dark[states], low, high), dark_mw[states])[1]
            return np.array([np.einsum("s,shc->hc", weight, figure) for figure in (p, mw)])

        flux, mw = table.crossing(cut, full_mw) if interrupted else (table.flux[cut], 0 * full_mw)
        if dark is not None:
            mw -= table.crossing(cut, dark_mw, np.minimum(dark, cut))[1]
        ending = np.array([np.einsum("s,shc->hc", group.probability, figure) for figure in (flux, mw)])
        if len(self._rising):
            source, target = group.source[self._rising], group.target[self._rising]
            ending += between(cut[target], cut[source], group.flux[self._rising], source)
        first = np.zeros(1, np.intp)
        failed, starting = (between(low, cut, group.probability) for low in (first, before))
        slight = np.append(table.mw, np.inf)[cut] < short_mw  # some total is short, but within the threshold
        short = between(first, table.cut(short_mw), group.probability)[1] if slight.any() else failed[1]
        figures: Floats = np.array([*failed, *starting, *ending, short])
        return np.maximum(figures, 0.0, out=figures)
