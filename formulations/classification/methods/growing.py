"""Growing a REAL tree.

At a leaf, discretise every attribute, and branch on the one of least loss if that beats the leaf's
own loss. Adjacent children that miss the target are pooled, so that another attribute can split
them. A pool's loss is the sum of its parts', so every branch lowers the tree's loss and growth
cannot loop. A pool that nothing splits is undone. There is no pruning.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Settings, Vector, progress_bar

from ..data.blocks import Blocks, midpoints
from . import partitioning
from .partitioning import Losses


class Recipe(NamedTuple):
    """The checked parameters of `RealTree` that shape the tree."""

    caution: float
    target_error: float
    min_gain: float
    method: str
    longest_run: int | None


@dataclass
class Node:
    """One node of a list in which each comes before its children, and those from left to right.

    Children are positions in that list, so no depth is too great to walk, copy or pickle.
    """

    counts: Indices
    """The training examples that reach it, by class."""
    attribute: int = -1
    gaps: Vector = field(default_factory=lambda: np.empty((0, 2)))
    """The training values either side of each cut."""
    children: list[int] = field(default_factory=list)


class _Split(NamedTuple):
    rows: Indices
    attribute: int
    blocks: Blocks
    boundaries: Indices
    losses: Vector


class Grower:
    """Grows one tree. If `settings` calls a stop, whatever is not yet split becomes a leaf."""

    def __init__(self, table: Vector, codes: Indices, recipe: Recipe, settings: Settings) -> None:
        self._columns, self._codes = np.ascontiguousarray(table.T), codes
        self._recipe, self._settings = recipe, settings
        self._counts, self._losses = np.bincount(codes), Losses(recipe.caution, len(codes))
        self.stopped = False

    def grow(self) -> list[Node]:
        """The nodes, the root first."""
        rows, nodes = np.arange(len(self._codes)), list[Node]()
        whole = Blocks.of(np.zeros(len(rows)), self._codes, len(self._counts))
        loss = self._losses.between(whole, np.arange(2))[0]
        with progress_bar(None, "growing", unit=" discretisations") as self._bar:
            root = Node(self._counts), self._best_split(rows, loss)
            waiting = [(Node(self._counts), *root)]
            while waiting:
                parent, node, split = waiting.pop()
                parent.children.append(len(nodes))
                nodes.append(node)
                if split is not None:
                    waiting += [(node, *child) for child in self._branch(node, split)][::-1]
        return nodes

    def _best_split(self, rows: Indices, loss: float) -> _Split | None:
        """The discretisation of least loss, if it beats `loss`. The first attribute wins a tie."""
        best, least, codes = None, loss - self._recipe.min_gain, self._codes[rows]
        for attribute, column in enumerate(self._columns):
            blocks = Blocks.of(column[rows], codes, len(self._counts))
            boundaries = self._partition(blocks)
            self.stopped = self.stopped or self._settings.should_stop()
            if self.stopped:
                break
            losses = self._losses.between(blocks, boundaries)
            if len(losses) > 1 and losses.sum() < least:
                best, least = _Split(rows, attribute, blocks, boundaries, losses), losses.sum()
            self._bar.update()
        return best

    def _partition(self, blocks: Blocks) -> Indices:
        if self._recipe.method == "greedy":
            return partitioning.greedy(
                blocks, self._losses, self._recipe.longest_run, self._settings
            )
        return partitioning.shortest(blocks, self._losses, self._settings).boundaries

    def _branch(self, node: Node, split: _Split) -> list[tuple[Node, _Split | None]]:
        """Make the node a branch, and return each child with its own split, if it has one."""
        rows = split.rows[np.argsort(self._columns[split.attribute, split.rows])]
        edges, totals = split.blocks.edges[split.boundaries], split.blocks.totals[split.boundaries]
        starts, children = [], []
        for first, end in _pools(split.losses > self._recipe.target_error * np.diff(edges)):
            own, counts = rows[edges[first] : edges[end]], totals[end] - totals[first]
            # A pool of all the rows would only find this same split again.
            hopeless = self.stopped or counts.max() == len(own) or len(own) == len(rows)
            further = None if hopeless else self._best_split(own, split.losses[first:end].sum())
            for low, high in pairwise(range(first, end + 1) if further is None else (first, end)):
                starts.append(low)
                children.append((Node(totals[high] - totals[low]), further))
        node.attribute, node.gaps = split.attribute, split.blocks.gaps(split.boundaries[starts[1:]])
        return children


def _pools(missed: Vector) -> Iterator[tuple[int, int]]:
    """Ranges of intervals: each stretch that misses the target, and each other interval alone."""
    inner = np.flatnonzero(~(missed[:-1] & missed[1:])) + 1
    return pairwise([0, *inner.tolist(), len(missed)])


def leaves_reached(nodes: list[Node], table: Vector) -> Indices:
    """For each row, the position of its leaf among the nodes."""
    reached, waiting = np.zeros(len(table), np.int64), [(nodes[0], np.arange(len(table)))]
    while waiting and nodes[0].children:
        node, rows = waiting.pop()
        slots = np.searchsorted(midpoints(node.gaps), table[rows, node.attribute])
        reached[rows] = np.asarray(node.children)[slots]
        order = np.argsort(slots)
        used, firsts = np.unique(slots[order], return_index=True)
        for slot, (first, end) in zip(used, pairwise([*firsts, len(rows)]), strict=True):
            child = nodes[node.children[slot]]
            if child.children:
                waiting.append((child, rows[order[first:end]]))
    return reached
