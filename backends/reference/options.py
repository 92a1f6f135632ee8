"""The options of our own algorithms, checked against their defaults."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from optik import SolverError
from optik.extend import listed, suggestion


def read_options(solver: str, given: Mapping[str, Any], **defaults: Any) -> dict[str, Any]:
    """Every option's value. The default of each says what it takes.

    A tuple lists the choices, the default first. An int takes a count, or infinity for no limit.
    A float takes a number between 0 and 1, and None any positive number.
    """
    for name, value in given.items():
        if name not in defaults:
            hint = suggestion(name, defaults) or f" It has {listed(list(defaults), 10)}."
            raise SolverError(f"{solver} has no option '{name}'.{hint}")
        wanted = _wanted(defaults[name], value)
        if wanted is not None:
            raise SolverError(f"The option '{name}' of {solver} must be {wanted}, not {value!r}.")
    usual = {name: own[0] if isinstance(own, tuple) else own for name, own in defaults.items()}
    return {**usual, **given}


def _wanted(default: Any, value: Any) -> str | None:
    """What the option takes, if this value is not that."""
    if isinstance(default, tuple):
        return (
            None if isinstance(value, str) and value in default else f"one of {listed(default, 12)}"
        )
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if isinstance(default, int):
        whole = number >= 0 and (number.is_integer() or number == math.inf)
        return None if whole else "a whole number that is not negative"
    if default is None:
        return None if number > 0 else "a positive number"
    return None if 0 < number < 1 else "a number between 0 and 1"
