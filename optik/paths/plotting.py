"""The picture of a path: an expression above, the objective below."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from optik.arrays import Vector
from optik.certificates.judging import WITH_VALUES
from optik.language.nodes import Node
from optik.paths.piecewise import PiecewiseSolution

MOST_NAMED, MOST_DRAWN, MOST_MARKED = 10, 300, 60
SAMPLES = 300
SHADES = {"infeasible": "tab:red", "unbounded": "tab:orange", "failed": "tab:gray"}


def draw(
    figure: Any, piecewise: PiecewiseSolution, node: Node, namer: Callable[[int], str], title: str
) -> None:
    """Lines for the elements of a node that move most, broken wherever the solution jumps."""
    figure.set_size_inches(8, 6)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    left, right = _window(piecewise)
    at, pieces, breaks = _samples(piecewise, left, right)
    numbers, statement = piecewise.locate(at, pieces), piecewise.parametric.statement
    table, objective = (piecewise.read(own, at, numbers) for own in (node, statement.objective))
    motion = np.nan_to_num(np.fmax.reduce(table) - np.fmin.reduce(table))
    order = np.argsort(-motion, kind="stable")[:MOST_DRAWN]
    at, table, objective = (
        np.insert(part, breaks, np.nan, axis=0) for part in (at, table[:, order], objective)
    )
    # A piece that is a single point would draw no line.
    marker = "o" if any(piece.low == piece.high for piece in piecewise.pieces) else ""
    above.plot(at, table[:, MOST_NAMED:], color="0.75", linewidth=0.6)
    for place, element in enumerate(order[:MOST_NAMED]):
        above.plot(at, table[:, place], label=namer(int(element)), marker=marker, markersize=3)
    below.plot(at, objective, color="black", marker=marker, markersize=3)
    for axes in (above, below):
        _annotate(axes, piecewise, left, right)
    handles, labels = above.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    figure.legend(named.values(), named, loc="outside right upper")
    above.set(title=f"Solution path of '{statement.owner.name}'", ylabel=title)
    below.set(xlabel=piecewise.parametric.parameter.name, ylabel="objective", xlim=(left, right))


def _window(piecewise: PiecewiseSolution) -> tuple[float, float]:
    """The range, with an infinite end replaced by a little more than the last breakpoint."""
    ends = np.array([piecewise.parametric.low, *(piece.high for piece in piecewise.pieces)])
    finite = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    margin = 0.2 * (np.ptp(finite) or 5 * max(abs(finite[0]), 1.0))
    single = ends[0] == ends[-1]
    return (
        finite[0] - margin * bool(np.isinf(ends[0]) or single),
        finite[-1] + margin * bool(np.isinf(ends[-1]) or single),
    )


def _samples(
    piecewise: PiecewiseSolution, left: float, right: float
) -> tuple[Vector, Vector, Vector]:
    """Values to draw at, the piece of each, and the positions before which the line breaks."""
    grids = []
    for piece in piecewise.pieces:
        low, high = max(piece.low, left), min(piece.high, right)
        grids.append(np.linspace(low, high, 2 + int(SAMPLES * (high - low) / (right - left))))
    lengths = np.array([len(grid) for grid in grids])
    starts = np.cumsum(lengths) - lengths
    return np.concatenate(grids), np.arange(len(grids)).repeat(lengths), starts[piecewise.jumps]


def _annotate(axes: Any, piecewise: PiecewiseSolution, left: float, right: float) -> None:
    axes.grid(visible=False, axis="x")
    for number, piece in enumerate(piecewise.pieces):
        if piece.status not in WITH_VALUES:
            span = max(piece.low, left), min(piece.high, right)
            axes.axvspan(*span, color=SHADES[piece.status], alpha=0.12, label=piece.status)
        if number and len(piecewise.pieces) <= MOST_MARKED:
            axes.axvline(piece.low, color="0.6", linewidth=0.6, linestyle=":", zorder=0)
