"""The network simplex method on a spanning tree.

The tree hangs from an extra root, to which each node has an artificial arc. It is kept strongly
feasible (Cunningham, 1976): every node can send some flow up to the root. Then the method cannot
cycle, however degenerate the network. An arc's reduced cost is its cost, less the potential of its
tail, plus that of its head.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optik.extend import Indices, Vector, inner, lean_kernel

NONE = -1
OPTIMAL, PAUSED, UNBOUNDED = range(3)
# The share of two potentials that rounding may leave in their difference.
ROUNDING = 1e-13


class Arcs(NamedTuple):
    """The real arcs, followed by the artificial arc of each node."""

    tail: Indices
    head: Indices
    cost: Vector
    lower: Vector
    upper: Vector
    flow: Vector
    in_tree: Indices


class Tree(NamedTuple):
    """For each node, the root being the last."""

    parent: Indices
    arc: Indices
    """The arc that joins it to its parent."""
    depth: Indices
    child: Indices
    """Its first child. The others follow through `after`."""
    after: Indices
    before: Indices
    potential: Vector


@inner
def _hang(tree: Tree, node: int, parent: int, arc: int) -> None:
    """Move a node, with all that is below it, to another parent."""
    before, after = tree.before[node], tree.after[node]
    if before != NONE:
        tree.after[before] = after
    else:
        tree.child[tree.parent[node]] = after
    if after != NONE:
        tree.before[after] = before
    first = tree.child[parent]
    if first != NONE:
        tree.before[first] = node
    tree.before[node], tree.after[node], tree.child[parent] = NONE, first, node
    tree.parent[node], tree.arc[node] = parent, arc


@lean_kernel
def relabel(arcs: Arcs, tree: Tree, top: int) -> None:
    """Recompute the depths and potentials from a node downwards."""
    node = top
    while True:
        parent, arc = tree.parent[node], tree.arc[node]
        if parent != NONE:
            rise = arcs.cost[arc] if arcs.tail[arc] == node else -arcs.cost[arc]
            tree.potential[node] = tree.potential[parent] + rise
            tree.depth[node] = tree.depth[parent] + 1
        if tree.child[node] != NONE:
            node = tree.child[node]
            continue
        while node != top and tree.after[node] == NONE:
            node = tree.parent[node]
        if node == top:
            return
        node = tree.after[node]


@inner
def _room(arcs: Arcs, arc: int, forward: bool) -> float:
    room: float = arcs.upper[arc] - arcs.flow[arc] if forward else arcs.flow[arc] - arcs.lower[arc]
    return max(room, 0.0)


@lean_kernel
def balance(arcs: Arcs, tree: Tree, order: Indices, surplus: Vector, noise: float) -> None:
    """Send each node's surplus up the tree, the deepest nodes first.

    A node whose arc cannot carry it, and keep room for more, is hung from the root instead. So any
    tree becomes strongly feasible for any bounds.
    """
    root = len(tree.parent) - 1
    for node in order:
        arc, artificial = tree.arc[node], len(arcs.flow) - root + node
        if arc != artificial:
            sign = 1.0 if arcs.tail[arc] == node else -1.0
            arcs.flow[arc] = min(max(sign * surplus[node], arcs.lower[arc]), arcs.upper[arc])
            surplus[tree.parent[node]] += sign * arcs.flow[arc]
            surplus[node] -= sign * arcs.flow[arc]
            if abs(surplus[node]) <= noise and _room(arcs, arc, sign > 0.0) > 0.0:
                continue
            arcs.in_tree[arc], arcs.in_tree[artificial] = False, True
            _hang(tree, node, root, artificial)
        short = surplus[node] < -noise
        arcs.tail[artificial], arcs.head[artificial] = (root, node) if short else (node, root)
        arcs.flow[artificial] = abs(surplus[node]) if abs(surplus[node]) > noise else 0.0


@inner
def _entering(arcs: Arcs, tree: Tree, arc: int, tolerance: float) -> tuple[int, bool, int]:
    """The best arc in the first block that has a good one, its way, and where to look next."""
    count = len(arcs.flow) - len(tree.parent) + 1
    block = left = int(math.sqrt(count)) + 10
    best, forward, best_gain = NONE, True, tolerance
    for _ in range(count):
        tail, head = tree.potential[arcs.tail[arc]], tree.potential[arcs.head[arc]]
        gain = tail - head - arcs.cost[arc]
        if (
            abs(gain) > best_gain
            and _room(arcs, arc, gain > 0.0) > 0.0
            and abs(gain) > ROUNDING * (abs(tail) + abs(head))
            and not arcs.in_tree[arc]
        ):
            best, forward, best_gain = arc, gain > 0.0, abs(gain)
        arc, left = arc + 1 if arc + 1 < count else 0, left - 1
        if left == 0:
            if best != NONE:
                break
            left = block
    return best, forward, arc


@inner
def _bottleneck(
    arcs: Arcs, tree: Tree, source: int, target: int, own_room: float
) -> tuple[float, int, bool]:
    """The most that can go from `source` to `target` and back through the tree.

    Also the node whose arc then blocks (NONE for the entering arc), and whether it is above the
    source. Of several, the last one from the top of the cycle keeps the tree strongly feasible.
    """
    down_room, down_node, up_room, up_node = own_room, NONE, np.inf, NONE
    while source != target:
        if tree.depth[source] > tree.depth[target]:
            room = _room(arcs, tree.arc[source], arcs.head[tree.arc[source]] == source)
            if room < down_room:
                down_room, down_node = room, source
            source = tree.parent[source]
        else:
            room = _room(arcs, tree.arc[target], arcs.tail[tree.arc[target]] == target)
            if room <= up_room:
                up_room, up_node = room, target
            target = tree.parent[target]
    return (up_room, up_node, False) if up_room <= down_room else (down_room, down_node, True)


@inner
def _send(arcs: Arcs, arc: int, forward: bool, amount: float) -> None:
    if amount == _room(arcs, arc, forward):  # Exactly onto the bound, whatever the rounding.
        arcs.flow[arc] = arcs.upper[arc] if forward else arcs.lower[arc]
    else:
        arcs.flow[arc] += amount if forward else -amount


@lean_kernel
def circulate(arcs: Arcs, tree: Tree, entering: int, forward: bool, amount: float) -> None:
    """Send flow along an arc, or against it, and back through the tree."""
    tail, head = arcs.tail[entering], arcs.head[entering]
    source, target = (tail, head) if forward else (head, tail)
    _send(arcs, entering, forward, amount)
    while source != target:
        if tree.depth[source] > tree.depth[target]:
            _send(arcs, tree.arc[source], arcs.head[tree.arc[source]] == source, amount)
            source = tree.parent[source]
        else:
            _send(arcs, tree.arc[target], arcs.tail[tree.arc[target]] == target, amount)
            target = tree.parent[target]


@lean_kernel
def pivots(
    arcs: Arcs, tree: Tree, cursor: int, tolerance: float, limit: int
) -> tuple[int, int, int, bool]:
    """Send flow round one cycle of negative cost after another.

    Returns why it stopped, the number of pivots, and the arc at which pricing goes on. If
    UNBOUNDED, that arc closes the cycle, and the last result says in which direction.
    """
    for done in range(limit):
        entering, forward, cursor = _entering(arcs, tree, cursor, tolerance)
        if entering == NONE:
            return OPTIMAL, done, cursor, True
        tail, head = arcs.tail[entering], arcs.head[entering]
        source, target = (tail, head) if forward else (head, tail)
        own_room = _room(arcs, entering, forward)
        amount, blocked, above_source = _bottleneck(arcs, tree, source, target, own_room)
        if amount == np.inf:
            return UNBOUNDED, done, entering, forward
        if amount > 0.0:
            circulate(arcs, tree, entering, forward, amount)
        if blocked == NONE:
            continue
        # The part that is cut off now hangs by the entering arc, so the path between turns over.
        arcs.in_tree[tree.arc[blocked]], arcs.in_tree[entering] = False, True
        top, parent = (source, target) if above_source else (target, source)
        node, arc = top, entering
        while parent != blocked:
            next_node, next_arc = tree.parent[node], tree.arc[node]
            _hang(tree, node, parent, arc)
            node, parent, arc = next_node, node, next_arc
        relabel(arcs, tree, top)
    return PAUSED, limit, cursor, True
