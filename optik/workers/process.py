"""One process, which Loky starts afresh, so that a script needs no `__main__` guard."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Future
from typing import Any


class Process:
    """A pool of one, so that its death costs no other process anything."""

    def __init__(
        self, environment: Mapping[str, str] | None = None, idle_seconds: float | None = None
    ) -> None:
        from loky import ProcessPoolExecutor

        self._parent = os.getpid()
        self._pool = ProcessPoolExecutor(
            1, env=environment, timeout=idle_seconds, initializer=_leave_interrupts_to_parent
        )

    @property
    def is_ours(self) -> bool:
        """False in a forked child, to which the process does not answer."""
        return self._parent == os.getpid()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue a call. If the process is or ends up dead, its result raises `BrokenExecutor`."""
        future: Future[Any]
        try:
            future = self._pool.submit(function, *arguments)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        return future

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self.is_ours:
            self._pool.shutdown(wait=True, kill_workers=True)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
