"""The parts of an answer that come one after another: every first estimate, and then ever narrower ones."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from promaps.errors import PromapsError
from promaps.grid import Grid

from .bodies import Json
from .jobs import Progress
from .runs import Question, Runs


class AnswerPart(NamedTuple):
    name: str
    question: Question
    as_json: Callable[[Any], Json]
    # Of a result's main figure: its interval's width over its high end.
    spread: Callable[[Any], float] | None = None


class _Estimate(NamedTuple):
    part: AnswerPart
    question: Question  # the part's, with a quicker method
    tolerance: float


def part_lines(runs: Runs, grid: Grid, parts: Sequence[AnswerPart], progress: Progress) -> Iterator[Json]:
    """A part without a `spread` gets only the first estimate before its final answer."""
    waiting = []
    for part in parts:
        if runs.is_answered(part.question):
            yield _final(runs, part, progress)
        else:
            waiting.append(part)
    yield from _estimates(runs, grid, waiting, progress)
    yield from (_final(runs, part, progress) for part in waiting)


def _estimates(runs: Runs, grid: Grid, parts: Sequence[AnswerPart], progress: Progress) -> Iterator[Json]:
    """Those that are kept come first, so that a figure which the page has narrowed does not widen again."""
    estimates = [
        _Estimate(part, part.question._replace(method=method), method.tolerance or 0)
        for method in runs.estimates(grid)
        for part in parts
    ]
    estimates.sort(key=lambda estimate: not runs.is_answered(estimate.question))
    spreads: dict[str, float] = {}
    for part, question, tolerance in estimates:
        shown = spreads.get(part.name, float("inf"))
        if shown <= tolerance:
            continue
        with suppress(PromapsError):  # the final run says what is wrong, if it is so for that one too
            result = runs.answer(question, progress)
            spread = part.spread(result) if part.spread else 0.0
            if spread < shown:
                spreads[part.name] = spread
                yield {"part": part.name, "final": False, "result": _without_time_limit(part.as_json(result))}


def _without_time_limit(result: Json) -> Json:
    """An estimate's limit is not the user's, so it is no cause for a warning or a note."""
    return result | {
        kind: [text for text in result[kind] if "max_seconds" not in text]
        for kind in ("warnings", "notes")
        if kind in result
    }


def _final(runs: Runs, part: AnswerPart, progress: Progress) -> Json:
    try:
        return {
            "part": part.name,
            "final": True,
            "result": part.as_json(runs.answer(part.question, progress)),
        }
    except PromapsError as error:
        return {"part": part.name, "final": True, "error": str(error)}
    except MemoryError:
        return {"part": part.name, "final": True, "error": "out of memory; try a looser --tolerance"}
