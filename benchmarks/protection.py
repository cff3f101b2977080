"""Protection faults on every line."""

from dataclasses import replace

import promaps

from .enumeration import peak_run
from .grids import stored
from .measure import against, command, table


def protection() -> None:
    """RTS-24 with the protection figures of the OPAL report on every line, beside the plain run."""
    grid = replace(promaps.read("rts24"), protection=promaps.read("opal_protection").protection)
    plain = peak_run()
    run = command(f"assess {stored(grid, 'protection')} --method truncated --tolerance 0.01", 1)
    rows = [
        [name, f"{each.output['states']:,}", f"{each.seconds:.2f}", f"{each.megabytes:.0f}"]
        for name, each in (("rts24, proven to 0.1 %", plain), ("with protection, proven to 1 %", run))
    ]
    ratio = against("rts24 with protection", run.seconds / plain.seconds, 10, "× the first row")
    table(["work", "states", "seconds", "MB", "time", "target"], [[*rows[0], "", ""], [*rows[1], *ratio]])
