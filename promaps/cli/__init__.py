"""The `promaps` command.

Each command is a module with `HELP`, `configure(parser)` and `run(args)`. None imports numpy, pandas or rich
before it needs them, so that help and small cases answer at once.
"""

from .program import main

__all__ = ["main"]
