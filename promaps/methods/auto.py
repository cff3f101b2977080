"""The choice of a method when the user makes none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from promaps.results.result import Result

from .exact import Exact, spelled
from .problem import Method, Problem
from .states.chain import Chain
from .truncated import Truncated

_EXACT_STATES = 1_000_000


@dataclass(frozen=True)
class Auto(Method):
    name: ClassVar[str] = "auto"

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        size = Chain(problem).size
        method: Method
        if size <= _EXACT_STATES:
            method, why = Exact(), f"Exact was chosen: all {spelled(size)} states can be solved."
        else:
            method = Truncated()
            why = f"Truncated was chosen, to a proven 0.1 %: {spelled(size)} states are too many to solve."
        return [replace(result, notes=(why, *result.notes)) for result in method._run(problem, levels)]
