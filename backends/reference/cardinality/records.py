"""The arrays that the kernels share.

Columns and rows are numbered together, columns first. With the matrix M = [[H, A'], [A, 0]], the
unknowns z = (x, y) have the image M z + q: the reduced cost of a column, the activity of a row.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optik.extend import Indices, Mask, Vector

Decisions = NDArray[np.int8]
Parabola = tuple[float, float, float, float]
"""(anchor, value, slope, bend): value + slope u + bend u^2, where u = t - anchor."""

UNDECIDED, OUT, IN = 0, 1, 2
BETWEEN, AT_LOWER, AT_UPPER, ADRIFT = 0, 1, 2, 3
SOLVED, INFEASIBLE, RUNAWAY, STUCK, HALTED = 0, 1, 2, 3, 4
# The columns of a table of parabolas on intervals: an envelope, a list of finds, or of nodes.
LOW, HIGH, ANCHOR, VALUE, SLOPE, BEND, TAG = range(7)
WIDTH = 7
# The tag of a node is the relaxation that bounds it. A hint is no part of the proof.
HINT, PLAIN, TIGHT = -1.0, 0.0, 1.0
# The entries of `Relaxation.tally`, `Relaxation.tolerances` and `Workspace.tally`.
BASIS_SIZE, REFINEMENTS, CULPRIT = range(3)
PRIMAL, DUAL, NOISE = range(3)
NODES, PIECES, FINDS, STEPS, SUSPECTS = range(5)


class Program(NamedTuple):
    """A scaled problem for t >= 0, in which only q = `linear` + t `rate` moves.

    A choice is a column that is zero, or else counted and at least its floor.
    """

    columns: int
    offset: float
    linear: Vector
    rate: Vector
    lower: Vector
    upper: Vector
    choices: Indices
    floors: Vector
    """Minus infinity for a choice without one."""
    indicators: Indices
    """The column that stands for the count of a choice in the relaxation, or -1."""
    tied: Mask
    """Whether that column has a cost or shares a row with others, so that its value matters."""
    counts: Vector
    """The rows that hold counts alone, with a column per choice."""
    fewest: Vector
    most: Vector
    limited: Mask
    """The choices of the widest rule "at most `slots` of these"."""
    slots: int
    roots: Vector
    """The square roots of a diagonal that can be taken out of the Hessian, for each choice."""
    pinches: bool
    """Whether a held set may be feasible at a single t inside the range."""


class Relaxation(NamedTuple):
    """A convex QP and a basis: the columns between their bounds and the rows at one.

    One of the unknown and the image of each index is `pinned`, and the other is watched: it must
    stay from `least` to `most`. In the basis the unknown is watched, and elsewhere the image.
    """

    columns: int
    matrix: Vector
    inverse: Vector
    """Of the matrix on the basis, in the order of `basis`."""
    basis: Indices
    places: Indices
    sides: Indices
    lower: Vector
    upper: Vector
    least: Vector
    most: Vector
    pinned: Vector
    linear: Vector
    watched: Vector
    current: Vector
    motion: Vector
    """The response of the watched values to one index, or to t."""
    unit: Vector
    zeros: Vector
    residual: Vector
    step: Vector
    unknowns: Vector
    folded: Mask
    """The choices whose own curvature has been put back into the matrix."""
    tally: Indices
    tolerances: Vector
    halt: Indices


class Workspace(NamedTuple):
    """What one thread needs to search depth first."""

    nodes: Vector
    decisions: Decisions
    own: Decisions
    held: Mask
    envelope: Vector
    spare: Vector
    finds: Vector
    lines: Vector
    """For each find, the columns at its anchor and their slopes."""
    suspects: Vector
    usage: Vector
    lowest: Vector
    """The least bound of a node that was closed, which matters under a loose gap."""
    tally: Indices


def new_relaxation(program: Program, matrix: Vector, halt: Indices) -> Relaxation:
    """A relaxation with an empty basis, which takes the matrix for its own."""
    size = len(matrix)
    parts: dict[str, Any] = dict(zip(Relaxation._fields[6:-4], np.zeros((14, size)), strict=True))
    parts["lower"][:], parts["upper"][:] = program.lower, program.upper
    return Relaxation(
        program.columns,
        matrix,
        np.empty((size, size)),
        basis=np.zeros(size, dtype=np.intp),
        places=np.full(size, -1, dtype=np.intp),
        sides=np.where(np.arange(size) < program.columns, AT_LOWER, BETWEEN).astype(np.intp),
        folded=np.zeros(len(program.choices), dtype=bool),
        tally=np.zeros(3, dtype=np.intp),
        tolerances=np.zeros(3),
        halt=halt,
        **parts,
    )


def new_workspace(program: Program, nodes: int, pieces: int, finds: int) -> Workspace:
    """An empty workspace with room for so many of each."""
    count = len(program.choices)
    return Workspace(
        nodes=np.empty((nodes, WIDTH)),
        decisions=np.empty((nodes, count), dtype=np.int8),
        own=np.zeros(count, dtype=np.int8),
        held=np.zeros(count, dtype=bool),
        envelope=np.empty((pieces, WIDTH)),
        spare=np.empty((pieces, WIDTH)),
        finds=np.empty((finds, WIDTH)),
        lines=np.empty((finds, 2, program.columns)),
        suspects=np.empty(nodes),
        usage=np.zeros(count),
        lowest=np.full(1, np.inf),
        tally=np.zeros(5, dtype=np.intp),
    )
