"""The kernels of the path method. Importing this loads Numba.

Trip w has the paths `firsts[w]` up to `firsts[w + 1]`. Path r has the arcs `starts[r]` up to
`starts[r + 1]` of `arcs`, and carries `amounts[r]`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import inner, kernel, lean_kernel

Array = Any
Arrays = tuple[Any, ...]


@kernel
def shorten(origins: Array, roads: Arrays, times: Array, trees: Array, distances: Array) -> None:
    """Make each origin's tree one of shortest paths, by correcting labels first in, first out.

    A tree gives the arc into each vertex, or -1. It changes little from round to round, so starting
    from the last one is several times quicker than Dijkstra's method.
    """
    tails, heads, leaving, starts = roads
    size = trees.shape[1]
    queue, waiting = np.empty(size, np.int64), np.zeros(size, np.bool_)
    for group in range(len(origins)):
        tree, distance = trees[group], distances[group]
        distance[origins[group]], queue[0], waiting[origins[group]] = 0.0, origins[group], True
        count = 1
        for leaf in range(size):
            # Climb to a vertex that is timed, noting the way in the queue's free end, and descend.
            vertex, top = leaf, size
            while tree[vertex] >= 0 and not waiting[vertex]:
                top -= 1
                queue[top], vertex = vertex, tails[tree[vertex]]
            for place in range(top, size):
                vertex = queue[place]
                distance[vertex] = distance[tails[tree[vertex]]] + times[tree[vertex]]
                queue[count], waiting[vertex] = vertex, True
                count += 1
        first = 0
        while count:
            vertex = queue[first]
            first, count, waiting[vertex] = first + 1 if first + 1 < size else 0, count - 1, False
            for place in range(starts[vertex], starts[vertex + 1]):
                arc = leaving[place]
                head, through = heads[arc], distance[vertex] + times[arc]
                if through < distance[head]:
                    distance[head], tree[head] = through, arc
                    if not waiting[head]:
                        queue[(first + count) % size], waiting[head] = head, True
                        count += 1


@kernel
def renew(
    old: Arrays, new: Arrays, trips: Arrays, trees: Array, tails: Array, times: Array
) -> bool:
    """Keep the paths in use, and add the shortest where it is new. False if `new` is too small."""
    firsts, starts, arcs, amounts = old
    new_firsts, new_starts, new_arcs, new_amounts = new
    groups, ends, demands, shortest = trips
    count = filled = 0
    for trip in range(len(ends)):
        least = -1.0
        for path in range(firsts[trip], firsts[trip + 1]):
            if amounts[path] > 0:
                if filled + starts[path + 1] - starts[path] > len(new_arcs):
                    return False
                length = 0.0
                for place in range(starts[path], starts[path + 1]):
                    new_arcs[filled] = arcs[place]
                    length += times[arcs[place]]
                    filled += 1
                least = length if least < 0 else min(least, length)
                new_amounts[count], new_starts[count + 1] = amounts[path], filled
                count += 1
        if least < 0 or shortest[trip] < least * (1 - 1e-14):
            tree, node = trees[groups[trip]], ends[trip]
            while tree[node] >= 0:
                if filled == len(new_arcs):
                    return False
                new_arcs[filled], node = tree[node], tails[tree[node]]
                filled += 1
            new_amounts[count], new_starts[count + 1] = demands[trip] * (least < 0), filled
            count += 1
        new_firsts[trip + 1] = count
    return True


@inner
def _load(arc: int, change: float, delays: Arrays, state: Arrays) -> None:
    free, rise, scale, power = delays
    loads, times, slopes = state
    loads[arc] = max(loads[arc] + change, 0.0)
    if rise[arc] > 0:
        # Under a power below one the slope at zero is infinite, and no flow would ever enter.
        level = max(loads[arc], 1e-12 * scale[arc])
        delay = rise[arc] * (level / scale[arc]) ** power[arc]
        times[arc], slopes[arc] = free[arc] + delay, power[arc] * delay / level


@lean_kernel
def equalise(paths: Arrays, delays: Arrays, state: Arrays, marks: Array, moved: Array) -> float:
    """Shift each trip's flow towards its quickest path by Newton steps. Returns the time lost."""
    firsts, starts, arcs, amounts = paths
    _, times, slopes = state
    excess = 0.0
    for trip in range(len(firsts) - 1):
        if firsts[trip + 1] - firsts[trip] < 2:
            continue
        best, least = -1, 0.0
        for path in range(firsts[trip], firsts[trip + 1]):
            length = 0.0
            for place in range(starts[path], starts[path + 1]):
                length += times[arcs[place]]
            if best < 0 or length < least:
                best, least = path, length
        for path in range(firsts[trip], firsts[trip + 1]):
            if path == best or amounts[path] == 0:
                continue
            # Arcs on both paths cancel, and the others are marked with the sign of their change.
            for own, sign in (best, 1), (path, -1):
                for place in range(starts[own], starts[own + 1]):
                    marks[arcs[place]] += sign
            count, saving, slope = 0, 0.0, 0.0
            for own in best, path:
                for place in range(starts[own], starts[own + 1]):
                    arc = arcs[place]
                    if marks[arc]:
                        moved[count] = arc
                        saving -= marks[arc] * times[arc]
                        slope += slopes[arc]
                        count += 1
            shift = min(amounts[path], saving / slope) if saving > 0 else 0.0
            excess += amounts[path] * max(saving, 0.0)
            amounts[path] -= shift
            amounts[best] += shift
            for place in range(count):
                arc = moved[place]
                if shift > 0:
                    _load(arc, marks[arc] * shift, delays, state)
                marks[arc] = 0
    return excess
