"""Running one function over many tasks: in this process, on local processes, or on Dask."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.errors import SolverError
from optik.solving import registry
from optik.solving.interrupts import interrupted

Work = Callable[[Any, Any], Any]
Finished = Generator[tuple[int, Any], None, None]


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that took its worker down, and did so again on its own."""

    reason: str


def spread(
    function: Work,
    shared: Any,
    tasks: Sequence[Any],
    workers: int | None = None,
    client: Any = None,
) -> Finished:
    """Yield `(position, function(shared, task))` for each task, in the order that they finish.

    Each worker gets `shared` once and keeps its copy, so a live solver in it stays warm. An error
    that `function` raises is raised here. Inside an `Interruptible` block, Ctrl-C ends the
    iteration early.
    """
    if workers is not None and not (isinstance(workers, int | np.integer) and workers >= 1):
        raise SolverError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    if workers is not None and client is not None:
        raise SolverError("Give workers, for local processes, or client, for Dask, but not both.")
    if client is not None:
        from optik.sweeps.cluster import on_cluster

        return on_cluster(packed(function, shared), tasks, client)
    if workers is not None:
        from optik.sweeps.processes import on_processes

        return on_processes(packed(function, shared), tasks, int(workers))
    return _here(function, shared, tasks)


def _here(function: Work, shared: Any, tasks: Sequence[Any]) -> Finished:
    for position, task in enumerate(tasks):
        result = function(shared, task)
        if interrupted():
            return  # This result was cut short.
        yield position, result


def packed(function: Work, shared: Any) -> bytes:
    """What a worker needs, with the backends that were registered by hand."""
    import cloudpickle

    return bytes(cloudpickle.dumps((function, shared, registry.registered())))


def unpacked(package: bytes) -> Callable[[Any], Any]:
    """The function of one task, on a worker."""
    import cloudpickle

    function, shared, backends = cloudpickle.loads(package)
    for name, backend in backends.items():
        registry.register(name, backend)
    return lambda task: function(shared, task)
