"""Ctrl-C as a request to stop, so that long work can return the best that it has."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import threading
from types import FrameType, TracebackType

# `signal.signal` converts handlers to enums, which costs more than re-solving a small LP.
_set_handler, _get_handler = _signal.signal, _signal.getsignal
_requested = False


def interrupted() -> bool:
    """Whether Ctrl-C was pressed inside the current `Interruptible` block.

    Returns:
        True from the first Ctrl-C until the outermost block ends.

    Examples:
        >>> from optik.extend import interrupted
        >>> interrupted()
        False
    """
    return _requested


def request_stop() -> None:
    """Act as if Ctrl-C had been pressed, for solvers that catch the signal themselves.

    Examples:
        >>> from optik.extend import Interruptible, interrupted, request_stop
        >>> with Interruptible():
        ...     request_stop()
        ...     interrupted()
        True
    """
    global _requested
    _requested = _get_handler(_signal.SIGINT) is _on_interrupt


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    if _requested:
        raise KeyboardInterrupt
    request_stop()


class Interruptible:
    """Inside this block the first Ctrl-C sets `interrupted()` and the second raises as usual.

    Blocks nest, so a loop over many solves sees the request that stopped one of them.

    Examples:
        >>> from optik.extend import Interruptible, interrupted
        >>> with Interruptible():
        ...     done = [step for step in range(3) if not interrupted()]
    """

    def __enter__(self) -> None:
        self._owner = (
            _get_handler(_signal.SIGINT) is _signal.default_int_handler
            and threading.current_thread() is threading.main_thread()
        )
        if self._owner:
            _set_handler(_signal.SIGINT, _on_interrupt)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        global _requested
        if self._owner:
            _set_handler(_signal.SIGINT, _signal.default_int_handler)
            _requested = False
