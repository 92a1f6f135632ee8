"""Two ways to partition the blocks: REAL's greedy merging, and the exact shortest path.

A partition is the ascending boundaries that it keeps, the first and the last among them.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from optik.extend import Indices, Settings, Vector

from ...common.arguments import whole
from ...common.shortest_paths import Graph, dijkstra
from ..data.blocks import Blocks

METHODS = ("shortest-path", "greedy")
# The work that a kernel does between two looks at the clock: steps of merging, and ends priced.
STEPS, WIDTH = 500_000, 256


class Losses:
    """The loss n cm at one caution. It remembers what it has computed, so it serves one thread."""

    def __init__(self, caution: float, examples: int) -> None:
        self.caution = caution
        self.memo = np.zeros((1 << min(examples.bit_length() + 5, 20), 2))

    def of(self, blocks: Blocks, starts: Indices, ends: Indices) -> Vector:
        """The loss of the run between each pair of boundaries."""
        from .kernels import fill_losses

        losses = np.empty(len(starts))
        fill_losses(blocks.totals, starts, ends, self.caution, self.memo, losses)
        return losses

    def between(self, blocks: Blocks, boundaries: Indices) -> Vector:
        """The loss of each interval of a partition."""
        return self.of(blocks, boundaries[:-1], boundaries[1:])


class Route(NamedTuple):
    """The best partition found, and the arcs among which it was found."""

    boundaries: Indices
    graph: Graph
    distances: Vector | None
    """The least loss up to each boundary, unless the search was stopped."""


def checked_run(longest: Any) -> int | None:
    """The user's limit on the intervals in one merge."""
    return None if longest is None else whole(longest, "longest_run", least=2)


@cache
def prepare(method: str, limited: bool) -> None:
    """Compile a method's kernels, by running it on a few examples."""
    blocks, losses = Blocks.of(np.arange(4.0), np.arange(4, dtype=np.int64), 4), Losses(2.0, 4)
    greedy(blocks, losses, None, Settings())
    if limited:
        greedy(blocks, losses, 2, Settings())
    if method == "shortest-path":
        shortest(blocks, losses, Settings())


def greedy(blocks: Blocks, losses: Losses, longest: int | None, settings: Settings) -> Indices:
    """Merge the run of at most `longest` intervals that lowers the loss most, while any does.

    Of equal gains the leftmost run is taken, and then the shortest.
    """
    if longest is not None and longest < blocks.count:
        return _merge_short(blocks, losses, longest, settings)
    from .kernels import merge_any

    size = blocks.count + 1
    sums, walls, kept = np.zeros(size), np.full(size, blocks.count), np.ones(size, bool)
    np.cumsum(losses.between(blocks, np.arange(size)), out=sums[1:])
    squares = np.array([[-np.inf, 0, 0, 1 << blocks.count.bit_length()]])
    while len(squares) and not settings.should_stop():
        squares = merge_any(
            blocks.totals, sums, squares, walls, kept, STEPS, losses.caution, losses.memo
        )
    return kept.nonzero()[0]


def _merge_short(blocks: Blocks, losses: Losses, longest: int, settings: Settings) -> Indices:
    from .kernels import merge_short

    own = np.arange(blocks.count + 1)
    following, preceding, ends = own + 1, own - 1, own.copy()
    gains = np.full(2 << blocks.count.bit_length(), np.inf)
    state, steps = (blocks.totals, following, preceding, gains, ends), STEPS // longest + 1
    while not settings.should_stop():
        if merge_short(*state, longest, steps, losses.caution, losses.memo):
            break
    return np.flatnonzero((preceding >= 0) | (own == 0))


def shortest(blocks: Blocks, losses: Losses, settings: Settings) -> Route:
    """The partition of least loss: a shortest path, where arc (i, j) costs the loss of that run.

    The arcs are too many to list. The graph begins with those that greedy merging suggests, and
    takes in those that would shorten a distance until there are none.
    """
    first = greedy(blocks, losses, None, settings)
    own = np.arange(1, blocks.count + 1)
    tails = np.concatenate([own - 1, first[np.searchsorted(first, own) - 1]])
    heads = np.concatenate([own, own])
    graph = Graph(blocks.count + 1, tails, heads, losses.of(blocks, tails, heads))
    while True:
        tree = dijkstra(graph, 0)
        shortcuts = _shortcuts(blocks, losses, tree.distances, settings)
        if shortcuts is None or not len(shortcuts[0]):
            break
        added = *shortcuts, losses.of(blocks, *shortcuts)
        graph = Graph(graph.vertices, *map(np.concatenate, zip(graph[1:], added, strict=True)))
    boundaries = np.append(graph.tails[tree.arcs_to(graph, blocks.count)], blocks.count)
    return Route(boundaries, graph, None if shortcuts is None else tree.distances)


def _shortcuts(
    blocks: Blocks, losses: Losses, distances: Vector, settings: Settings
) -> tuple[Indices, Indices] | None:
    """The tail and head of the best shortcut to each boundary that has one. None if stopped."""
    from .kernels import price

    least, tails = distances.copy(), np.full(len(distances), -1)
    for first in range(0, len(distances), WIDTH):
        if settings.should_stop():
            return None
        price(blocks.totals, distances, least, tails, first, WIDTH, losses.caution, losses.memo)
    heads = np.flatnonzero(tails >= 0)
    return tails[heads], heads
