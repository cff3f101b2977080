"""A short name for each state of a batch, under which its answer can be kept."""

from hashlib import sha256

import numpy as np

from promaps._types import Floats

from .network import Batch


def digests_of(batch: Batch) -> list[bytes]:
    """By state: the SHA-256 digest of all that its flow depends on, but for the network."""
    batch = batch.without_unused_lines()
    of_lines = _of_rows(batch.lines)
    parts = [batch.capacity, batch.demand, batch.deliverable]
    if batch.running is not None:
        parts.append(batch.running)
    by_state = zip(batch.topology.tolist(), *map(_of_rows, parts), strict=True)
    return [sha256(b"".join([of_lines[lines], *of_parts])).digest() for lines, *of_parts in by_state]


def _of_rows(rows: Floats) -> list[bytes]:
    """Most rows of a batch's demands equal the first, which is quicker to see than to digest."""
    if not len(rows):
        return []
    digests = [sha256(rows[0].tobytes()).digest()] * len(rows)
    for row in np.flatnonzero((rows != rows[0]).any(axis=1)).tolist():
        digests[row] = sha256(rows[row].tobytes()).digest()
    return digests
