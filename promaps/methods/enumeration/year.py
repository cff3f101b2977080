"""The indices of the kept states over an hourly profile.

The states' shortages are added up for each hour with the states' probabilities: by levels.py where the hours differ
only in their level, and else by hours.py. An interruption starts in one of two ways:

- A unit changes state. In each hour the grid is in its long-run distribution, so units start interruptions as often
  as they end them: the flux out of the failed states, less the part that leads to other failed states.
- The load changes, in a chronological profile. That starts one in each state that has failed in this hour but had
  not in the last: the probability of having failed, less that of having failed in both hours.

The flux from failed states to left-out ones is kept apart, as `Outcome.to_left_out`. It belongs to the upper bound.
"""

import numpy as np

from promaps._types import HOURS_PER_YEAR
from promaps.grid.conditions import Condition
from promaps.results.hourly import hourly_sums, whole_year
from promaps.states.space import Space

from .evaluate import Outcome
from .hours import sums_hour_by_hour
from .levels import sums_by_level


def evaluate_year(space: Space, condition: Condition, level: float) -> Outcome:
    assert condition.hours
    problem, profile = space.chain.problem, condition.hours.profile
    add_up = sums_by_level if condition.hours.uniform else sums_hour_by_hour
    sums = add_up(space, condition, level)

    interruptions = sums.ending
    if profile.chronological:
        interruptions += sums.started * HOURS_PER_YEAR
    hourly = hourly_sums(
        profile,
        problem.columns,
        problem.interruption_costs,
        probability=sums.failed.weight,
        frequency=interruptions.weight,
        interrupted=interruptions.weighted_mw,
        mw=sums.shortage_mw,
    )
    to_left_out = hourly_sums(
        profile,
        problem.columns,
        prices=np.zeros(len(condition.demand)),
        probability=np.zeros_like(sums.failed.weight),
        frequency=sums.to_left_out.weight,
        interrupted=sums.to_left_out.weighted_mw,
        mw=np.zeros_like(sums.shortage_mw),
    )
    return Outcome(sums.by_state, whole_year(hourly), whole_year(to_left_out), hourly)
