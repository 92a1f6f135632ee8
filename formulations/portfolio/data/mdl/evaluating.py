"""The value of an MDL expression: a scalar, or a vector over the universe. A set is 0 or 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from lark import Token, Tree

from optik.extend import Vector

from .parsing import Source

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "max": np.maximum,
    "min": np.minimum,
}
TESTS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "~=": np.not_equal,
    "|": np.logical_or,
    "&": np.logical_and,
    "\\": lambda kept, removed: (kept != 0) & (removed == 0),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.positive,
    "-": np.negative,
    "~": lambda members: 1 - np.abs(np.sign(members)),
    "ln": np.log,
    "exp": np.exp,
    "abs": np.abs,
    "sign": np.sign,
}
REDUCTIONS: dict[str, Callable[..., Any]] = {"maxe": np.max, "mine": np.min, "sum": np.sum}


class Scope(Protocol):
    """What an expression can refer to."""

    source: Source
    assets: dict[str, int]

    def value(self, name: Token) -> Vector:
        """The current value of a name."""

    def position(self, asset: Token) -> int:
        """Where an asset is in the universe."""


def evaluate(expression: Any, scope: Scope) -> Vector:
    """The value, which may hold NaN or infinities: only entries that get used must be finite."""
    values: dict[int, Vector] = {}
    with np.errstate(all="ignore"):
        for node in expression.iter_subtrees():  # Children first, and without recursion.
            if node.data != "item":
                parts = [values.get(id(child), child) for child in node.children]
                values[id(node)] = np.asarray(_combined(node.data, parts, scope), dtype=float)
    return values[id(expression)]


def _combined(kind: str, parts: list[Any], scope: Scope) -> Any:
    if kind == "number":
        return float(parts[0])
    if kind == "name":
        return scope.value(parts[0])
    if kind == "entry":
        return spread(scope.value(parts[0]), scope)[scope.position(parts[1])]
    if kind == "listing":
        return _listing(parts, scope)
    if kind == "prefix" and parts[0] in REDUCTIONS:
        return REDUCTIONS[parts[0]](spread(parts[1], scope))
    if kind == "prefix":
        return FUNCTIONS[parts[0]](parts[1])
    operator, left, right = parts if kind == "pairwise" else (parts[1], parts[0], parts[2])
    if operator in ARITHMETIC:
        return ARITHMETIC[operator](left, right)
    # A test of an undefined value stays undefined, and does not quietly come out false.
    return np.where(np.isnan(left) | np.isnan(right), np.nan, TESTS[operator](left, right))


def spread(value: Vector, scope: Scope) -> Vector:
    """A value for each asset."""
    return np.broadcast_to(value, len(scope.assets))


def _listing(items: list[Tree[Token]], scope: Scope) -> Vector:
    vector, seen = np.zeros(len(scope.assets)), set()
    for item in items:
        parts: list[Any] = item.children
        *weight, asset = parts
        if weight and weight[0].type == "NAME":
            message = "a number is needed before '@'. Only put and call take option@underlying."
            raise scope.source.error(item, message)
        if asset in seen:
            raise scope.source.error(asset, f"'{asset}' is in this list twice.")
        seen.add(asset)
        vector[scope.position(asset)] = float("".join(weight) or 1)
    return vector
