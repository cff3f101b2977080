"""The choice of a method when the user makes none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from promaps.errors import LimitError
from promaps.results.result import Result

from .convolution import Convolution, NotConvolvable
from .cuts import MinimalCuts
from .exact import QUICK_STATES, Exact, convolves, spelled
from .problem import Method, Problem
from .states.chain import Chain
from .truncated import Truncated


@dataclass(frozen=True)
class Auto(Method):
    name: ClassVar[str] = "auto"

    def _run(self, problem: Problem, levels: Sequence[float]) -> list[Result]:
        results, why = _chosen(problem, levels)
        return [replace(result, notes=(why, *result.notes)) for result in results]


def _chosen(problem: Problem, levels: Sequence[float]) -> tuple[list[Result], str]:
    try:
        chain = Chain(problem)
    except LimitError:
        why = "Minimal cuts were chosen: the weather ties too many units together to solve at once."
        return MinimalCuts()._run(problem, levels), why
    method, why = _enumeration(chain)
    if convolves(chain):
        try:
            results = Convolution(problem).results(levels, Exact.name)
        except NotConvolvable as error:
            why += f" Here {error}."
        else:
            return results, "Exact was chosen: on a copper plate only the total capacity matters."
    return method._run(problem, levels), why


def _enumeration(chain: Chain) -> tuple[Method, str]:
    size = chain.size
    if size * chain.solves <= QUICK_STATES:
        return Exact(), f"Exact was chosen: all {spelled(size)} states can be solved."
    return (
        Truncated(),
        f"Truncated was chosen, to a proven 0.1 %: {spelled(size)} states are too many to solve.",
    )
