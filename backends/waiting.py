"""Waiting for a solver that offers no way to ask about Ctrl-C or the clock."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from optik.backend import Answer, Claim, Settings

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
