"""Waiting for a solver that offers no way to ask about Ctrl-C or the clock."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable
from types import FrameType

from optik.extend import Answer, Claim, Settings

# A solver that keeps its own time limit, or catches Ctrl-C itself, needs a moment to wind up.
GRACE_SECONDS = 2.0


def waited_for(work: Callable[[], Answer], settings: Settings) -> Answer:
    """Do the work in a thread, and stop waiting for it soon after it should have stopped.

    A thread cannot be ended from outside, so work that is given up runs on in the background.
    """
    outcome: list[Answer | BaseException] = []

    def run() -> None:
        try:
            outcome.append(work())
        except BaseException as error:
            outcome.append(error)

    thread = threading.Thread(target=run, name="optik solver", daemon=True)
    thread.start()
    last_wanted = time.monotonic()
    while not outcome:
        thread.join(0.05)
        if not settings.should_stop():
            last_wanted = time.monotonic()
        elif not outcome and time.monotonic() > last_wanted + GRACE_SECONDS:
            return Answer(Claim.LIMIT, message="it did not stop when asked, and was left behind")
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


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
