"""The compiled loops of Dijkstra's method on a binary heap, and of a large Bellman backup."""

from __future__ import annotations

import heapq

import numpy as np

from optik.extend import Indices, Vector, kernel


@kernel
def settle(
    starts: Indices,
    leaving: Indices,
    heads: Indices,
    costs: Vector,
    source: int,
    distances: Vector,
    arcs: Indices,
) -> None:
    """Fill in `distances` and `arcs`. Vertex i has the arcs `leaving[starts[i]:starts[i + 1]]`."""
    distances[source] = 0.0
    waiting = [(0.0, source)]
    while waiting:
        distance, vertex = heapq.heappop(waiting)
        if distance > distances[vertex]:  # A shorter way was found after this one was queued.
            continue
        for place in range(starts[vertex], starts[vertex + 1]):
            arc = leaving[place]
            head, further = heads[arc], distance + costs[arc]
            if further < distances[head]:
                distances[head], arcs[head] = further, arc
                heapq.heappush(waiting, (further, head))


@kernel
def first_least(starts: Indices, worth: Vector, tie: float) -> tuple[Vector, Indices]:
    """The least of each state's rows, and the first row within the share `tie` of it."""
    least, rows = np.empty(len(starts) - 1), np.empty(len(starts) - 1, np.int64)
    for state in range(len(rows)):
        first, end = np.uint64(starts[state]), np.uint64(starts[state + 1])
        low = worth[first]
        for row in range(first, end):
            low = min(low, worth[row])
        # Counting the rows before it, where a search would stop, leaves no branch to mispredict.
        limit, passed, above = low + tie * abs(low), 0, True
        for row in range(first, end):
            above &= worth[row] > limit
            passed += above
        least[state], rows[state] = low, starts[state] + passed
    return least, rows


@kernel
def gather(
    starts: Indices, columns: Indices, entries: Vector, rows: Indices
) -> tuple[Vector, Indices, Indices]:
    """Some rows of a matrix, in the order of parts that SciPy takes."""
    ends = np.zeros(len(rows) + 1, starts.dtype)
    for own in range(len(rows)):
        ends[own + 1] = ends[own] + starts[rows[own] + 1] - starts[rows[own]]
    places, values = np.empty(ends[-1], columns.dtype), np.empty(ends[-1])
    for own in range(len(rows)):
        source, target = np.uint64(starts[rows[own]]), np.uint64(ends[own])
        for step in range(np.uint64(ends[own + 1] - ends[own])):
            places[target + step] = columns[source + step]
            values[target + step] = entries[source + step]
    return values, places, ends
