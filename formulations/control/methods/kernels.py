"""The steps of the recursions, compiled. Each kernel does the times from `first` up to `last`.

Data that is constant has length one along time, and is read at `t % len(data)`.
"""

from __future__ import annotations

import math

import numpy as np

from optik.extend import Vector, inner, kernel

# A state that decays for long would end among the denormal numbers, which are slow and inexact.
NEGLIGIBLE = 1e-290
# What is left of a row after reflections is rounding, if it is this small beside the row's terms.
NOISE = 1e-15
REDUNDANT = 1e-13


@inner
def _clear(table: Vector) -> None:
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            table[i, j] = 0.0


@inner
def _multiply(left: Vector, right: Vector, out: Vector) -> None:
    """Into the top left corner of `out`."""
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            out[i, j] = 0.0
        for k in range(right.shape[0]):
            factor = left[i, k]
            for j in range(right.shape[1]):
                out[i, j] += factor * right[k, j]


@inner
def _add_form(weight: float, middle: Vector, side: Vector, work: Vector, out: Vector) -> None:
    """out += weight side' middle side, exactly symmetric."""
    _multiply(middle, side, work)
    for k in range(side.shape[0]):
        for i in range(side.shape[1]):
            factor = weight * side[k, i]
            for j in range(i + 1):
                out[i, j] += factor * work[k, j]
    for i in range(side.shape[1]):
        for j in range(i):
            out[j, i] = out[i, j]


@inner
def _gain(H: Vector, K: Vector) -> None:
    """K = -Fu^-1 Fc', from H = [Fx Fc; Fc' Fu], whose corner becomes Cholesky's factor of Fu."""
    m, n = K.shape
    for i in range(n, n + m):
        for j in range(n, i + 1):
            for k in range(n, j):
                H[i, j] -= H[i, k] * H[j, k]
            H[i, j] = math.sqrt(H[i, i]) if i == j else H[i, j] / H[j, j]
    for j in range(n):
        for i in range(m):
            total = -H[n + i, j]
            for k in range(i):
                total -= H[n + i, n + k] * K[k, j]
            K[i, j] = total / H[n + i, n + i]
        for i in range(m - 1, -1, -1):
            for k in range(i + 1, m):
                K[i, j] -= H[n + k, n + i] * K[k, j]
            K[i, j] /= H[n + i, n + i]


@kernel
def riccati(
    dynamics: Vector, costs: Vector, g: float, F: Vector, K: Vector, first: int, last: int
) -> None:
    """Backwards, the gain K(t) and the cost to go F(t) from F(t+1)."""
    m, n = K.shape[1], K.shape[2]
    H, work = np.empty((n + m, n + m)), np.empty((n + m, n + m))
    policy, closed = np.empty((n + m, n)), np.empty((n, n))
    for t in range(last - 1, first - 1, -1):
        AB, M = dynamics[t % len(dynamics)], costs[t % len(costs)]
        for i in range(n + m):
            for j in range(n + m):
                H[i, j] = M[i, j]
        _add_form(g, F[t + 1], AB, work, H)
        _gain(H, K[t])
        for i in range(n + m):
            for j in range(n):
                policy[i, j] = K[t, i - n, j] if i >= n else 1.0 if i == j else 0.0
        # As the cost of following K, F is a sum of semidefinite terms. In Fx + Fc K they cancel.
        _multiply(AB, policy, closed)
        _clear(F[t])
        _add_form(1.0, M, policy, work, F[t])
        _add_form(g, F[t + 1], closed, work, F[t])


@kernel
def follow(dynamics: Vector, K: Vector, path: Vector, first: int, last: int) -> None:
    """Forwards, u = Kx and the next x. Each row of `path` is x, then u."""
    m, n = K.shape[1], K.shape[2]
    for t in range(first, last):
        AB = dynamics[t % len(dynamics)]
        for i in range(m):
            for j in range(n):
                path[t, n + i] += K[t, i, j] * path[t, j]
        for i in range(n):
            total = 0.0
            for j in range(n + m):
                total += AB[i, j] * path[t, j]
            path[t + 1, i] = 0.0 if abs(total) < NEGLIGIBLE else total


@inner
def _reflect(table: Vector, row: int, column: int) -> None:
    """Gather a row, from `column` on, into that column by Householder's reflection.

    The rows below are reflected alike. Swapping the largest entry to the front keeps the small
    ones accurate, which matters after a vague prior.
    """
    height, width = table.shape
    lead = column
    for j in range(column + 1, width):
        if abs(table[row, j]) > abs(table[row, lead]):
            lead = j
    largest = table[row, lead]
    if largest == 0.0:
        return
    for i in range(row, height):
        table[i, column], table[i, lead] = table[i, lead], table[i, column]
    squares = 0.0
    for j in range(column, width):
        table[row, j] /= largest
        squares += table[row, j] * table[row, j]
    length = math.sqrt(squares)
    table[row, column] += length
    scale = 1.0 / (length * table[row, column])
    for i in range(row + 1, height):
        along = 0.0
        for j in range(column, width):
            along += table[i, j] * table[row, j]
        along *= scale
        for j in range(column, width):
            table[i, j] -= along * table[row, j]
    for j in range(column, width):
        table[row, j] = 0.0
    table[row, column] = -largest * length


