"""Reading a network off an LP.

A row with one entry is a bound, and so is a multiple of an earlier row. Each other row is a node,
and one more node, the ground, stands for the world outside.

The LP is a network if the rows can be multiplied by factors, of either sign,
that leave each column with one entry, or two that cancel. The column is then an arc, and the
activity of each row is an arc from the ground, so that all that is left is a circulation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.extend import Indices, Obstacle, Problem, Sparse, Vector, row_groups, row_maxima

AGREEMENT = 1e-12


@dataclass(frozen=True, eq=False)
class Network:
    """The arcs of the columns and then those of the nodes. The last node is the ground."""

    tail: Indices
    head: Indices
    scale: Vector
    """The flow on each arc per unit of its column or activity."""
    row_arcs: Indices
    multiples: Vector
    """Each row is this multiple of the column or the activity that its arc stands for."""
    node_count: int


def _first_multiples(matrix: Sparse) -> tuple[Indices, Vector]:
    """For each row, the first row of which it is a multiple, and its own first entry."""
    rows, lengths, starts = row_groups(matrix), np.diff(matrix.indptr), matrix.indptr[:-1]
    leading = np.where(lengths > 0, np.append(matrix.data, 1.0)[starts], 1.0)
    shapes = matrix.data / rows.spread(leading)
    weights = np.random.default_rng(0).uniform(1.0, 2.0, matrix.shape[1])[matrix.indices]
    # The signatures only suggest the pairs, which are then compared entry by entry.
    signatures = rows.sum(weights) + 1j * rows.sum(weights * shapes.astype(np.float32))
    _, firsts, kinds = np.unique(signatures, return_index=True, return_inverse=True)
    own = np.arange(len(lengths))
    first = np.where(lengths[firsts[kinds]] == lengths, firsts[kinds], own)
    partner = np.arange(matrix.nnz) + rows.spread(starts[first] - starts)
    differs = matrix.indices[partner] != matrix.indices
    differs |= np.abs(shapes[partner] - shapes) > AGREEMENT * np.abs(shapes)
    return np.where(rows.sum(1.0 * differs) > 0, own, first), leading


def network_of(matrix: Sparse) -> Network:
    """The network of a matrix, or an `Obstacle` that names a column at fault."""
    first_rows, leading = _first_multiples(matrix)
    single = np.diff(matrix.indptr) == 1
    nodes = ~single & (first_rows == np.arange(len(single)))
    row_arcs = matrix.shape[1] + np.cumsum(nodes)[first_rows] - 1
    row_arcs[single] = matrix.indices[matrix.indptr[:-1][single]]
    rows = matrix[nodes]
    columns, ground = rows.tocsc(), rows.shape[0]
    lengths, first = np.diff(columns.indptr), columns.indptr[:-1]
    if lengths.max() > 2:
        raise Obstacle(
            f"it takes only networks, where a variable is in two constraints at most (bounds "
            f"aside), and {{column}} is in {lengths.max()}",
            column=lengths.argmax(),
        )
    # A missing end is the ground, with an entry that is filled in below.
    entries = np.where([lengths > 0, lengths > 1], [first, first + 1], columns.nnz)
    ends, values = np.append(columns.indices, ground)[entries], np.append(columns.data, 1)[entries]
    inner = lengths == 2
    factors = _row_factors(ends[:, inner], values[:, inner], 1 / row_maxima(rows))
    scaled = np.append(factors, 1.0)[ends] * values
    broken = inner & ~(np.abs(scaled.sum(axis=0)) < AGREEMENT * np.abs(scaled[0]))
    if broken.any():
        raise Obstacle(
            "it takes only networks, where what a variable takes from one constraint it gives to "
            "another, and no scaling of the constraints makes {column} do so",
            column=broken.argmax(),
        )
    tail, head = np.where(scaled[0] > 0, ends, ends[::-1])
    return Network(
        np.concatenate([tail, np.full(ground, ground)]).astype(np.int64),
        np.concatenate([head, np.arange(ground)]).astype(np.int64),
        np.concatenate([np.abs(scaled[0]), factors]),
        row_arcs,
        np.where(single, leading, leading / leading[first_rows]),
        ground + 1,
    )


def _row_factors(ends: Indices, values: Vector, own: Vector) -> Vector:
    """Factors that make the arcs of a spanning forest cancel. A tree's root takes its `own`."""
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    count = len(own)
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count + 1, count + 1))
    roots = np.unique(connected_components(graph, directed=False)[1][:-1], return_index=True)[1]
    top = sparse.csr_array((np.ones(len(roots)), (np.full(len(roots), count), roots)), graph.shape)
    parent = breadth_first_order(graph + top, count, directed=False)[1]
    parent[count], factors = count, np.append(own, 1.0)
    for child, other in (0, 1), (1, 0):
        used = parent[ends[child]] == ends[other]
        factors[ends[child, used]] = -values[other, used] / values[child, used]
    while (parent != count).any():  # Each pass doubles the length of path that a factor covers.
        factors, parent = factors * factors[parent], parent[parent]
    result: Vector = factors[:-1]
    return result


class Limits:
    """The bounds of each arc's flow, and the rows that they come from."""

    def __init__(self, problem: Problem, network: Network) -> None:
        self._network, arcs = network, network.row_arcs
        self._ratios = network.multiples / network.scale[arcs]
        sides = np.array([problem.row_lower, problem.row_upper])
        self._implied = np.where(self._ratios > 0, sides, sides[::-1]) / self._ratios
        count, box = problem.column_count, np.full((2, len(network.scale)), [[-np.inf], [np.inf]])
        box[:, :count] = np.array([problem.lower, problem.upper]) * network.scale[:count]
        np.maximum.at(box[0], arcs, self._implied[0])
        np.minimum.at(box[1], arcs, self._implied[1])
        whole = np.flatnonzero(problem.integer)
        box[:, whole] = np.ceil(box[0, whole] - 1e-9), np.floor(box[1, whole] + 1e-9)
        self.crossed = bool((box[0] - box[1] > AGREEMENT * np.abs(box[1])).any())
        self._box = box
        # Bounds that cross by rounding meet.
        self.lower, self.upper = box[0], np.maximum(*box)

    def row_duals(self, reduced_costs: Vector) -> Vector:
        """Hand each arc's reduced cost to a row that sets the bound on which it presses."""
        arcs = self._network.row_arcs
        end, duals = (reduced_costs[arcs] < 0).astype(int), np.zeros(len(arcs))
        setting = np.flatnonzero(self._implied[end, np.arange(len(end))] == self._box[end, arcs])
        chosen = setting[np.unique(arcs[setting], return_index=True)[1]]
        duals[chosen] = reduced_costs[arcs[chosen]] / self._ratios[chosen]
        return duals


def require_whole_flows(problem: Problem, network: Network) -> None:
    """Integer columns need no search if every vertex is integral, as it is with whole data."""
    limits = Limits(problem, network)
    bounds = np.array([limits.lower, limits.upper])
    units = network.scale[: problem.column_count][problem.integer]
    if (bounds != np.round(bounds)).any() or (units != 1.0).any():
        raise Obstacle(
            "it takes integer variables, such as {column}, only if all supplies and capacities are "
            "whole numbers of the same unit",
            column=int(problem.integer.argmax()),
        )
