"""`optik dea`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from optik.cli.command import Command, Outcome
from optik.tables.reading import read_table

from .efficiency import Efficiency


class DeaCommand(Command):
    """Scores the units of a table."""

    summary = "score the efficiency of the units in a table (data envelopment analysis)"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        parser.add_argument("--inputs", required=True)
        parser.add_argument("--outputs", required=True)
        parser.add_argument("--returns", default="bcc")
        parser.add_argument("--orientation", default="input")

    def run(self, arguments: Namespace) -> Outcome:
        table = read_table(arguments.file, arguments.dialect)
        inputs, outputs = arguments.inputs.split(","), arguments.outputs.split(",")
        data = table.numbers(inputs + outputs).set_axis(table.labels(table.columns[0]))
        problem = Efficiency(data, inputs, outputs, arguments.returns, arguments.orientation)
        result = problem.solve(arguments.solver, time_limit=arguments.time_limit)
        return Outcome(result, problem.crosscheck)
