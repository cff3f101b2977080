"""`promaps feeder`."""

from argparse import ArgumentParser, Namespace

HELP = ""


def configure(parser: ArgumentParser) -> None:
    pass


def run(args: Namespace) -> None:
    pass
