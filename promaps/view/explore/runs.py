"""Calls the verbs with the command's settings, and keeps their results and the states that they solved."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from promaps.errors import InputError
from promaps.flow.solved import SolvedStates, keeping
from promaps.grid import Grid, Profile
from promaps.grid.checks import listed
from promaps.grid.conditions import check_columns, check_level
from promaps.grid.grid import check_grid, stores
from promaps.methods.assess import assess
from promaps.methods.auto import Auto
from promaps.methods.hybrid import Hybrid
from promaps.methods.method import Method

from .edits import EditedCase
from .jobs import Progress
from .situation import Situation, situation_in

_MOST_KEPT = 48  # results: those of about five actions. One with a table of states can take tens of MB
_GLANCE_SECONDS = 0.05  # between looks at whether a job that waits for another has been cancelled
_FIRST = Auto(0.2, max_seconds=1)
# Auto spends half its time on enumerating. Where that is slow, sampling alone gives a useful figure sooner.
_FIRST_SAMPLED, _SECOND_SAMPLED = Hybrid(0.2, max_seconds=1), Hybrid(0.2, max_seconds=3)
_NARROWER = Auto(0.02, max_seconds=8)
# On a larger grid, preparing takes all the time of the quick estimates, and they say nothing.
_MOST_LINES_FOR_QUICK = 1000
_ONLY_FOR_ASSESS = ("cuts", "chronological")


class Question(NamedTuple):
    """A call of a verb, but for its method."""

    key: Hashable  # equal for calls that give equal results
    call: Callable[..., Any]  # takes `method` and `progress`
    method: Method | None  # that gives the final answer


class Runs:
    """The base case, and the arguments of `assess` that every run shares."""

    def __init__(
        self,
        grid: Grid,
        method: Method | None = None,
        *,
        level: float = 1.0,
        out: Iterable[str] = (),
        profile: Profile | None = None,
        **options: Any,
    ) -> None:
        check_grid(grid)
        if not isinstance(method, Method | None):
            raise InputError(f"method: needs a method, such as promaps.Exact(), not {method!r}")
        if not isinstance(profile, Profile | None):
            raise InputError(f"profile: needs a Profile, as from promaps.read_profile, not {profile!r:.60}")
        if profile is not None:
            check_columns(grid, profile)
        self.base = EditedCase(grid)
        self.start = situation_in({"out": listed(out)}, grid, Situation(level=check_level(level)), profile)
        self.method, self.profile, self.options = method, profile, options
        self.study_method = None if method and method.name in _ONLY_FOR_ASSESS else method
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()
        self._solved = SolvedStates()
        self._under_way: WeakValueDictionary[Hashable, threading.Semaphore] = WeakValueDictionary()
        self._lock = threading.Lock()

    def of_year(
        self,
        verb: Callable[..., Any],
        case: EditedCase,
        situation: Situation,
        method: Method | None,
        **own: Hashable,
    ) -> Question:
        """For a verb that takes the arguments of `assess`, and its `own`."""
        arguments = {"out": situation.out, "level": situation.level, **own}

        def call(**how: Any) -> Any:
            return verb(case.grid, profile=self.profile, **arguments, **self.options, **how)

        return Question((verb, case.key, *arguments.items()), call, method)

    def assessment(self, case: EditedCase, situation: Situation) -> Question:
        return self.of_year(assess, case, situation, self.method)

    def estimates(self, grid: Grid) -> list[Auto | Hybrid]:
        """The methods that come before the command's own: those that are both rougher and sooner done."""
        tolerance = getattr(self.method, "tolerance", None) or 0
        seconds = getattr(self.method, "max_seconds", None) or float("inf")
        return [
            each
            for each in (*self._quick_estimates(grid), _NARROWER)
            if (each.tolerance or 0) > tolerance and (each.max_seconds or 0) < seconds
        ]

    def _quick_estimates(self, grid: Grid) -> tuple[Auto | Hybrid, ...]:
        if len(grid.lines) > _MOST_LINES_FOR_QUICK:
            return ()
        if stores(grid):  # Hybrid would leave them out
            return (_FIRST,)
        first = _FIRST if self.profile is None else _FIRST_SAMPLED
        return first, _SECOND_SAMPLED

    def is_answered(self, question: Question) -> bool:
        return (question.key, question.method) in self._kept

    def answer(self, question: Question, progress: Progress) -> Any:
        """A job that asks what another is working on waits for that one."""
        key = question.key, question.method
        with self._lock:
            turn = self._under_way.setdefault(key, threading.Semaphore())
        while not turn.acquire(timeout=_GLANCE_SECONDS):
            progress()
        try:
            result = self._kept.get(key)
            if result is None:
                with keeping(self._solved):
                    result = question.call(method=question.method, progress=progress)
            self._keep(key, result)
            return result
        finally:
            turn.release()

    def _keep(self, key: Hashable, result: object) -> None:
        with self._lock:
            self._kept[key] = result
            self._kept.move_to_end(key)
            if len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)
