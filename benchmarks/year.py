"""A whole year."""

from .enumeration import peak_run
from .measure import against, command, table


def year() -> None:
    """The RTS-24 year with dc flow, proven to 1 %."""
    run = command("assess rts24 --profile rts --method truncated --tolerance 0.01", 1)
    low, high = run.output["bounds"]["system"]["ens_mwh_per_year"]
    ratio = against("the rts24 year", run.seconds / peak_run().seconds, 10, "× the peak run")
    cells = [
        f"{run.output['states']:,}",
        f"{low:,.0f} to {high:,.0f}",
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
    ]
    table(["states", "ENS, MWh", "seconds", "MB", "time", "target"], [[*cells, *ratio]])
