"""`promaps causes`."""

from argparse import ArgumentParser, Namespace

import promaps

from . import options
from .output import add_output
from .streams import progress_bar
from .study import show_study

HELP = "the units, cuts and line limits behind the ENS"
_TITLES = {
    "units": "Each unit's share and importance",
    "sensitivities": "How the ENS follows each unit's data",
    "cuts": "Critical cuts",
    "lines": "Lines that hold back supply",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--delivery-point", metavar="LOAD", help="explain this load's ENS, not the system's")
    options.add_case(parser)
    options.add_method(parser)
    options.add_assessment(parser)
    add_output(parser)


def run(args: Namespace) -> None:
    method, grid = options.method(args), options.grid(args)
    with progress_bar() as progress:
        study = promaps.causes(
            grid, method, delivery_point=args.delivery_point, progress=progress, **options.settings(args)
        )
    show_study(args, study, _TITLES)
