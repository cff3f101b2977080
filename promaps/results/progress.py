"""A way to follow, and to end, the runs that repeat a result, such as the sweep in its report."""

from collections.abc import Callable
from dataclasses import replace

from .result import Result


def with_progress(result: Result, progress: Callable[[str, int, int], None]) -> Result:
    """The same result. A run that repeats it calls `progress`, as `assess` does, and ends if that raises."""
    workings = result._workings  # noqa: SLF001
    options = {**workings.options, "progress": progress}
    return replace(result, _workings=replace(workings, options=options))
