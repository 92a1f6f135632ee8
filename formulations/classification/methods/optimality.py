"""Checking that no partition beats a shortest path, with SciPy's beta function and no kernel.

If d_0 = 0 and d_j - d_i <= loss(i, j) for every run, then every partition loses at least d_last.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from optik.extend import Indices, Mask, Residual, Settings, Vector

from ..algebra.conviction import MIXED, error_bound, margin, sizes_and_errors

# A run on the path meets its inequality exactly, but for rounding of about this relative size.
SLACK = 1e-8
BATCH = 20_000


def worst_shortcut(
    totals: Indices, d: Vector, caution: float, name: Callable[[int], str], settings: Settings
) -> Residual | None:
    """By how much of its loss a run breaks its inequality, at worst. None if stopped.

    A square of starts and ends passes whole if its widest rise in d is within the floor that its
    innermost run gives. Any other square is quartered.
    """
    last = len(d) - 1
    highest, lowest = np.maximum.accumulate(d), np.minimum.accumulate(d[::-1])[::-1]
    worst = Residual("shortest path", abs(float(d[0])), name, 0)
    waiting = [(np.zeros(1, int), np.zeros(1, int), 1 << last.bit_length())]
    while waiting:
        if settings.should_stop():
            return None
        i, j, side = waiting.pop()
        inmost, outmost = np.minimum(i + side - 1, last), np.minimum(j + side - 1, last)
        n, k = sizes_and_errors(totals[j] - totals[inmost])
        rise = highest[outmost] - lowest[i]
        doubtful = ~_within_floor(rise * (1 - SLACK), n, k, caution)
        i, j, n, k = i[doubtful], j[doubtful], n[doubtful], k[doubtful]
        if side > 1:
            waiting += _quarters(i, j, side // 2, last)
        elif len(i):
            excess = (d[j] - d[i]) / (n * error_bound(n, k, caution)) - 1
            if not excess.max() <= worst.value:
                worst = worst._replace(value=float(excess.max()), position=j[excess.argmax()])
    return worst


def _within_floor(rise: Vector, n: Indices, k: Indices, caution: float) -> Mask:
    """A rise is within n cm if its rate is on the near side of the root, which is never sought."""
    within = (n > 0) & (rise < n)
    mixed = within & (k > MIXED * (n - k))
    own = within & ~mixed
    within[mixed] = rise[mixed] <= k[mixed] - np.sqrt(k[mixed]) / 2
    within[own] = margin(np.maximum(rise[own], 0) / n[own], n[own], k[own], caution) >= 0
    return within


def _quarters(i: Indices, j: Indices, side: int, last: int) -> list[tuple[Indices, Indices, int]]:
    """The quarters of some squares that hold any run, in batches."""
    i = (i[:, None] + side * np.array([0, 0, 1, 1])).ravel()
    j = (j[:, None] + side * np.array([0, 1, 0, 1])).ravel()
    real = (j <= last) & (i < np.minimum(j + side - 1, last))
    i, j = i[real], j[real]
    return [(i[at : at + BATCH], j[at : at + BATCH], side) for at in range(0, len(i), BATCH)]
