"""`optik option`."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from functools import partial

from optik import OptikWarning
from optik.extend import Command, Outcome

# A price that may be further off than this fraction of the strike, 1e-3 on 40, gets a warning.
COARSE = 2.5e-5
TERMS = {
    "spot": ("S", "today's price of the share"),
    "strike": ("K", "the price at which the holder may sell (put) or buy (call)"),
    "rate": ("R", "the riskless rate a year, continuously compounded: 0.05 for 5%%"),
    "volatility": ("V", "of the share over a year: 0.2 for 20%%"),
    "maturity": ("T", "in years"),
}


class OptionCommand(Command):
    """Prices one contract given on the command line."""

    summary = "price an American or Bermudan put or call"

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=["put", "call"])
        for name, (letter, meaning) in TERMS.items():
            parser.add_argument(
                f"--{name}", type=float, required=True, metavar=letter, help=meaning
            )
        parser.add_argument(
            "--dividend", type=float, default=0.0, metavar="Q", help="a yield a year (default: 0)"
        )
        parser.add_argument(
            "--dates",
            type=int,
            metavar="N",
            help="allow exercise only at T/N, 2T/N, ..., T (default: at any time)",
        )
        parser.epilog = (
            "--solver takes tree (the default); the Monte Carlo methods simulation, two-sweep, "
            "ibanez-zapatero and grant-vora-weeks; and, on a coarse grid, sweep or an LP solver "
            "such as highs."
        )

    def run(self, arguments: Namespace) -> Outcome:
        from optik.extend import CHOOSERS

        from .problem.option import Option

        terms = {name: getattr(arguments, name) for name in (*TERMS, "dividend", "dates")}
        option = Option(arguments.kind, **terms)
        result = option.solve(arguments.solver, time_limit=arguments.time_limit)
        if result.status == "optimal" and (result.error or 0.0) > COARSE * arguments.strike:
            message = f"this price may be {result.error:.1e} off."
            advice = " The default solver is finer." * (result.solver != "tree")
            warnings.warn(message + advice, OptikWarning, stacklevel=1)
        solvers = None if arguments.solver in CHOOSERS else [arguments.solver]
        return Outcome(
            result, partial(option.crosscheck, solvers, time_limit=arguments.check_limit)
        )
