"""The kernels. Each works on the rows `first` to `last`, which are whole blocks.

A sparse matrix is the tuple (starts, indices, values). Indices are unsigned, which spares every
access the test for a negative one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from optik.extend import inner, lean_kernel

Array = Any
Compressed = tuple[Array, Array, Array]
LANES = 4


@lean_kernel
def trace_fill(
    starts: Array, indices: Array, marks: Array, parents: Array, ends: Array, found: Array
) -> None:
    """The pattern of L by rows, from the elimination tree. It counts what `found` cannot hold."""
    count = 0
    for row in range(len(parents)):
        marks[row], parents[row] = row, -1
        for entry in range(starts[row], starts[row + 1]):
            node = indices[entry]
            while node < row and marks[node] != row:
                marks[node] = row
                if count < len(found):
                    found[count] = node
                count += 1
                if parents[node] < 0:
                    parents[node] = row
                node = parents[node]
        ends[row + 1] = count


@lean_kernel
def factor(
    first: int,
    last: int,
    rows: Compressed,
    columns: Compressed,
    weights: Array,
    pattern: Compressed,
    lower: Compressed,
    inverses: Array,
    dropped: Array,
    least: float,
    work: Array,
) -> None:
    """L D L' = A W A', row by row. A pivot under `least` of its diagonal drops the row."""
    row_starts, row_columns, row_values = rows
    column_starts, column_rows, column_values = columns
    pattern_starts, pattern_columns, places = pattern
    starts, indices, values = lower
    for row in range(first, last):
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = row_columns[entry]
            scaled = row_values[entry] * weights[column]
            for other in range(column_starts[column], column_starts[column + 1]):
                if column_rows[other] <= row:
                    work[column_rows[other]] += scaled * column_values[other]
        pivot = diagonal = work[row]
        work[row] = 0.0
        for entry in range(pattern_starts[row], pattern_starts[row + 1]):
            column, place = pattern_columns[entry], places[entry]
            own = work[column]
            work[column] = 0.0
            for other in range(starts[column], place):
                work[indices[other]] -= values[other] * own
            values[place] = own * inverses[column]
            pivot -= values[place] * own
        inverses[row] = 0.0 if dropped[row] or pivot <= least * diagonal else 1 / pivot


@lean_kernel
def substitute(first: int, last: int, lower: Compressed, inverses: Array, x: Array) -> None:
    """Overwrite x with the solution of L D L' y = x."""
    starts, indices, values = lower
    for column in range(first, last):
        own = x[column]
        for entry in range(starts[column], starts[column + 1]):
            x[indices[entry]] -= values[entry] * own
    for column in range(last - 1, first - 1, -1):
        own = x[column] * inverses[column]
        for entry in range(starts[column], starts[column + 1]):
            own -= values[entry] * x[indices[entry]]
        x[column] = own


@inner
def invert(first: int, last: int, lower: Compressed, inverses: Array, inverse: Array) -> None:
    """The dense inverse of one block, from its last row up, by Takahashi's recurrence."""
    starts, indices, values = lower
    size = last - first
    for row in range(size - 1, -1, -1):
        own = inverse[row, row + 1 : size]
        for place in range(len(own)):
            own[place] = 0.0
        entry, end = np.int64(starts[first + row]), np.int64(starts[first + row + 1])
        while entry < end:  # Two rows at a time halve the writes.
            second = min(entry + 1, end - 1)
            one, one_row = values[entry], inverse[indices[entry] - first, row + 1 : size]
            two = values[second] if second > entry else 0.0
            two_row = inverse[indices[second] - first, row + 1 : size]
            for place in range(len(own)):
                own[place] -= one * one_row[place] + two * two_row[place]
            entry += 2
        diagonal = inverses[first + row]
        for other in range(starts[first + row], starts[first + row + 1]):
            diagonal -= values[other] * inverse[row, indices[other] - first]
        inverse[row, row] = diagonal
        mirror = inverse[row + 1 : size, row]
        for place in range(len(own)):
            mirror[place] = own[place]


@lean_kernel
def subtract_blocks(
    first: int,
    last: int,
    bounds: Array,
    lower: Compressed,
    inverses: Array,
    link_bounds: Array,
    link_rows: Array,
    ends: Array,
    entries: Array,
    wanted: Array,
    schur: Array,
    inverse: Array,
    numbers: Array,
    places: Array,
) -> None:
    """Take G B^-1 G' of the blocks `first` to `last` from the lower triangle of `schur`.

    The rows of a block's G are its links, two entries to each: an arc has a tail and a head.
    A longer row is several links with the same coupling row.
    """
    ones, twos = numbers[0], numbers[1]
    targets, tails, heads, chosen = places[0], places[1], places[2], places[3]
    for block in range(first, last):
        top, size, count = bounds[block], bounds[block + 1] - bounds[block], 0
        for link in range(link_bounds[block], link_bounds[block + 1]):
            if wanted[link]:
                targets[count], ones[count] = link_rows[link], entries[2 * link]
                twos[count] = entries[2 * link + 1]
                tails[count], heads[count] = ends[2 * link] - top, ends[2 * link + 1] - top
                count += 1
        if count:
            invert(top, top + size, lower, inverses, inverse)
        end = 0
        while end < count:
            # Four coupling rows share each pass over the links. One that is absent adds zero.
            for lane in range(LANES):
                product, chosen[lane] = numbers[2 + lane], targets[min(end, count - 1)]
                for place in range(size):
                    product[place] = 0.0
                while end < count and targets[end] == chosen[lane]:
                    one, tail = ones[end], inverse[tails[end]]
                    two, head = twos[end], inverse[heads[end]]
                    for place in range(size):
                        product[place] += one * tail[place] + two * head[place]
                    end += 1
            p, q, r, s = numbers[2], numbers[3], numbers[4], numbers[5]
            a, b, c, d = schur[chosen[0]], schur[chosen[1]], schur[chosen[2]], schur[chosen[3]]
            for other in range(end):
                one, two, i, j, k = (
                    ones[other],
                    twos[other],
                    tails[other],
                    heads[other],
                    targets[other],
                )
                a[k] -= one * p[i] + two * p[j]
                b[k] -= one * q[i] + two * q[j]
                c[k] -= one * r[i] + two * r[j]
                d[k] -= one * s[i] + two * s[j]
