"""Compiling kernels that allocate nothing and pass records of many arrays to each other.

Numba would count a reference to every array at every call, and wrap every function for Python.
On such kernels that takes longer than the arithmetic, both to compile and to run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numba.extending
import numpy as np

from ..kernels import Function

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# An unsigned index is widened before a call, or the function would be compiled once for each kind.
signed = cast(Callable[[Any], int], np.int64)


def lean_kernel(function: Function) -> Function:
    """A cached kernel that makes no array and returns none."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A part of a lean kernel. Only other kernels may call it."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))
