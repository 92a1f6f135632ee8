"""Waiting for a solver that offers no way to ask about Ctrl-C or the clock."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from types import FrameType

from optik.extend import Answer, Claim, Settings

# A solver that keeps its own time limit, or catches Ctrl-C itself, needs a moment to wind up.
GRACE_SECONDS = 2.0


class _Worker:
    """A thread that is used again. SCIP numbers each thread that it meets, and the 64th crashes."""

    def __init__(self) -> None:
        self.jobs: SimpleQueue[tuple[Callable[[], Answer], Future[Answer]]] = SimpleQueue()
        self.thread = threading.Thread(target=self._serve, name="optik solver", daemon=True)
        self.thread.start()

    def _serve(self) -> None:
        while True:
            self._do(*self.jobs.get())

    def _do(self, work: Callable[[], Answer], outcome: Future[Answer]) -> None:
        try:
            deliver = partial(outcome.set_result, work())
        except BaseException as error:
            deliver = partial(outcome.set_exception, error)
        _idle.append(self)  # Before the caller wakes, so that its next solve finds this thread.
        deliver()


_idle: list[_Worker] = []


def _free_worker() -> _Worker:
    with suppress(IndexError):
        while not (worker := _idle.pop()).thread.is_alive():
            pass  # No thread survives a fork.
        return worker
    return _Worker()


def waited_for(work: Callable[[], Answer], settings: Settings) -> Answer:
    """Do the work in a thread, and stop waiting for it soon after it should have stopped.

    A thread cannot be ended from outside, so work that is given up runs on in the background.
    """
    outcome: Future[Answer] = Future()
    _free_worker().jobs.put((work, outcome))
    last_wanted = time.monotonic()
    while not wait([outcome], 0.05).done:
        if not settings.should_stop():
            last_wanted = time.monotonic()
        elif time.monotonic() > last_wanted + GRACE_SECONDS:
            return Answer(Claim.LIMIT, message="it did not stop when asked, and was left behind")
    return outcome.result()


def until_interrupted(work: Callable[[], Answer]) -> Answer:
    """Do the work here, and let Ctrl-C break it off wherever it next passes through Python."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        return work()
    pressed = []

    def break_off(number: int, frame: FrameType | None) -> None:
        pressed.append(number)  # A solver may swallow the exception and report an error.
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, break_off)
    try:
        answer = work()
        if not pressed:
            return answer
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, handler)
    handler(signal.SIGINT, None)
    return Answer(Claim.LIMIT, message="it was interrupted")
