"""One object for all networks of equal content, so that a later call finds the factorisations of an earlier one.

Those are kept by network (`certifier` and `kernel_of`). A network holds no rates, demands or capacities of generators,
so it outlasts a change to any of them.
"""

from dataclasses import dataclass, field, fields
from functools import lru_cache

import numpy as np

from promaps._kept import kept_per_object
from promaps.grid import Grid

from .network import Network

_MOST_NETWORKS = 4  # as many as have their factorisations kept


@dataclass(frozen=True)
class _NetworkByContent:
    content: tuple[object, ...]
    network: Network = field(compare=False)


def kept_network(grid: Grid, flow: str | None) -> Network:
    """`Network.of`, but the same object as before if a recent network was equal."""
    return _first_equal(_by_content(grid, flow))


def content_of(network: Network) -> tuple[object, ...]:
    values = (getattr(network, each.name) for each in fields(network))
    return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)


@kept_per_object
def _by_content(grid: Grid, flow: str | None) -> _NetworkByContent:
    network = Network.of(grid, flow)
    return _NetworkByContent(content_of(network), network)


@lru_cache(maxsize=_MOST_NETWORKS)
def _first_equal(wanted: _NetworkByContent) -> Network:
    return wanted.network
