"""The methods that list states and sum over them: all of them, or the likeliest with proven bounds.

exact.py        `Exact`: keep every state
truncated.py    `Truncated`: choose the states to keep                          (start here)
left_out.py     the most that the other states can add, and the proof of it
screening.py    the cheap pass over left-out states that makes this bound small
evaluate.py     solve the kept states and add up their indices
classes.py      states that are proven to have equal shortages, so that one is solved for all
rectangles.py   blocks of states, in which screening and classes do their proofs
year.py         `evaluate` for an hourly profile, from the sums.py of one of these two:
  hours.py        each hour solved by itself
  levels.py       all hours at once, where they differ only in their level, from
    segments.py     each state's shortage as a piecewise linear function of the demand level,
    corners.py      the search for the corners of that function, and
    runs.py         the ranges of levels in which a point has failed
report.py       from the sums and bounds to a `Result`
binding.py      the table of the limits that bind, under ac flow
"""

from .exact import Exact
from .truncated import OutOfReach, Truncated, run_if_in_reach

__all__ = ["Exact", "OutOfReach", "Truncated", "run_if_in_reach"]
