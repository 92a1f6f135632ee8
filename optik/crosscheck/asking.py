"""Asking each solver for its opinion, in a way that no crash or hang can end the comparison."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping

from optik.crosscheck.agreement import CrossCheck
from optik.crosscheck.opinion import Opinion, is_ours
from optik.errors import OptikError, SolverError
from optik.interrupts import Interruptible, interrupted
from optik.language.instance import Instance
from optik.solution import Solution
from optik.solving import registry
from optik.solving.driver import Driver, fitting
from optik.solving.settings import settings_for
from optik.workers.isolation import isolated

DEFAULT_BUDGET = 10.0
"""The seconds that each solver gets in a cross-check, unless the user says otherwise."""


def chosen_solvers(instance: Instance, solvers: Iterable[str] | None) -> list[str]:
    """Those asked for, or all that offer themselves; in either case with one of ours."""
    fits = fitting(instance)
    if solvers is None:
        return [name for name in registry.queue(instance.problem) if name in fits]
    names = list(dict.fromkeys([solvers] if isinstance(solvers, str) else solvers))
    if not any([is_ours(name) for name in names]):  # noqa: C419  (Every name is checked.)
        names += [name for name in fits if is_ours(name)][:1]
    return names


def gather_opinions(
    askers: Mapping[str, Callable[[], Opinion]], time_limit: float | None = None
) -> list[Opinion]:
    """Ask each in turn. One that fails is a row of the table, and Ctrl-C ends the list early.

    An asker named after a backend runs in another process, which is ended if it far outlasts
    `time_limit`, so all that it finds must be in what it returns. Any other name is a
    formulation's own method, and runs here.

    Args:
        askers: For each name, a function that solves and gives its `Opinion`.
        time_limit: The seconds that each was given.

    Returns:
        The opinions, in the same order.

    Examples:
        >>> from optik.extend import Opinion, gather_opinions
        >>> gather_opinions({"guess": lambda: Opinion("guess", True, "failed")})[0].status
        'failed'
    """
    opinions = []
    with Interruptible():
        for name, ask in askers.items():
            began = time.monotonic()
            try:
                opinions.append(
                    isolated(name, ask, time_limit) if registry.is_backend(name) else ask()
                )
            except (OptikError, MemoryError) as error:
                seconds = time.monotonic() - began
                opinions.append(Opinion(name, False, "failed", seconds=seconds, note=str(error)))
            if interrupted():
                break
    return opinions


def crosscheck(
    instance: Instance, solvers: Iterable[str] | None, time_limit: float | None
) -> CrossCheck:
    """Solve from scratch with each solver, each within its own time limit."""
    settings_for(time_limit)
    names = chosen_solvers(instance, solvers)
    if not names:
        Driver().solve(instance, "auto", settings_for(time_limit))
        raise SolverError("No solver offers itself for this model. Name the solvers to compare.")

    def asker(name: str) -> Callable[[], Opinion]:
        return lambda: Opinion.of(
            Solution(*Driver().solve(instance, name, settings_for(time_limit)))
        )

    opinions = gather_opinions({name: asker(name) for name in names}, time_limit)
    return CrossCheck(opinions, instance.statement.sign)
