"""Runs independent pieces of work on several cores, in an order that does not depend on their number."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from promaps.errors import InputError

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the pieces done and the pieces in all."""

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Workers:
    """Threads suffice, since the work is in numpy and HiGHS, which release the interpreter's lock."""

    count: int | None = None
    progress: Progress | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not (isinstance(self.count, int) and self.count >= 1):
            raise InputError(f"workers: needs a whole number of at least 1, not {self.count!r}")

    def map(self, stage: str, work: Callable[[Piece], Answer], pieces: Sequence[Piece]) -> Iterator[Answer]:
        """`work` on each piece, in order. Few pieces are under way at once, so an interrupt stops it soon."""
        for done, answer in enumerate(self._answers(work, pieces), 1):
            if self.progress:
                self.progress(stage, done, len(pieces))
            yield answer

    def _answers(self, work: Callable[[Piece], Answer], pieces: Sequence[Piece]) -> Iterator[Answer]:
        count = self.count or _cores()
        if count == 1 or len(pieces) <= 1:
            yield from map(work, pieces)
            return
        pool = ThreadPoolExecutor(count)
        waiting: deque[Future[Answer]] = deque()
        try:
            for piece in pieces:
                waiting.append(pool.submit(work, piece))
                if len(waiting) > 2 * count:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
