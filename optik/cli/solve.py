"""`optik solve FILE`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial

from optik.cli.command import Command, Outcome


class SolveCommand(Command):
    """Solve the model in a file."""

    summary = "solve the model in an MPS, QPS or LP file"

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="a .mps, .qps or .lp file, gzipped or not")

    def run(self, arguments: Namespace) -> Outcome:
        from optik.reading import read
        from optik.reports.file_result import FileResult

        model, seconds = read(arguments.file), arguments.time_limit
        solution = model.solve(arguments.solver, time_limit=seconds)
        if solution.status == "infeasible" and seconds is not None:
            solution.conflict = solution._conflict_within(max(seconds - solution.seconds, 0.0))
        check = partial(model.crosscheck, time_limit=arguments.check_limit)
        return Outcome(FileResult(solution, model), check)
