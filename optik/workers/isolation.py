"""Running a solver in a process of its own, where a crash or a hang cannot end the user's run."""

from __future__ import annotations

import atexit
import math
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from typing import Any, TypeVar

from optik.errors import SolverError
from optik.interrupts import interrupted
from optik.solving import registry
from optik.solving.backend import Backend
from optik.solving.runner import Runner
from optik.workers.process import Process

Outcome = TypeVar("Outcome")

# Solvers look at the clock only between steps, so one may be this late before it counts as hung.
GRACE_SECONDS = 20.0
# The process is kept for the next cross-check, which saves its imports, and leaves when idle.
IDLE_SECONDS = 120


class _Host(threading.local):
    process: Process | None = None


_host = _Host()


def _prepare(solver: str, backends: dict[str, type[Backend]]) -> None:
    warnings.simplefilter("ignore")  # The parent has given any warning about the model.
    for name in {*registry.registered(), *backends}:
        registry.register(name, backends.get(name))
    Runner(solver).prepare()


def isolated(solver: str, work: Callable[[], Outcome], time_limit: float | None) -> Outcome:
    """The result of `work`, which uses `solver`; a `SolverError` if that crashes or hangs."""
    import multiprocessing

    if multiprocessing.current_process().daemon:  # Such a process may not start another.
        return work()
    _call(math.inf, _prepare, solver, registry.registered())
    outcome: Outcome = _call(
        math.inf if time_limit is None else 2 * time_limit + GRACE_SECONDS, work
    )
    return outcome


def _call(seconds: float, *call: Any) -> Any:
    if _host.process is None or not _host.process.is_ours:
        _host.process = Process(idle_seconds=IDLE_SECONDS)
    deadline, future = time.monotonic() + seconds, None
    try:
        future = _host.process.submit(*call)
        while not wait([future], 0.1).done:
            if interrupted():
                raise SolverError("it was interrupted")
            if time.monotonic() > deadline:
                raise SolverError(f"it hung, and was stopped after {seconds:.0f} s")
        return future.result()
    except BrokenExecutor:
        future = None
        raise SolverError("it crashed, taking its process with it") from None
    finally:
        if future is None or not future.done():
            _dismiss()


@atexit.register
def _dismiss() -> None:
    if _host.process is not None:
        _host.process.stop()
    _host.process = None
