"""Tasks on local processes."""

from __future__ import annotations

import os
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from optik.interrupts import interrupted
from optik.workers.process import Process
from optik.workers.tasks import Finished, Lost, unpacked

# One task runs while the next waits in the pipe, so that a worker never idles.
QUEUED = 2
THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)

_work: list[Callable[[Any], Any]] = []


def _receive(package: bytes) -> None:
    _work[:] = [unpacked(package)]


def _perform(task: Any) -> Any:
    return _work[0](task)


class _Worker:
    """A process with the tasks that it has been sent."""

    def __init__(self, package: bytes, threads: int) -> None:
        self._package, self._threads = package, threads
        self.queue: deque[tuple[int, Future[Any]]] = deque()
        self._start()

    def _start(self) -> None:
        environment = {name: os.environ.get(name, str(self._threads)) for name in THREAD_SETTINGS}
        self._process = Process(environment)
        # As a task rather than an initializer, so that sending it does not hold up the others.
        self._received = self._process.submit(_receive, self._package)

    def submit(self, position: int, task: Any) -> None:
        self.queue.append((position, self._process.submit(_perform, task)))

    def collect(self) -> tuple[int, Any]:
        """The oldest task, which has finished, and its result."""
        position, future = self.queue.popleft()
        try:
            self._received.result()
            return position, future.result()
        except BrokenExecutor:
            return position, Lost("its worker process died")

    def restart(self) -> list[int]:
        """Replace a dead process, and return the tasks that it had not begun."""
        waiting = [position for position, _ in self.queue]
        self.queue.clear()
        self.stop()
        self._start()
        return waiting

    def stop(self) -> None:
        self._process.stop()


def on_processes(package: bytes, tasks: Sequence[Any], count: int) -> Finished:
    """See `spread`."""
    pending, deaths = deque(range(len(tasks))), Counter[int]()
    threads = max((os.cpu_count() or 1) // count, 1)
    workers = [_Worker(package, threads) for _ in range(min(count, len(tasks)))]
    try:
        while (pending or any(worker.queue for worker in workers)) and not interrupted():
            for worker in workers:
                # The last tasks are not queued ahead, so that they go to whoever is free first.
                while pending and len(worker.queue) < (QUEUED if len(pending) > count else 1):
                    worker.submit(pending[0], tasks[pending.popleft()])
            wait([own.queue[0][1] for own in workers if own.queue], 0.1, FIRST_COMPLETED)
            for worker in [own for own in workers if own.queue and own.queue[0][1].done()]:
                position, result = worker.collect()
                if isinstance(result, Lost):
                    pending.extendleft(worker.restart())
                    deaths[position] += 1
                if isinstance(result, Lost) and deaths[position] == 1:
                    pending.appendleft(position)  # The worker may have been killed from outside.
                elif not interrupted():
                    yield position, result
    finally:
        for worker in workers:
            worker.stop()
