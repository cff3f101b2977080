"""Inclusion-exclusion bounds (Kjølle and Gjerde 2012, equations 108 to 110), for coherent systems.

With C_i the states that hold cut i, e_i the rate that ends it, and μ_ik the rate out of C_i ∩ C_k:

    Σ P(C_i) − Σ_{i<k} P(C_i ∩ C_k)                ≤ probability ≤ Σ P(C_i)
    Σ P(C_i) e_i − Σ_{i<k} P(C_i ∩ C_k) μ_ik − h   ≤ frequency   ≤ Σ P(C_i) e_i

h is the flux of transitions that end one cut and complete another. It is zero for two-state units.
"""

from collections.abc import Sequence

import numpy as np

from promaps._types import Floats
from promaps.errors import InputError, LimitError

from .events import Events
from .search import Found

MAX_CUTS = 20_000  # of one point in one operating state: the work grows with the square
_BLOCK_CELLS = 1_000_000


def cut_bounds(events: Events, parts: Sequence[tuple[float, Sequence[Found]]], points: int) -> Floats:
    """(points, 4): low and high probability, low and high frequency, weighted over the operating states."""
    if events.weather is not None:
        raise InputError("cut_bounds needs independent units, and the weather ties them together")
    for _, orders in parts:
        most = np.bincount(
            np.concatenate([found.point[found.minimal] for found in orders]), minlength=1
        ).max()
        if most > MAX_CUTS:
            raise LimitError(
                f"cut_bounds compares every pair of cuts, and {most:,} cuts are past its limit of "
                f"{MAX_CUTS:,}; lower max_order, or use Truncated, whose bounds hold for any system"
            )
    bounds = np.zeros((points, 4))
    for share, orders in parts:
        bounds += share * np.array([_bounds(events, orders, point) for point in range(points)])
    return bounds


def _bounds(events: Events, orders: Sequence[Found], point: int) -> tuple[float, float, float, float]:
    rows = [found.minimal & (found.point == point) for found in orders]
    cuts = [found.events[mine] for found, mine in zip(orders, rows, strict=True)]
    ending = np.concatenate([found.ending[mine] for found, mine in zip(orders, rows, strict=True)])
    order = np.concatenate([np.full(len(sets), sets.shape[1]) for sets in cuts])
    used, column = np.unique(np.concatenate([sets.ravel() for sets in cuts]), return_inverse=True)
    has = np.zeros((len(order), len(used)))  # which events each cut has
    has[np.repeat(np.arange(len(order)), order), column] = 1

    log_p = np.log(events.probability[used])
    leaving = (events.restoration + events.succession.sum(axis=1))[used]
    moves = ((events.successor[used, :, None] == used) * events.succession[used, :, None]).sum(axis=1)
    rival = (events.unit[used, None] == events.unit[used]) & ~np.eye(len(used), dtype=bool)
    log_cut, cut_leaving = has @ log_p, has @ leaving

    overlap = overlap_flux = 0.0
    size = max(1, _BLOCK_CELLS // max(1, len(order)))
    for start in range(0, len(order), size):
        i = np.arange(start, min(start + size, len(order)))
        joint = np.exp(log_cut[i, None] + log_cut - (has[i] * log_p) @ has.T)
        joint[np.arange(len(i)), i] = 0
        if rival.any():
            clashes = has[i] @ rival @ has.T  # the units that two cuts need in different events
            # A move to a cut among the same units was never counted as an ending.
            handed_on = (clashes == 1) & (clashes + has[i] @ has.T < order)
            overlap_flux += (joint * handed_on * (has[i] @ (moves / np.exp(log_p)) @ has.T)).sum()
            joint *= clashes == 0
        overlap += joint.sum() / 2
        overlap_flux += (joint * (cut_leaving[i, None] + cut_leaving - (has[i] * leaving) @ has.T)).sum() / 2
    p = np.exp(log_cut)
    probability, frequency = float(p.sum()), float(p @ ending)
    return (
        max(probability - overlap, 0.0),
        min(probability, 1.0),
        max(frequency - overlap_flux, 0.0),
        frequency,
    )
