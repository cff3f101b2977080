"""The outlook by enumeration: which states `Exact` or `Truncated` keeps, and what is done about unsolved ones."""

import copy
import math
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from promaps._numbers import written_out
from promaps._types import Floats
from promaps._warnings import warn
from promaps.errors import LimitError
from promaps.flow.network import Batch
from promaps.flow.unsolved import Note, Where, noting, warn_of
from promaps.markov.implicit import TooManyStates
from promaps.methods.enumeration.exact import Exact, spelled
from promaps.methods.enumeration.truncated import OutOfReach, Truncated
from promaps.states.problem import Problem
from promaps.states.space import Cutoff, Space

from .answer import RiskFigures, RiskRun
from .kept_states import BoundedRisk, sum_over
from .transient import TransientChain

_FIRST_STATES = 2000  # that are kept in the search for a tolerance
_GROWTH = 4  # from one round of that search to the next
_MARGIN = 100  # by this factor the chain may overstate what is left out, or an early round understate the ENS
_LEAST_LOST_SHARE = 1e-6  # of the energy, which is taken to be lost until a round finds more
_DEPTH_STEP = 0.25  # halvings of probability, by which a list that came out too long is cut back
_DEPTH_ROUNDING = 1e-9  # keeps a state whose probability is the very limit


def enumerate_risk(
    chain: TransientChain, method: Exact | Truncated, level: float, give_up_early: bool = False
) -> RiskRun:
    """With `give_up_early`, it raises `OutOfReach` as soon as it is clear that the tolerance will be missed."""
    tolerance = method.tolerance if isinstance(method, Truncated) else None
    with noting() as unsolved:
        if tolerance is None:
            space = _all_within_limits(chain, method)
            risk = sum_over(chain, space, level)
        else:
            space, risk = _to_tolerance(chain, method, tolerance, level, give_up_early)

    notes = []
    if not space.complete:
        notes.append("Each figure is a sum over the kept states; the rest add at most its left-out figure.")
    if tolerance and risk.relative_width > tolerance:
        if give_up_early and not _only_rounding_is_left_out(chain, risk):
            raise OutOfReach
        notes.append(
            f"The tolerance of {tolerance:g} was not reached: {len(space):,} states give "
            f"{written_out(risk.relative_width, 3)}. The bounds still hold."
        )
        warn(notes[-1])
    if unsolved:
        risk = _with_blackouts_left_out(chain, space, level, risk, unsolved)
        notes.append(warn_of(unsolved, "A blackout counts only in the left-out figures, so the bounds hold."))
    return RiskRun(method=method, states=len(space), notes=notes, figures=risk.kept, left_out=risk.left_out)


def _limits(chain: TransientChain, method: Exact | Truncated) -> Cutoff:
    """`max_order` counts the outages beyond those at the start."""
    if isinstance(method, Exact):
        return Cutoff()
    order = math.inf if method.max_order is None else method.max_order + chain.outages_at_start
    depth = -math.log2(method.min_probability) + _DEPTH_ROUNDING if method.min_probability else math.inf
    return Cutoff(depth, order)


def _all_within_limits(chain: TransientChain, method: Exact | Truncated) -> Space:
    cutoff, most = _limits(chain, method), chain.most(method.max_states)
    try:
        if cutoff.depth == math.inf and chain.count(cutoff.order) > most:
            raise TooManyStates
        return Space.within(chain, cutoff, most)
    except TooManyStates:
        raise LimitError(
            f"this method keeps too many of the {spelled(chain.size)} states, past "
            f"{chain.limit(method.max_states)}; use Truncated with a tolerance (--tolerance 0.01)"
        ) from None


def _to_tolerance(
    chain: TransientChain, method: Exact | Truncated, tolerance: float, level: float, give_up_early: bool
) -> tuple[Space, BoundedRisk]:
    """More states are kept in each round, until the tolerance is met or a limit is reached."""
    cutoff, most = _limits(chain, method), chain.most(method.max_states)
    demand_mwh = level * float(chain.problem.peak_demand[-1]) * chain.time.last
    count = min(_FIRST_STATES, most)
    lost_share = 1 / _MARGIN  # of the demand; at first the most hopeful guess
    while True:
        # The left-out probability may lose all demand, so it must come below tolerance × the share that is lost.
        if give_up_early and chain.depth_leaving(_MARGIN * tolerance * lost_share) > chain.depth_holding(
            most
        ):
            raise OutOfReach
        space = _likeliest(chain, count, cutoff, most)
        risk = sum_over(chain, space, level)
        at_a_limit = count >= most or space.cutoff.depth >= cutoff.depth
        if at_a_limit or _only_rounding_is_left_out(chain, risk) or risk.relative_width <= tolerance:
            return space, risk
        count = min(_GROWTH * count, most)
        lost_share = max(float(risk.kept.ens_mwh[-1, -1]) / demand_mwh, _LEAST_LOST_SHARE)


def _likeliest(chain: TransientChain, count: int, cutoff: Cutoff, most: int) -> Space:
    """About `count` states, and no more than `most`."""
    depth = min(chain.depth_holding(count), cutoff.depth)
    while True:
        try:
            return Space.within(chain, Cutoff(depth, cutoff.order), most)
        except TooManyStates:  # the depth that holds so many states is only an estimate
            depth -= _DEPTH_STEP


def _only_rounding_is_left_out(chain: TransientChain, risk: BoundedRisk) -> bool:
    return bool(risk.left_out.probability.max() < 2 * chain.rounding)


class _ServedIfUnsolved(Problem):
    """A problem in which what has no solution counts as served, and not as blacked out."""

    def shortage(self, batch: Batch, where: Callable[[int], Where]) -> Floats:
        shortage, unsolved = self.solved(batch, where)
        return np.where(unsolved, 0.0, shortage)


def _with_blackouts_left_out(
    chain: TransientChain, space: Space, level: float, risk: BoundedRisk, unsolved: list[Note]
) -> BoundedRisk:
    """Moves the blackouts from the figures to what is left out. For that, the states are solved once more."""
    blackouts = [note for note in unsolved if note.kept_mw is None]
    if not blackouts:
        return risk
    for note in blackouts:
        if chain.problem.flow.certain and not note.where.out:  # then the fault is in the data
            raise note.error()

    served = copy.copy(chain)
    served.problem = _ServedIfUnsolved(*(getattr(chain.problem, field.name) for field in fields(Problem)))
    with noting():  # the same states fail again
        least = sum_over(served, Space(served, space.topology, space.injection, space.cutoff), level).kept
    from_blackouts = np.maximum(np.array(risk.kept) - np.array(least), 0)
    return BoundedRisk(kept=least, left_out=RiskFigures(*(np.array(risk.left_out) + from_blackouts)))