@inner
def _lay_out(D: Vector, L: Vector, S: Vector, table: Vector, sizes: Vector) -> None:
    """[CS Lw; AS Lv; I 0], and the size of the terms in each row but those of I."""
    n = len(S)
    _clear(table)
    _multiply(D, S, table)
    for i in range(len(D)):
        sizes[i] = 0.0
        for j in range(len(D)):
            table[i, n + j] = L[i, j]
            sizes[i] += abs(L[i, j])
    for k in range(n):
        table[len(D) + k, k] = 1.0
        spread = 0.0
        for j in range(n):
            spread += abs(S[k, j])
        for i in range(len(D)):
            sizes[i] += abs(D[i, k]) * spread


@inner
def _divide_by_innovations(table: Vector, used: Vector, count: int, gains: Vector) -> None:
    """The rows under the outputs', times the inverse of the triangle that the outputs made."""
    p = gains.shape[1]
    for i in range(len(gains)):
        for j in range(count - 1, -1, -1):
            total = table[p + i, j]
            for k in range(j + 1, count):
                total -= gains[i, used[k]] * table[used[k], j]
            gains[i, used[j]] = total / table[used[j], j]


@kernel
def forwards(
    maps: Vector,
    noise: Vector,
    drift: Vector,
    y: Vector,
    g: float,
    means: Vector,
    roots: Vector,
    shifts: Vector,
    links: Vector,
    gains: Vector,
    scores: Vector,
    first: int,
    last: int,
) -> None:
    """The square-root filter. `recursions.Sweep` describes what it fills in."""
    p, n = y.shape[1], means.shape[1]
    # The last row collects the standardised innovations, so that they are divided with the rest.
    table, used = np.empty((p + 2 * n + 1, p + 2 * n)), np.empty(p, np.int64)
    expected, sizes = np.empty(p + 2 * n), np.empty(p + n)
    for t in range(first, last):
        D = maps[t % len(maps)]
        _lay_out(D, noise[t % len(noise)], roots[t], table, sizes)
        for i in range(p + 2 * n):
            expected[i] = drift[t, i - p] if p <= i < p + n else 0.0
        for i in range(p + n):
            for j in range(n):
                expected[i] += D[i, j] * means[t, j]
        count = 0
        for i in range(p):
            if math.isnan(y[t, i]):
                continue
            _reflect(table, i, count)
            pivot = table[i, count]
            if abs(pivot) <= REDUNDANT * sizes[i]:  # This output was known exactly already.
                scores[t, 2] += 1.0
                continue
            surprise = (y[t, i] - expected[i]) / pivot
            for k in range(i + 1, p + 2 * n):
                expected[k] += table[k, count] * surprise
            table[p + 2 * n, count], used[count] = surprise, i
            scores[t, 0] += surprise * surprise
            scores[t, 1] += 2.0 * math.log(abs(pivot)) + math.log(2.0 * math.pi)
            count += 1
        _divide_by_innovations(table, used, count, gains[t])
        for i in range(2 * n):
            _reflect(table, p + i, count + i)
        for i in range(n):
            means[t + 1, i], shifts[t, i] = expected[p + i], expected[p + n + i]
            for j in range(n):
                entry = table[p + i, count + j]
                kept = not abs(entry) < NOISE * sizes[p + i] + NEGLIGIBLE
                roots[t + 1, i, j] = entry / math.sqrt(g) if kept else 0.0
            for j in range(2 * n):
                links[t, i, j] = table[p + n + i, count + j]


@kernel
def backwards(
    maps: Vector,
    g: float,
    shifts: Vector,
    links: Vector,
    gains: Vector,
    smoothed: Vector,
    prices: Vector,
    first: int,
    last: int,
) -> None:
    """The smoothed z(t), and the multipliers of the QP's rows, which are there to be checked."""
    n, p = shifts.shape[1], gains.shape[2]
    for t in range(last - 1, first - 1, -1):
        D = maps[t % len(maps)]
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += links[t, i, j] * smoothed[t + 1, j]
            smoothed[t, i] = shifts[t, i] + total / math.sqrt(g)
        for i in range(p):
            prices[t, i] = gains[t, 2 * n, i]
            for j in range(n):
                prices[t, i] -= gains[t, j, i] * prices[t, p + j]
        for j in range(n if t else 0):
            for i in range(p + n):
                prices[t - 1, p + j] += D[i, j] * prices[t, i] / g


@kernel
def narrow(links: Vector, roots: Vector, first: int, last: int) -> None:
    """Backwards, a root of the covariance of z(t) given every observation."""
    n = links.shape[1]
    table = np.empty((n, 2 * n))
    for t in range(last - 1, first - 1, -1):
        _multiply(links[t], roots[t + 1], table)
        for i in range(n):
            for j in range(n, 2 * n):
                table[i, j] = links[t, i, j]
        for i in range(n):
            _reflect(table, i, i)
            for j in range(n):
                roots[t, i, j] = table[i, j]
