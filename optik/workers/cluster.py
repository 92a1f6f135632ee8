"""Tasks on a Dask cluster."""

from __future__ import annotations

import queue
import threading
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from optik.errors import SolverError
from optik.interrupts import interrupted
from optik.workers.tasks import Finished, Lost, unpacked

try:
    import distributed
except ImportError:
    raise SolverError(
        "Running on Dask needs the extra [cluster]: run pip install '.[cluster]' in optik's folder."
    ) from None

CONNECT_SECONDS = 10


class _Package(distributed.WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin to every worker once, also to those that join later."""

    def __init__(self, package: bytes) -> None:
        self.package = package

    def setup(self, worker: Any) -> None:
        self.threads = threading.local()  # A live solver must not be shared between threads.


def _perform(task: _Sealed, name: str) -> Any:
    plugin = distributed.get_worker().plugins[name]
    if not hasattr(plugin.threads, "work"):
        plugin.threads.work = unpacked(plugin.package)
    return plugin.threads.work(task.content)


class _Sealed:
    """Keeps Dask from searching a task for keys and futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def on_cluster(package: bytes, tasks: Sequence[Any], client: Any) -> Finished:
    """See `spread`."""
    name = f"optik-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        if not isinstance(client, distributed.Client):
            client = stack.enter_context(_connected(client))
        client.register_plugin(_Package(package), name=name)
        stack.callback(client.unregister_worker_plugin, name)
        suspects = []
        for position, result in _run(client, name, tasks, range(len(tasks))):
            if isinstance(result, Lost):
                suspects.append(position)
            else:
                yield position, result
        # Dask blames every task that was on a dying worker, so each gets a run of its own.
        for position in suspects:
            yield from _run(client, name, tasks, [position])


def _connected(address: Any) -> Any:
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SolverError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Give a distributed.Client "
            "or the address of a running scheduler."
        ) from None


def _run(client: Any, name: str, tasks: Sequence[Any], positions: Sequence[int]) -> Finished:
    sealed = [_Sealed(tasks[position]) for position in positions]
    futures = client.map(_perform, sealed, name=name, pure=False)
    finished: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    for position, future in zip(positions, futures, strict=True):
        future.add_done_callback(lambda done, position=position: finished.put((position, done)))
    remaining = len(futures)
    try:
        while remaining and not interrupted():
            try:
                position, future = finished.get(timeout=0.1)
            except queue.Empty:
                continue
            remaining -= 1
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Lost("its Dask worker died")
            future.release()
            yield position, result
    finally:
        client.cancel(futures)
