"""The choice of a method when the user makes none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from promaps.errors import LimitError
from promaps.results.result import Result

from .cuts import MinimalCuts
from .exact import Exact, spelled
from .problem import Method, Problem
from .states.chain import Chain
from .truncated import Truncated

_EXACT_STATES = 1_000_000


@dataclass(frozen=True)
class Auto(Method):
    name: ClassVar[str] = "auto"

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        method, why = _choice(problem)
        return [replace(result, notes=(why, *result.notes)) for result in method._run(problem, levels)]


def _choice(problem: Problem) -> tuple[Method, str]:
    try:
        chain = Chain(problem)
    except LimitError:
        return (
            MinimalCuts(),
            "Minimal cuts were chosen: the weather ties too many units together to solve at once.",
        )
    size = chain.size
    if size * chain.solves <= _EXACT_STATES:
        return Exact(), f"Exact was chosen: all {spelled(size)} states can be solved."
    return (
        Truncated(),
        f"Truncated was chosen, to a proven 0.1 %: {spelled(size)} states are too many to solve.",
    )
