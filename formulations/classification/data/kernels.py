"""Counting sorted examples into blocks, compiled."""

from __future__ import annotations

from optik.extend import Indices, Vector, lean_kernel


@lean_kernel
def fill_blocks(values: Vector, codes: Indices, totals: Indices, edges: Indices) -> int:
    """Group sorted examples: equal values together, then neighbours that are pure in one class.

    Returns the number of blocks. `edges` gets the position of each boundary among the examples.
    """
    blocks, start, last = 0, 0, -1
    while start < len(values):
        end, pure = start + 1, codes[start]
        while end < len(values) and values[end] == values[start]:
            pure = pure if codes[end] == pure else -1
            end += 1
        if pure < 0 or pure != last:
            blocks += 1
            for column in range(totals.shape[1]):
                totals[blocks, column] = totals[blocks - 1, column]
        for example in range(start, end):
            totals[blocks, codes[example]] += 1
        edges[blocks], start, last = end, end, pure
    return blocks
