"""`promaps state`."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import promaps

from . import options
from .figures import Plain
from .output import add_output, save_output
from .streams import print_json
from .terminal import show_notes, show_table, show_text

if TYPE_CHECKING:
    from promaps.grid import Grid

HELP = "the shortages, flows and dispatch of one state"


def configure(parser: ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument("--operating-state", metavar="NAME", help="take demands and capacities from this one")
    add_output(parser)


def run(args: Namespace) -> None:
    grid = options.grid(args)
    given = {"operating_state": args.operating_state, **options.settings(args)}
    delivery = promaps.deliver(grid, **given)
    save_output(args.output, delivery)
    data = delivery.to_dict()
    if args.json:
        print_json(data)
        return
    out = ", ".join(args.out or ["nothing"])
    when = f", operating state {args.operating_state}" if args.operating_state else ""
    scaled = "" if args.level is None else f", demand level {args.level:g}"
    show_text(f"{grid.name}: {out} out, {delivery.flow} flow{when}{scaled}")
    _show(grid, data)
    show_notes(grid.notes)


def _show(grid: Grid, data: Plain) -> None:
    demand, shortage = data["demand_mw"], data["shortage_mw"]
    loads = [[d.name, d.bus, _mw(demand[d.name]), _mw(shortage[d.name])] for d in grid.loads]
    loads.append(["System", "", _mw(sum(demand.values())), _mw(sum(shortage.values()))])
    show_table("Delivery points", ["Point", "Bus", "Demand\nMW", "Shortage\nMW"], loads, labels=2)

    generators = [
        [g.name, g.bus, _mw(data["output_mw"][g.name]), _mw(g.capacity_mw)] for g in grid.generators
    ]
    if generators:
        show_table("Generators", ["Generator", "Bus", "Output\nMW", "Rating\nMW"], generators, labels=2)

    flow = data["flow_mw"]
    lines = [
        [line.name, line.from_bus, line.to_bus, _mw(flow[line.name]), _mw(line.capacity_mw)]
        for line in grid.lines
        if line.name in flow
    ]
    if lines:
        show_table("Lines", ["Line", "From", "To", "Flow\nMW", "Rating\nMW"], lines, labels=3)


def _mw(value: float | None) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.3f}"
