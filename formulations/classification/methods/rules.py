"""A tree's tests in words."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from optik.extend import Vector, plain

from ..data.blocks import midpoints
from .growing import Node

Span = tuple[str | None, str | None]
"""The ends of an interval as they are printed. None is unbounded."""


def spans(gaps: Vector) -> list[Span]:
    """The intervals that the cuts in some gaps make."""
    cuts = map(_printed, midpoints(gaps).tolist(), *gaps.T.tolist())
    return list(pairwise([None, *cuts, None]))


def _printed(cut: float, below: float, above: float) -> str:
    """A cut to six digits, or to as many as keep it in the middle of its gap."""
    texts = (f"{cut:.{digits}g}" for digits in range(6, 18))
    return next(text for text in texts if abs(float(text) - cut) <= above / 8 - below / 8)


def condition(name: Any, span: Span) -> str:
    """That an attribute lies in an interval."""
    low, high = span
    if high is None:
        return "always" if low is None else f"{plain(name)} > {low}"
    return f"{plain(name)} <= {high}" if low is None else f"{low} < {plain(name)} <= {high}"


def conditions(nodes: list[Node], names: Sequence[Any]) -> list[str]:
    """What leads to each leaf, with all the tests of one attribute joined in one interval."""
    inherited: dict[int, dict[int, Span]] = {0: {}}
    texts = []
    for position, node in enumerate(nodes):
        tests = inherited.pop(position)
        if not node.children:
            parts = [condition(names[attribute], span) for attribute, span in tests.items()]
            texts.append(" and ".join(parts) or "always")
            continue
        lowest, highest = tests.get(node.attribute, (None, None))
        for child, (low, high) in zip(node.children, spans(node.gaps), strict=True):
            inherited[child] = {**tests, node.attribute: (low or lowest, high or highest)}
    return texts
