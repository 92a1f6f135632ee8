"""Parsing the command line, running one command, and choosing the exit code."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from importlib.metadata import entry_points

import optik
from optik.cli.command import Command
from optik.errors import OptikError


def main(words: Sequence[str] | None = None) -> int:
    """Run `optik` with these arguments, and return its exit code."""
    words = sys.argv[1:] if words is None else list(words)
    arguments = _parser(words).parse_args(words)
    try:
        return _run(arguments)
    except OptikError as error:
        print(f"optik: {error}", file=sys.stderr)
        return 2


def _parser(words: Sequence[str]) -> ArgumentParser:
    parser = ArgumentParser(prog="optik", description=optik.__doc__)
    parser.add_argument("--version", action="version", version=f"optik {optik.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    points = list(entry_points(group="optik.commands"))
    for point in [point for point in points if point.name in words[:1]] or points:
        command: Command = point.load()()
        own = commands.add_parser(point.name, help=command.summary, description=command.summary)
        command.configure(own)
        _add_common_options(own)
        own.set_defaults(command=command, dialect=None)
    return parser


def _add_common_options(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", default="auto", help="see 'optik solvers' (default: auto)")
    parser.add_argument("--check", action="store_true", help="cross-check with other solvers")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS")
    parser.add_argument("--out", metavar="FILE", help="write the tables to a .csv or .xlsx file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _run(arguments: Namespace) -> int:
    from optik.reports.saving import as_json

    result, check = arguments.command.run(arguments)
    compared = check() if arguments.check else None
    if arguments.out and result.has_values:
        result.save(arguments.out)
    if arguments.json:
        print(as_json(result, **({} if compared is None else {"agree": compared.agree})))
    else:
        print(result if compared is None else f"{result}\n\n{compared}")
    return 0 if result.has_values and (compared is None or compared.agree) else 1
