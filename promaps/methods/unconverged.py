"""Lists the states whose flow could not be solved in a result, and widens its errors by what they may hide.

A flow model that finds no solution for a state leaves a `Note`. It then counts the loads concerned as a blackout, or
keeps an approximate shortage (`kept_mw`). The true shortage of those loads is anything from 0 to their demand, so
each index may be off by as much as such a state can add to it. Bounds and standard errors are widened by that.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from promaps._numbers import written_out
from promaps._types import HOURS_PER_YEAR, Floats
from promaps._warnings import warn
from promaps.flow.unsolved import Note, Where, described, merged
from promaps.grid.grid import interruption_costs
from promaps.results.indices import ADDITIVE, Sums
from promaps.results.interval import Z
from promaps.results.result import Result
from promaps.states.problem import Problem

from .workings import with_workings, workings_of


def accounted(result: Result, notes: Sequence[Note], problem: Problem) -> Result:
    """The result with a list of the unsolved states that bear on it, and with its errors widened for them."""
    notes = merged(note for note in notes if _bears_on(note.where, result))
    if not notes:
        return result if problem.flow.certain else with_workings(result, unconverged=())
    blackouts = [note for note in notes if note.kept_mw is None]
    approximated = [note for note in notes if note.kept_mw is not None]
    if problem.flow.certain:
        _refuse_if_most(result, blackouts)

    peak_mw = result.level * problem.peak_demand
    blackout_error = _largest_error(result, blackouts, peak_mw)
    approximation_error = _largest_error(result, approximated, peak_mw)
    error = blackout_error + approximation_error
    text = (
        f"{described(notes)} Such states have a probability of {sum(note.probability for note in notes):.3g}, "
        f"and leave at most {written_out(error.ens[-1], 3)} MWh a year in doubt; `unconverged` lists them."
    )
    warn(text)
    result = replace(result, notes=(*result.notes, text))
    result = with_workings(result, unconverged=tuple(_row(note, peak_mw) for note in notes))

    if workings_of(result).errors is not None:
        return _with_wider_standard_errors(result, error)
    if workings_of(result).state_table is not None:
        return _with_wider_bounds(result, blackout_error, approximation_error)
    return result


def _row(note: Note, peak_mw: Floats) -> dict[str, Any]:
    blackout_mw = float(peak_mw[: len(note.loads)] @ note.loads)
    return {
        "out": note.where.out,
        "operating_state": note.where.condition.name,
        "probability": note.probability,
        "shortage_mw": blackout_mw if note.kept_mw is None else note.kept_mw,
    }


def _with_wider_standard_errors(result: Result, error: Sums) -> Result:
    """Each 95 % interval grows by `error` on either side.

    A drawn state stands for many, and the sampled methods have allowed for that. A summed one counts here.
    """
    standard_errors = workings_of(result).errors
    assert standard_errors is not None
    added = (error * (1 / Z)).indices()
    wider = {index: standard_errors[index] + added[index] for index in ADDITIVE}
    return with_workings(result, errors={**standard_errors, **wider})


def _with_wider_bounds(result: Result, blackout_error: Sums, approximation_error: Sums) -> Result:
    workings = workings_of(result)
    # A blackout is the worst case of every index but these two: it may hide the end of another interruption.
    hidden_by_blackouts = replace(
        blackout_error * 0, frequency=blackout_error.frequency, interrupted=blackout_error.interrupted
    )
    low = (workings.low or workings.sums) - (blackout_error + approximation_error)
    high = (workings.high or workings.sums) + hidden_by_blackouts + approximation_error
    return with_workings(
        result,
        low=low.map(lambda figure: np.maximum(figure, 0)),
        high=replace(high, probability=np.minimum(high.probability, 1)),
    )


def _bears_on(where: Where, result: Result) -> bool:
    """A note that does not say to which level of a sweep it belongs counts for all."""
    level_of_an_hour = result.profile is not None and where.hour is None
    return level_of_an_hour or where.level in (None, result.level)


def _refuse_if_most(result: Result, blackouts: Sequence[Note]) -> None:
    """A linear flow that fails in most states has faulty data, and figures made of blackouts would hide that."""
    most_of_the_time = sum(each.probability for each in blackouts) > 0.5
    most_samples = result.standard_errors is not None and len(blackouts) > result.states / 2
    if most_of_the_time or most_samples:
        raise blackouts[0].error()


def _largest_error(result: Result, notes: Sequence[Note], peak_mw: Floats) -> Sums:
    """By how much each sum can differ between any two sets of shortages of the noted loads.

    A state's ENS is anything from 0 to its demand. It starts or ends interruptions at most as often as it is left,
    which in a chronological profile is also once an hour.
    """
    year, columns = result.year_hours, workings_of(result).columns
    loads = np.array([each.loads for each in notes], bool).reshape(len(notes), columns.loads)
    touched = columns.any(loads)
    probability = np.array([each.probability for each in notes])
    exit_rate = np.array([each.where.exit_rate for each in notes])
    if result.profile and result.profile.chronological:
        exit_rate = exit_rate + HOURS_PER_YEAR
    frequency = (probability * exit_rate * year / HOURS_PER_YEAR) @ touched
    ens = year * (probability @ loads) * peak_mw[columns.points]
    cost = ens * interruption_costs(result.grid)
    return Sums(
        probability @ touched, frequency, frequency * peak_mw, columns.total(ens), columns.total(cost), year
    )
