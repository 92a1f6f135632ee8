"""Compiling hot loops with Numba. Import this only from kernel modules."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba.extending
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiling is announced once it has taken this long in all.
NOTICE_SECONDS = 1.0

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_LEAN_OPTIONS = {**_OPTIONS, "_nrt": False, "no_cfunc_wrapper": True}

signed = cast(Callable[[Any], int], np.int64)
"""Widens an unsigned index before a call, or a kernel would be compiled once for each kind."""


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Kernels release the GIL, so threads use all cores.

    Division follows NumPy, giving an infinity rather than an exception.

    Args:
        function: A function on numbers and arrays, in a module.

    Returns:
        The compiled function.

    Examples:
        >>> from optik.extend import kernel
        >>> @kernel
        ... def total(values):
        ...     return values.sum()
    """
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array and returns none, for passing records of many arrays about.

    Numba would count a reference to every array at every call. On such kernels that takes longer
    than the arithmetic, both to compile and to run.

    Args:
        function: A function that allocates nothing.

    Returns:
        The compiled function.

    Examples:
        >>> from optik.extend import lean_kernel
        >>> @lean_kernel
        ... def clear(values):
        ...     values[0] = 0.0
    """
    return _cached(function, _LEAN_OPTIONS)


def inner(function: Function) -> Function:
    """A part of a lean kernel, which only other kernels may call.

    Numba's cache watches only the file of the calling kernel, so after editing an inner function
    delete the `__pycache__` beside its callers.

    Args:
        function: A function that allocates nothing.

    Returns:
        The same function, which kernels may now call.

    Examples:
        >>> from optik.extend import inner
        >>> @inner
        ... def first(values):
        ...     return values[0]
    """
    return cast(Function, numba.extending.register_jitable(**_LEAN_OPTIONS)(function))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(Function, numba.njit(**options)(function))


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
