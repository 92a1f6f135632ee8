"""The command line: each registered command's own arguments, and the options that all share."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from importlib.metadata import entry_points

from optik.cli.command import Command
from optik.errors import OptikWarning
from optik.version import __version__

PROMISE = "Write an optimisation model once, solve it with any solver, and get a checked answer."


def parsed(words: list[str]) -> Namespace:
    """The arguments, with the chosen `Command` under `command`."""
    parser = ArgumentParser(prog="optik", description=PROMISE, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"optik {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    points = list(entry_points(group="optik.commands"))
    for point in [point for point in points if point.name in words[:1]] or points:
        try:
            command: Command = point.load()()
        except ImportError as error:
            warnings.warn(f"the command '{point.name}' cannot be loaded: {error}", OptikWarning, 2)
            continue
        # Without abbreviations, a later option can never change the meaning of a command line.
        own = commands.add_parser(
            point.name, help=command.summary, description=command.summary, allow_abbrev=False
        )
        command.configure(own)
        _add_common_options(own)
        if command.reads_tables:
            _add_table_options(own)
        own.set_defaults(command=command, dialect=None)
    return parser.parse_args(words or ["--help"])


def _add_common_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("solving and output")
    group.add_argument("--solver", default="auto", help="see 'optik solvers' (default: auto)")
    group.add_argument("--check", action="store_true", help="cross-check with other solvers")
    group.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="then give the best so far"
    )
    group.add_argument("--out", metavar="FILE", help="write the main table (.csv) or all (.xlsx)")
    group.add_argument("--report", metavar="FILE.html", help="write a page to pass on")
    group.add_argument("--json", action="store_true", help="print one JSON object")


def _add_table_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a table that can be read in two ways")
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    orders = ["day-first", "month-first"]
    group.add_argument("--dates", dest="date_order", choices=orders, help="as in 03/04/2024")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
