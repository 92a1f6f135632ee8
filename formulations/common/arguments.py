"""Checking a single argument, with an error that names it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from optik import DataError
from optik.extend import listed, quoted, suggestion


def one_of(word: Any, choices: Iterable[str], name: str) -> str:
    """One of the lower-case `choices`, given in any letter case."""
    choices = list(choices)
    if str(word).lower() not in choices:
        hint = suggestion(word, choices)
        raise DataError(f"{name} must be one of {listed(choices, 12)}, not {quoted(word)}.{hint}")
    return str(word).lower()


def number(
    value: Any,
    name: str,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    below: float | None = None,
) -> float:
    """A finite number within the limits that are given."""
    found = _real(value)
    limits = [
        (least, "at least", least is None or found >= least),
        (above, "above", above is None or found > above),
        (most, "at most", most is None or found <= most),
        (below, "below", below is None or found < below),
    ]
    if not (math.isfinite(found) and all(met for *_, met in limits)):
        wanted = " and ".join(f"{word} {limit:g}" for limit, word, _ in limits if limit is not None)
        kind = f"a number that is {wanted}" if wanted else "a finite number"
        raise DataError(f"{name} must be {kind}, not {quoted(value)}.")
    return found


def whole(value: Any, name: str, *, least: int = 1) -> int:
    """A whole number, `least` or more."""
    found = _real(value)
    if not (found.is_integer() and found >= least):
        raise DataError(f"{name} must be a whole number, {least} or more, not {quoted(value)}.")
    return int(value)


def _real(value: Any) -> float:
    """The value as a float, and NaN for whatever is not a number."""
    try:
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    except OverflowError:
        return math.nan
