"""`optik hydro`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from optik.cli.command import Command, Outcome


class HydroCommand(Command):
    """Schedules the cascade that two tables describe."""

    summary = "schedule a cascade of hydro plants, with the head effect"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("plants", metavar="PLANTS", help="a table with a row per plant")
        parser.add_argument(
            "series", metavar="SERIES", help="a table of hour, price and each plant's inflow"
        )

    def run(self, arguments: Namespace) -> Outcome:
        from .cascade import Cascade
        from .files import read_plants, read_series

        plants = read_plants(arguments.plants, arguments.dialect)
        cascade = Cascade(plants, read_series(arguments.series, arguments.dialect))
        result = cascade.solve(arguments.solver, time_limit=arguments.time_limit)
        return Outcome(result, cascade.crosscheck)
