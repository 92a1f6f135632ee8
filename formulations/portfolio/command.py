"""`optik portfolio`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from optik.cli.command import Command, Outcome


class PortfolioCommand(Command):
    """Chooses a portfolio from a file of prices or moments."""

    summary = "choose a portfolio from prices, moments or an OR-Library file"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE")
        goal = parser.add_mutually_exclusive_group()
        goal.add_argument("--risk-tolerance", type=float, metavar="T")
        goal.add_argument("--target-return", type=float, metavar="R")
        goal.add_argument("--max-variance", type=float, metavar="V")
        parser.add_argument("--max-assets", type=int, metavar="K")
        parser.add_argument("--min-weight", type=float, metavar="L")
        parser.add_argument("--max-weight", type=float, metavar="U")
        parser.add_argument("--budget", choices=["full", "at-most"], default="full")

    def run(self, arguments: Namespace) -> Outcome:
        from optik.tables.reading import read_table

        from .estimation import estimate
        from .markowitz import Markowitz
        from .reading import history_table, is_orlib, moments_table, read_orlib

        if is_orlib(arguments.file):
            estimates = read_orlib(arguments.file)
        else:
            table = read_table(arguments.file, arguments.dialect)
            estimates = moments_table(table) or estimate(history_table(table))
        given = vars(arguments)
        rules = ("max_assets", "min_weight", "max_weight", "budget")
        problem = Markowitz(estimates, **{name: given[name] for name in rules})
        goals = ("risk_tolerance", "target_return", "max_variance", "solver", "time_limit")
        result = problem.solve(**{name: given[name] for name in goals})
        return Outcome(result, problem.crosscheck)
