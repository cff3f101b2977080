"""Every set of events of different units, order by order, as integer arrays."""

import numpy as np

from promaps._types import Ints


def count(unit: Ints, max_order: int) -> list[int]:
    """How many sets there are of each order from 0 to `max_order`, given the `unit` of each event."""
    sets = [1] + [0] * max_order
    for events in np.bincount(unit).tolist():
        sets[1:] = [without + events * fewer for without, fewer in zip(sets[1:], sets, strict=False)]
    return sets


class Combinations:
    """`sets[k]` is (sets, k): each row ascends, and the rows are in lexical order.

    The sets that extend one set by an event of a later unit are adjacent, so finding a row takes no search.
    """

    def __init__(self, unit: Ints, max_order: int) -> None:
        later = np.searchsorted(unit, unit, side="right")
        self.sets: list[Ints] = [np.zeros((1, 0), np.int32)]
        self._offsets: list[Ints] = []
        for order in range(max_order):
            shorter = self.sets[-1]
            first = later[shorter[:, -1]] if order else np.zeros(1, np.intp)
            extensions = len(unit) - first
            offset = np.cumsum(extensions) - extensions - first
            parent = np.repeat(np.arange(len(shorter)), extensions)
            last = (np.arange(len(parent)) - offset[parent]).astype(np.int32)
            self.sets.append(np.column_stack([shorter[parent], last]))
            self._offsets.append(offset)

    def __len__(self) -> int:
        return sum(map(len, self.sets))

    def find(self, sets: Ints) -> Ints:
        """The row of each of `sets` (n, k) in `self.sets[k]`."""
        row: Ints = np.zeros(len(sets), np.intp)
        for offset, event in zip(self._offsets, sets.T, strict=False):
            row = offset[row] + event
        return row

    def subsets(self, sets: Ints) -> list[Ints]:
        """For each position in `sets` (n, k), the rows in `self.sets[k - 1]` of the sets without it."""
        return [self.find(np.delete(sets, position, axis=1)) for position in range(sets.shape[1])]
