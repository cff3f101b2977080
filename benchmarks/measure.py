"""Times whole commands, and prints tables as Markdown."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

# A process inherits the peak memory of its parent, so a small one in between starts and measures the command.
_STARTER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "promaps", *sys.argv[1:], "--json"], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_SCRATCH = tempfile.TemporaryDirectory()
SCRATCH = Path(_SCRATCH.name)
missed: list[str] = []


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: Any


@cache
def command(line: str, repeats: int = 3) -> Run:
    """The median run of `promaps LINE --json`, start-up included."""
    runs = []
    for _ in range(repeats):
        words = [sys.executable, "-c", _STARTER, *line.split()]
        text = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, cwd=SCRATCH).stdout
        output, _, last = text.rstrip().rpartition("\n")
        seconds, peak = map(float, last.split())
        runs.append(Run(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), json.loads(output)))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time that `work` takes in this process, and its answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def against(name: str, value: float, target: float, unit: str) -> list[str]:
    """The cells of a figure beside its target. A miss makes the benchmark fail."""
    if value > target:
        missed.append(name)
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 1 else f"{value:.1f}"
    return [f"{shown} {unit}", f"{target:,g} {unit}" + (" **missed**" if value > target else "")]


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    print(markdown(header, rows), end="\n\n", flush=True)


def markdown(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)
    )
