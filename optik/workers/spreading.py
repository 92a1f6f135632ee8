"""Running one function over many tasks: in this process, on local processes, or on Dask."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from optik.errors import SolverError
from optik.interrupts import interrupted
from optik.workers.tasks import Finished, Work, packed


def spread(
    function: Work,
    shared: Any,
    tasks: Sequence[Any],
    workers: int | None = None,
    client: Any = None,
) -> Finished:
    """Run one function over many tasks: in this process, on local processes, or on Dask.

    An error that it raises is raised here. Inside an `Interruptible` block, Ctrl-C ends the
    iteration early.

    Args:
        function: Called with `shared` and one task.
        shared: Each worker gets it once and keeps its copy, so a live solver in it stays warm.
        tasks: The tasks.
        workers: A number of local processes.
        client: A Dask client or scheduler address.

    Returns:
        The position and the result of each task, in the order that they finish.

    Examples:
        >>> from optik.extend import spread
        >>> dict(spread(pow, 2, [3, 4]))
        {0: 8, 1: 16}
    """
    if workers is not None and not (isinstance(workers, int | np.integer) and workers >= 1):
        raise SolverError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    if workers is not None and client is not None:
        raise SolverError("Give workers, for local processes, or client, for Dask, but not both.")
    if client is not None:
        from optik.workers.cluster import on_cluster

        return on_cluster(packed(function, shared), tasks, client)
    if workers is not None:
        from optik.workers.local import on_processes

        return on_processes(packed(function, shared), tasks, int(workers))
    return _here(function, shared, tasks)


def _here(function: Work, shared: Any, tasks: Sequence[Any]) -> Finished:
    for position, task in enumerate(tasks):
        result = function(shared, task)
        if interrupted():
            return  # This result was cut short.
        yield position, result
