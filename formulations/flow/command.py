"""`optik flow`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from optik.cli.command import Command, Outcome


class FlowCommand(Command):
    """Routes the demands of one table over the arcs of another."""

    summary = "route several commodities through a network at least cost"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("arcs", metavar="ARCS", help="a table of from, to, capacity and cost")
        parser.add_argument(
            "demands", metavar="DEMANDS", help="a table of commodity, origin, destination, demand"
        )
        parser.add_argument(
            "--cost",
            choices=["linear", "quadratic", "quartic"],
            default="quadratic",
            help="what an arc's flows cost (default: quadratic)",
        )

    def run(self, arguments: Namespace) -> Outcome:
        from .files import read_arcs, read_demands
        from .multicommodity import Multicommodity

        arcs = read_arcs(arguments.arcs, arguments.dialect)
        demands = read_demands(arguments.demands, arguments.dialect)
        problem = Multicommodity(arcs, demands, arguments.cost)
        result = problem.solve(arguments.solver, time_limit=arguments.time_limit)
        return Outcome(result, problem.crosscheck)
