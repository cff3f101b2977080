"""The groups of flags that commands share, and the library arguments that they stand for."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

import promaps
from promaps.errors import InputError

if TYPE_CHECKING:
    from promaps.grid import Grid
    from promaps.methods.problem import Method

# By --method: the class, and the flags that are its arguments.
_METHODS = {
    "exact": ("Exact", ("max_states",)),
    "truncated": ("Truncated", ("tolerance", "max_order", "min_probability", "max_states")),
    "cuts": ("MinimalCuts", ("max_order",)),
}
_LIMITS = tuple(dict.fromkeys(limit for _, limits in _METHODS.values() for limit in limits))
_READING = ("reliability", "typical_rates", "encoding", "decimal")
_SETTINGS = ("flow", "level", "out", "solver", "threshold", "workers")


def add_source(parser: ArgumentParser) -> None:
    """The case, and how it is read. `grid` reads it."""
    parser.add_argument(
        "case",
        metavar="CASE",
        help="a case folder or workbook, a MATPOWER or pandapower file, or a name from `promaps cases`",
    )
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--reliability", metavar="TABLE", help="a CSV or xlsx table of outage data by element name"
    )
    group.add_argument(
        "--typical-rates",
        nargs="?",
        const=True,
        metavar="NAME",
        help="apply a published table of outage data; without NAME, the default one",
    )
    group.add_argument("--encoding", metavar="NAME", help="of files that are not Unicode (default: cp1252)")
    group.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help=". or , for tables where 1,234 could mean either",
    )


def add_case(parser: ArgumentParser, level: bool = True) -> None:
    """The grid, and how its flow is solved."""
    add_source(parser)
    group = parser.add_argument_group("grid and flow")
    if level:
        group.add_argument("--level", type=float, metavar="X", help="scale every demand by X")
    group.add_argument(
        "--out", type=names, action="extend", metavar="L1,G3", help="hold these elements out of service"
    )
    group.add_argument(
        "--flow",
        choices=("transport", "dc", "copperplate"),
        help="default: dc when every line has a reactance, else transport",
    )
    group.add_argument(
        "--objective",
        choices=("shortage", "profit"),
        help="shed at the least interruption cost (default), or for the most profit",
    )
    group.add_argument("--price-per-mwh", type=float, metavar="X", help="what every load pays, for profit")
    group.add_argument("--solver", choices=("fast", "highs", "cvxpy"), help="default: fast")


def add_method(parser: ArgumentParser) -> None:
    """Which states are assessed."""
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        choices=("auto", *_METHODS),
        default="auto",
        help="default: auto, which means truncated when any limit below is given",
    )
    group.add_argument(
        "--tolerance", type=float, metavar="X", help="relative width of the proven system ENS interval"
    )
    group.add_argument("--max-order", type=count, metavar="K", help="most units out in a state or a cut")
    group.add_argument("--min-probability", type=float, metavar="P", help="leave out less likely states")
    group.add_argument("--max-states", type=count, metavar="N", help="most states to assess")


def add_assessment(parser: ArgumentParser) -> None:
    """What every method shares."""
    group = parser.add_argument_group("assessment")
    group.add_argument(
        "--profile",
        metavar="FILE",
        help="a year, hour by hour: a CSV or xlsx table of demand levels or of MW, an RTS-GMLC folder, or rts",
    )
    group.add_argument(
        "--duration-curve", action="store_true", help="the hours of the profile are not in the order of time"
    )
    group.add_argument(
        "--threshold",
        type=float,
        metavar="X",
        help="a point has failed when short by more than this share of its demand (default: 1e-6)",
    )
    group.add_argument("--workers", type=count, metavar="N", help="cores to use (default: all)")


def grid(args: Namespace) -> Grid:
    from promaps.io import read

    return read(args.case, **_given(args, _READING))


def method(args: Namespace) -> Method | None:
    limits = _given(args, _LIMITS)
    if args.method == "auto" and not limits:
        return None
    kind, takes = _METHODS["truncated" if args.method == "auto" else args.method]
    for limit in limits:
        if limit not in takes:
            users = " or ".join(name for name, (_, own) in _METHODS.items() if limit in own)
            raise InputError(f"--{limit.replace('_', '-')} applies to --method {users}, not to {args.method}")
    chosen: Method = getattr(promaps, kind)(**limits)
    return chosen


def settings(args: Namespace) -> dict[str, Any]:
    """The keyword arguments that were given. The defaults are the library's own."""
    if (args.objective == "profit") != (args.price_per_mwh is not None):
        raise InputError("--objective profit and --price-per-mwh go together; give both or neither")
    objective = promaps.Profit(args.price_per_mwh) if args.objective == "profit" else None
    return {**_given(args, _SETTINGS), "objective": objective, **profile(args)}


def count(text: str) -> int:
    """A whole number, which may be written as 2e6."""
    try:
        if float(text).is_integer() and float(text) >= 0:
            return int(float(text))
    except ValueError:
        pass
    raise ArgumentTypeError(f"needs a whole number that is not negative, not {text!r}")


def profile(args: Namespace) -> dict[str, Any]:
    source, unordered = getattr(args, "profile", None), getattr(args, "duration_curve", False)
    if source is None:
        if unordered:
            raise InputError("--duration-curve describes a profile; give --profile too")
        return {}
    spelling = _given(args, ("encoding", "decimal"))
    return {"profile": promaps.read_profile(source, chronological=not unordered, **spelling)}


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _given(args: Namespace, flags: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in flags if getattr(args, name, None) is not None}
