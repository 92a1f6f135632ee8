"""Results kept from one solve to the next, for as long as their inputs stay the same."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Memo:
    """The last result under each name. Inputs count as the same when they are the same objects,
    or equal numbers or bytes, so a hit costs nothing however large the arrays are."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[tuple[Any, ...], Any]] = {}

    def get(self, name: Hashable, inputs: tuple[Any, ...], compute: Callable[[], Result]) -> Result:
        """The result of `compute`, called only if the inputs have changed."""
        kept = self._kept.get(name)
        if kept is None or not _same(kept[0], inputs):
            kept = self._kept[name] = inputs, compute()
        result: Result = kept[1]
        return result


def _same(old: tuple[Any, ...], new: tuple[Any, ...]) -> bool:
    if len(old) != len(new):
        return False
    return all(map(operator.is_, old, new)) or all(
        first is second or (isinstance(first, float | bytes) and first == second)
        for first, second in zip(old, new, strict=True)
    )
