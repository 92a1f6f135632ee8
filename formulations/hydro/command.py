"""`optik hydro`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from optik import DataError
from optik.extend import Command, Interruptible, Outcome

if TYPE_CHECKING:
    from .problem import Cascade


class HydroCommand(Command):
    """Schedules the cascade that two tables describe."""

    summary = "schedule a cascade of hydro plants with head effect, and bound what is left to gain"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("plants", metavar="PLANTS", help="a table with a row per plant")
        parser.add_argument(
            "series", metavar="SERIES", help="a table of hour, price and each plant's inflow"
        )
        parser.add_argument(
            "--prices",
            nargs="+",
            action="extend",
            metavar="FILE",
            help="a table of hour and price, or the Iberian market's daily files or their folder; "
            "numbered inflows are repeated to cover them",
        )
        parser.add_argument(
            "--market",
            metavar="NAME",
            help="portugal (the default) or spain for daily files; a column of a price table",
        )
        parser.add_argument(
            "--step", type=float, metavar="HOURS", help="the length of rows numbered 1, 2, 3"
        )
        parser.add_argument(
            "--no-bound", action="store_true", help="skip the bound, which takes the most time"
        )

    def run(self, arguments: Namespace) -> Outcome:
        cascade = _cascade(arguments)
        with Interruptible():  # So that Ctrl-C also skips what would come after the solve.
            result = cascade.solve(arguments.solver, time_limit=arguments.time_limit)
            if arguments.no_bound:
                result.bound = None
            if result.has_values:
                _ = result.fixed_head, result.bound
        return Outcome(result, partial(cascade.crosscheck, time_limit=arguments.check_limit))


def _cascade(arguments: Namespace) -> Cascade:
    from .data.files import read_plants, read_prices, read_series
    from .problem import Cascade

    if arguments.market and not arguments.prices:
        raise DataError("--market chooses among separate prices. Give those with --prices.")
    plants, prices = read_plants(arguments.plants, arguments.dialect), None
    wanted = list(plants["plant"])
    if arguments.prices:
        prices = read_prices(arguments.prices, arguments.market, arguments.dialect)
    else:
        wanted.append("price")
    series = read_series(arguments.series, arguments.dialect, wanted)
    return Cascade(plants, series, prices=prices, step=arguments.step)
