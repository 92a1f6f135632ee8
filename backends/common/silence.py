"""Silence for C and Fortran code that prints whatever its options say."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache

# The descriptors belong to the process, so the first thread in diverts them and the last restores.
_lock = threading.Lock()
_users = 0
_saved: dict[int, int] = {}
_streams = ExitStack()


@contextmanager
def silenced(active: bool = True) -> Iterator[None]:
    """Send standard output and standard error nowhere, at the level of file descriptors."""
    if not active:
        yield
        return
    _enter()
    try:
        yield
    finally:
        _leave()


def _enter() -> None:
    global _users
    with _lock:
        _users += 1
        if _users > 1:
            return
        _flush()
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for descriptor in (1, 2):
            with suppress(OSError):  # A daemon may have closed it.
                _saved[descriptor] = os.dup(descriptor)
                os.dup2(nowhere, descriptor)
        # Some solvers print through Python, whose streams in a notebook are not the descriptors.
        stream = _streams.enter_context(os.fdopen(nowhere, "w", encoding="utf-8"))
        _streams.enter_context(redirect_stdout(stream))
        _streams.enter_context(redirect_stderr(stream))


def _leave() -> None:
    global _users
    with _lock:
        _users -= 1
        if _users:
            return
        _streams.close()
        _flush()
        while _saved:
            descriptor, original = _saved.popitem()
            os.dup2(original, descriptor)
            os.close(original)


def _flush() -> None:
    """Empty Python's buffers and C's, so that text goes where it was meant to when written."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
