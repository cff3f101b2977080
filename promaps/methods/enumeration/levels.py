"""The sums of year.py for a profile whose hours differ only in their level.

Each state's shortages through the year come as segments (segments.py), and each segment is added to all its hours at
once (runs.py).
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from promaps._arrays import ranges
from promaps.grid.conditions import Condition
from promaps.states.space import Space

from .evaluate import exits
from .runs import FailedRuns, failed_before_too, sums_by_step
from .segments import LoadSteps, Segments, short_segments
from .sums import FLUX_ROUNDING, START_ROUNDING, FailureSums, YearSums

_SEGMENTS_AT_ONCE = 1 << 15


class _ExitFlux(NamedTuple):
    """By step: the flux per year out of the failed states."""

    ending: FailureSums  # to kept states that have not failed
    to_left_out: FailureSums


def sums_by_level(space: Space, condition: Condition, level: float) -> YearSums:
    assert condition.hours
    steps, loads = LoadSteps.of(condition.hours, level), len(condition.demand)
    columns = space.chain.problem.columns.count
    probability = space.probability(np.arange(len(space)))

    short, failed = short_segments(space, condition, level, steps)
    failed = failed.take(np.lexsort((failed.first, failed.column, failed.state)))
    runs = FailedRuns(failed, steps, columns)

    shortage = sums_by_step(short, probability[short.state], steps, columns)
    has_failed = sums_by_step(failed, probability[failed.state], steps, columns).take(steps.of_hour)
    started = FailureSums.zeros(len(steps.of_hour), columns)
    if condition.hours.profile.chronological:
        started = has_failed.less(failed_before_too(failed, probability[failed.state], runs), START_ROUNDING)
    flux = _exit_flux(space, failed, runs)
    return YearSums(
        by_state=_mean_shortage(short, steps, shape=(len(space), loads)),
        shortage_mw=shortage.weighted_mw[steps.of_hour, :loads],
        failed=has_failed,
        started=started,
        ending=flux.ending.take(steps.of_hour),
        to_left_out=flux.to_left_out.take(steps.of_hour),
    )


def _exit_flux(space: Space, failed: Segments, runs: FailedRuns) -> _ExitFlux:
    starts = range(0, len(failed), _SEGMENTS_AT_ONCE)
    batches = [failed.take(slice(start, start + _SEGMENTS_AT_ONCE)) for start in starts]
    ending = to_left_out = FailureSums.zeros(len(runs.steps), runs.columns)
    for part in space.chain.problem.workers.map("Adding up", partial(_batch_exit_flux, space, runs), batches):
        ending = ending + part.ending
        to_left_out = to_left_out + part.to_left_out
    return _ExitFlux(ending, to_left_out)


def _batch_exit_flux(space: Space, runs: FailedRuns, failed: Segments) -> _ExitFlux:
    states, row = np.unique(failed.state, return_inverse=True)
    rates, rate_to_kept, rate_to_left_out = exits(space, states)
    probability = space.probability(states)[row]

    # Pair each segment with each transition out of its state, and find where the target has failed too.
    segment, transition = ranges(rates.indptr[row], np.diff(rates.indptr)[row])
    overlap = runs.overlaps(
        state=rates.indices[transition],
        column=failed.column[segment],
        first=failed.first[segment],
        stop=failed.stop[segment],
    )
    segment, transition = segment[overlap.query], transition[overlap.query]
    failed_in_both = replace(failed.take(segment), first=overlap.first, stop=overlap.stop)

    by_step = partial(sums_by_step, steps=runs.steps, columns=runs.columns)
    to_kept = by_step(failed, probability * rate_to_kept[row])
    to_failed = by_step(failed_in_both, probability[segment] * rates.data[transition])
    return _ExitFlux(
        ending=to_kept.less(to_failed, FLUX_ROUNDING),
        to_left_out=by_step(failed, probability * rate_to_left_out[row]),
    )


def _mean_shortage(short: Segments, steps: LoadSteps, shape: tuple[int, int]) -> sparse.csr_array:
    """(states, loads) MW: each state's mean over the hours."""
    share = np.bincount(steps.of_hour, minlength=len(steps)) / len(steps.of_hour)
    share_below = np.append(0, share.cumsum())
    level_below = np.append(0, (share * steps.level).cumsum())  # Σ share × level
    time = share_below[short.stop] - share_below[short.first]
    level_time = level_below[short.stop] - level_below[short.first]
    mean_mw = short.intercept_mw * time + short.slope_mw * level_time
    return sparse.csr_array((np.maximum(mean_mw, 0), (short.state, short.column)), shape)
