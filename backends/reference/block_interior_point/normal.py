"""The normal equations E W E' y = r, where E has the blocks' rows A over the coupling rows C.

    [ B   G ]      B = A W A' is block diagonal,
    [ G'  H ]      G = A W C' and H = C W C'.

Eliminating the blocks leaves the Schur complement H - G' B^-1 G, to which conjugate gradients are
applied. The direct route forms and factors it, and they only polish. The other never forms it, and
has the diagonal of H for a preconditioner. With AINV the blocks are not eliminated: the iteration
runs on the whole matrix, preconditioned by approximate inverses of its diagonal blocks.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Sparse, Vector, row_groups

from ..blocks import COUPLING
from ..cores import usable_cores
from .factors import BlockFactors, compressed
from .schur import SchurComplement
from .structure import Blocks

# Handing a task to a thread takes as long as solving with this many rows.
ROWS_PER_THREAD = 5_000
POLISHING_STEPS, MOST_STEPS = 30, 5_000

Operator = Callable[[Vector], Vector]


class Route(NamedTuple):
    """How the normal equations are solved: direct, cholesky or ainv."""

    kind: str
    threads: int

    @classmethod
    def chosen(cls, blocks: Blocks, route: str, preconditioner: str, threads: int) -> Route:
        """The route that the options ask for. No number of threads means one for each core."""
        direct = route == "direct" or (
            route == "auto" and blocks.fit_densely and preconditioner != "ainv"
        )
        threads = threads or min(usable_cores(), 1 + len(blocks.of_row) // ROWS_PER_THREAD)
        return cls("direct" if direct else preconditioner, int(min(threads, len(blocks.sizes))))


def _reciprocal(values: Vector) -> Vector:
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)


class NormalEquations:
    """For a matrix whose rows are in elimination order."""

    def __init__(
        self,
        matrix: Sparse,
        side: Vector,
        blocks: Blocks,
        route: Route,
        pool: Executor,
        stopped: Callable[[], bool],
    ) -> None:
        self._split = split = int(blocks.sizes.sum())
        self._inner, self._coupling = matrix[:split], matrix[split:]
        self._kind, self._stopped = route.kind, stopped
        self._factors = BlockFactors(self._inner, blocks.sizes, pool, route.threads)
        self._factors.drop_dependent_rows(side[:split])
        self._schur = None
        if route.kind == "direct" and blocks.coupling_count:
            self._schur = SchurComplement(self._inner, self._coupling, self._factors)
        self.steps = 0
        """The conjugate-gradient steps since the last factorisation."""

    def emphasis(self) -> Vector:
        """For a column outside the blocks, how many inside them it has to balance; else one."""
        coupling, width = self._coupling, self._inner.shape[1]
        outside = np.bincount(self._inner.indices, minlength=width) == 0
        rows, emphasis = row_groups(coupling), np.ones(width)
        own = rows.sum(1.0 * outside[coupling.indices])
        shares = (np.diff(coupling.indptr) - own) / np.maximum(own, 1)
        np.maximum.at(emphasis, coupling.indices, rows.spread(shares) * outside[coupling.indices])
        return emphasis

    def factor(self, weights: Vector) -> None:
        """Prepare to solve with these weights."""
        coupling, self._weights, self.steps = self._coupling, weights, 0
        parts = coupling.data * weights[coupling.indices], coupling.indices, coupling.indptr
        self._weighted = sparse.csr_array(parts, coupling.shape)
        self._corner = self._weighted @ coupling.T
        self._diagonal = _reciprocal(self._corner.diagonal())
        if self._kind == "ainv":
            self._approximate_inverses()
            return
        self._factors.factor(weights)
        if self._schur is not None:
            self._schur.factor(weights, self._corner, self._stopped)

    def solve(self, side: Vector, allowed: float) -> Vector:
        """A solution that misses no row by more than `allowed`, if rounding permits."""
        if self._kind == "ainv":
            kept = np.r_[~self._factors.dropped, np.ones(len(self._diagonal))]
            return self._iterated(
                lambda y: (kept * self._product(y), y), self._ainv, kept * side, allowed
            )[0]
        inner = self._factors.solve(side[: self._split])
        reduced = side[self._split :] - self._weighted @ (inner @ self._inner)
        precondition = self._diagonal.__mul__ if self._schur is None else self._schur.solve
        outer, response = self._iterated(self._complement, precondition, reduced, allowed)
        return np.concatenate([inner - response, outer])

    def _complement(self, outer: Vector) -> tuple[Vector, Vector]:
        """The Schur complement times a vector, and B^-1 G times it."""
        response = self._factors.solve(self._inner @ (outer @ self._weighted))
        return self._corner @ outer - self._weighted @ (response @ self._inner), response

    def _iterated(
        self,
        apply: Callable[[Vector], tuple[Vector, Vector]],
        precondition: Operator,
        side: Vector,
        allowed: float,
    ) -> tuple[Vector, Vector | float]:
        """Conjugate gradients: the best solution met, and `apply`'s second result for it."""
        solution, direction, residual = np.zeros(len(side)), np.zeros(len(side)), side
        response: Vector | float = 0.0
        best, least, energy = (solution, response), np.inf, 1.0
        if np.abs(side).max(initial=0.0) <= 1e-3 * allowed:
            return best
        for _ in range(MOST_STEPS if self._schur is None else POLISHING_STEPS):
            smoothed = precondition(residual)
            before, energy = energy, float(residual @ smoothed)
            direction = smoothed + energy / before * direction
            product, own = apply(direction)
            curvature = float(direction @ product)
            if not (curvature > 0 and energy > 0):
                break
            self.steps += 1
            length = energy / curvature
            solution, response = solution + length * direction, response + length * own
            residual = residual - length * product
            error = float(np.abs(residual).max())
            if error < least:
                best, least = (solution, response), error
            if error <= allowed or self._stopped():
                break
        return best

    def _product(self, y: Vector) -> Vector:
        x = self._weights * (y[: self._split] @ self._inner + y[self._split :] @ self._coupling)
        return np.concatenate([self._inner @ x, self._coupling @ x])

    def _approximate_inverses(self) -> None:
        from .ainv import orthogonalise

        factors, size = self._factors, int(np.diff(self._factors.bounds).max())
        gram = self._inner @ sparse.diags_array(self._weights) @ self._inner.T
        given = compressed(gram), np.sqrt(gram.diagonal()), factors.dropped, factors.inverses

        def rows_of(first: int, last: int) -> Sparse:
            height = factors.bounds[last] - factors.bounds[first]
            work, room, count = (np.empty((size, size)), np.empty(size)), 0, 40 * height
            while count > room:
                room = count
                found = np.zeros(height + 1, np.int64), np.zeros(room, np.int64), np.zeros(room)
                count = orthogonalise(first, last, factors.bounds, *given, *work, found)
            return sparse.csr_array(found[::-1], (height, self._split))

        self._conjugates = sparse.vstack(factors.in_parallel(rows_of), format="csr")

    def _ainv(self, residual: Vector) -> Vector:
        inner = self._factors.inverses * (self._conjugates @ residual[: self._split])
        return np.concatenate([inner @ self._conjugates, self._diagonal * residual[self._split :]])


def compile_kernels() -> None:
    """Solve a tiny system, so that no solve pays for compiling."""
    matrix, blocks = sparse.csr_array(np.triu(np.ones((2, 2)))), Blocks(np.array([0, COUPLING]))
    with ThreadPoolExecutor(1) as pool:
        equations = NormalEquations(matrix, np.ones(2), blocks, Route("direct", 1), pool, bool)
        equations.factor(np.ones(2))
        equations.solve(np.ones(2), 0.0)
