"""What a command declares. Register a subclass under the entry-point group `optik.commands`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple

if TYPE_CHECKING:
    from optik.crosscheck.agreement import CrossCheck
    from optik.reports.result import Result


class Outcome(NamedTuple):
    """A result, and the cross-check to run if `--check` asks for it.

    Args:
        result: What the shell prints and saves.
        check: A function that gives the `CrossCheck`, or None if there is nothing to compare.

    Examples:
        >>> from optik.extend import Outcome, Result
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> Outcome(Result(m.solve()), m.crosscheck).result.status
        'optimal'
    """

    result: Result
    check: Callable[[], CrossCheck] | None


class Command:
    """One word after `optik`. The shell adds the common options and writes the output.

    Among the arguments, `run` finds `solver`, `time_limit`, the `check_limit` in seconds for each
    solver of a cross-check, and, if `reads_tables`, a `dialect` to pass to `read_table`. It reports
    bad input by raising an `OptikError`.

    Examples:
        >>> from optik.extend import Command, Outcome, Result
        >>> class Plan(Command):
        ...     summary = "solve the weekly plan"
        ...     def run(self, arguments):
        ...         model = ok.read("plan.lp")
        ...         return Outcome(Result(model.solve(arguments.solver), model), model.crosscheck)
    """

    summary: ClassVar[str]
    reads_tables: ClassVar[bool] = False

    def configure(self, parser: ArgumentParser) -> None:
        """Add the command's own arguments."""

    def run(self, arguments: Namespace) -> Outcome:
        """Read the input and solve."""
        raise NotImplementedError
