"""`optik demo`: five problems, each solved by a third-party solver and by one of ours."""

from __future__ import annotations

from argparse import Namespace

from optik.extend import Command, Outcome


class DemoCommand(Command):
    """The demo on the command line."""

    summary = "solve five sample problems twice each, and show that the answers agree"

    def run(self, arguments: Namespace) -> Outcome:
        from .showcase import run_showcase

        result = run_showcase(arguments.solver, arguments.time_limit)
        return Outcome(result, result.comparison)
