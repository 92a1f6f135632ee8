"""`optik solvers`: what is installed, and how to get the rest."""

from __future__ import annotations

from argparse import Namespace

from optik.cli.command import Command, Outcome


class SolversCommand(Command):
    """The list of backends."""

    summary = "list the solvers, what each takes, and how to install those that are missing"

    def run(self, arguments: Namespace) -> Outcome:
        from optik.reports.listing import SolverListing

        return Outcome(SolverListing(), None)
