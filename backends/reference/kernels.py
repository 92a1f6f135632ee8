"""Compiling the hot loops of the reference algorithms. Import this only from kernel modules."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiling is announced once it has taken this long in all.
NOTICE_SECONDS = 1.0


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Kernels release the GIL, so threads use all cores.

    Division follows NumPy, giving an infinity rather than an exception.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says why the first solve is slow. Loading a cached kernel raises no such event."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._told = False

    def on_start(self, started: Any) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith("optik."):
            return
        self._first = self._first or time.monotonic()
        if not self._told and time.monotonic() - self._first > NOTICE_SECONDS:
            self._told = True
            print("optik: compiling its own solvers; this happens once.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        self.on_start(ended)


event.register("numba:compile", _Notice())
