"""`optik flow`."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from functools import partial

from optik import OptikWarning
from optik.extend import Command, Outcome


class FlowCommand(Command):
    """Routes the demands of one file over the arcs of another."""

    summary = "route several commodities through a network at least cost"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "arcs", metavar="ARCS", help="a table of from, to, capacity and cost, or a TNTP network"
        )
        parser.add_argument(
            "demands",
            metavar="DEMANDS",
            help="a table of commodity, origin, destination and demand, or TNTP trips",
        )
        parser.add_argument(
            "--cost",
            choices=["linear", "quadratic", "quartic", "bpr"],
            help="what an arc's flows cost (default: bpr for a TNTP network, else quadratic)",
        )
        parser.add_argument(
            "--paths", action="store_true", help="show and save the paths in place of the arcs"
        )

    def run(self, arguments: Namespace) -> Outcome:
        from .data.files import is_tntp, read_network
        from .data.network import TIME
        from .problem import Multicommodity

        arcs, demands, zones = read_network(arguments.arcs, arguments.demands, arguments.dialect)
        cost = arguments.cost or ("bpr" if is_tntp(arguments.arcs) else "quadratic")
        if (
            arguments.cost is None
            and cost == "quadratic"
            and arcs.columns.isin(["cost", TIME]).any()
        ):
            message = (
                "The default cost, quadratic, ignores the arcs' own. Add --cost linear or bpr."
            )
            warnings.warn(message, OptikWarning, stacklevel=2)
        problem = Multicommodity(arcs, demands, cost, zones=zones)
        result = problem.solve(arguments.solver, time_limit=arguments.time_limit)
        result._lists_paths = arguments.paths
        return Outcome(result, partial(problem.crosscheck, time_limit=arguments.check_limit))
