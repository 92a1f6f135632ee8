"""Column generation: a master LP mixes the vertices and rays that the blocks propose.

    minimise c'Vw   with   AVw within the coupling rows' sides,   w >= 0,

and the weights of each block's vertices summing to one. Given the master's duals y, each block
minimises `c - A'y` over its own rows. The master's objective, plus what the blocks would gain, is
a lower bound; the duals of the master and of the blocks together are those of the whole LP.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optik.extend import Answer, Claim, Indices, Problem, Settings, Vector

from ..blocks import COUPLING
from ..history import History
from ..simplex.engine import BASIC, Simplex, Status, linear_problem
from .structure import Blocks

# Against its own terms: a gain that is worth a column, and a sum that is only rounding.
WORTHWHILE, ROUNDING = 1e-11, 1e-13
# Once the master has this many proposals per row, the least promising half is dropped.
PROPOSALS_PER_ROW = 10


@dataclass(frozen=True, eq=False)
class Proposal:
    """A vertex or a ray of one block, over that block's columns."""

    block: int
    values: Vector
    is_ray: bool = False


class _Block:
    def __init__(self, problem: Problem, rows: Indices, columns: Indices) -> None:
        self.rows, self.columns = rows, columns
        own = problem.cost[columns], problem.lower[columns], problem.upper[columns]
        sides = problem.row_lower[rows], problem.row_upper[rows]
        self.engine = Simplex(linear_problem(*own, problem.matrix[rows][:, columns], *sides))


class Decomposition:
    """One solve. The master's columns are those in no block, artificials, and then proposals."""

    def __init__(self, problem: Problem, blocks: Blocks, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        rows, columns = (_members(own, blocks.count) for own in (blocks.rows, blocks.columns))
        self._rows, self._loose = rows[0], columns[0]
        self._blocks = [_Block(problem, *own) for own in zip(rows[1:], columns[1:], strict=True)]
        self._coupling = problem.matrix[self._rows]
        self._sizes = abs(self._coupling)
        self._first = len(self._loose) + 2 * len(self._rows)
        picks = sparse.eye_array(problem.column_count, format="csc")[:, self._loose]
        nothing = sparse.csc_array((problem.column_count, 2 * len(self._rows)))
        self._points = sparse.hstack([picks, nothing], format="csc")
        """Each column of the master, in the problem's columns."""
        identity = sparse.eye_array(len(self._rows) + blocks.count, len(self._rows))
        entries = identity @ self._coupling @ picks
        self._matrix = sparse.hstack([entries, identity, -identity], format="csc")
        self._master: Simplex | None = None
        self._feasible, self._bound = False, -math.inf
        self._values: Vector | None = None
        self._pruned_at, self._added = math.inf, False

    def add(self, proposals: list[Proposal]) -> None:
        """Give the master more columns."""
        columns = [self._blocks[own.block].columns for own in proposals]
        starts = np.cumsum([0, *map(len, columns)])
        values = np.concatenate([own.values for own in proposals])
        shape = self._problem.column_count, len(proposals)
        points = sparse.csc_array((values, np.concatenate(columns), starts), shape=shape)
        points.eliminate_zeros()
        usage = self._coupling @ points
        usage = usage.multiply(abs(usage) > ROUNDING * (self._sizes @ abs(points)))
        shares = [1.0 - own.is_ray for own in proposals]
        places = [own.block for own in proposals], np.arange(len(proposals))
        convexity = sparse.csc_array((shares, places), shape=(len(self._blocks), len(proposals)))
        self._points = sparse.hstack([self._points, points], format="csc")
        self._matrix = sparse.hstack([self._matrix, sparse.vstack([usage, convexity])], "csc")
        self._matrix.eliminate_zeros()

    def solve(self, history: History) -> Answer:
        """Generate columns until no block has a better one. Each block starts with its own best."""
        if self._matrix.shape[1] == self._first:
            ending = self._open()
            if ending is not None:
                return ending
        while history.limit_reached() is None:
            master = self._solve_master()
            if master.status is not Status.OPTIMAL:
                return self._stopped(master)
            # If the master took none of the last proposals, they gain less than it can resolve.
            stuck = self._added and not master.iterations
            proposals, gain = self._price(master)
            if math.isnan(gain):
                return self._stopped(None)
            if self._feasible:
                self._values = self._points @ master.values
                self._bound = max(self._bound, master.objective - gain)
            self._record(master, history)
            if stuck or not proposals:
                return self._verdict(master)
            self._prune(master)
            self.add(proposals)
            self._added = True
        return self._stopped(None)

    def _open(self) -> Answer | None:
        proposals = []
        for number, block in enumerate(self._blocks):
            status = block.engine.solve(self._settings)
            if status is Status.INFEASIBLE:
                ray = np.zeros(self._problem.row_count)
                ray[block.rows] = block.engine.row_duals
                return Answer(Claim.INFEASIBLE, row_duals=ray)
            if status not in (Status.OPTIMAL, Status.UNBOUNDED):
                return self._stopped(None)
            proposals.append(Proposal(number, block.engine.values))
        self.add(proposals)
        return None

    def _master_problem(self) -> Problem:
        """In phase 1 only the artificials cost anything; afterwards they are held at zero."""
        problem, width, ones = self._problem, self._matrix.shape[1], np.ones(len(self._blocks))
        cost = problem.cost @ self._points if self._feasible else np.zeros(width)
        lower, upper, count = np.zeros(width), np.full(width, np.inf), len(self._loose)
        lower[:count], upper[:count] = problem.lower[self._loose], problem.upper[self._loose]
        if self._feasible:
            upper[count : self._first] = 0.0
            cost[np.abs(cost) < ROUNDING * (np.abs(problem.cost) @ abs(self._points))] = 0.0
        else:
            cost[count : self._first] = 1.0
        sides = (np.append(own[self._rows], ones) for own in (problem.row_lower, problem.row_upper))
        master = linear_problem(cost, lower, upper, self._matrix, *sides)
        return master.changed(offset=problem.offset * self._feasible)

    def _solve_master(self) -> Simplex:
        problem = self._master_problem()
        if self._master is None:
            self._master = Simplex(problem)
        else:
            self._master.load(problem)
        master = self._master
        if master.solve(self._settings) is Status.OPTIMAL and not self._feasible:
            weights = master.values
            terms = (abs(self._matrix) @ np.abs(weights))[: len(self._rows)]
            artificials = weights[len(self._loose) : self._first].reshape(2, -1)
            if (artificials <= 1e-10 * terms + 1e-11).all():
                self._feasible, self._added = True, False
                return self._solve_master()
        return master

    def _price(self, master: Simplex) -> tuple[list[Proposal], float]:
        """The blocks' proposals at the master's prices, and their gain; NaN if one gave up."""
        prices, rents = np.split(master.row_duals, [len(self._rows)])
        cost = self._problem.cost * self._feasible
        terms = np.abs(cost) + (np.abs(prices) + 1e-2 * np.abs(prices).max(initial=0)) @ self._sizes
        reduced = cost - prices @ self._coupling
        reduced[np.abs(reduced) < ROUNDING * terms] = 0.0
        proposals, total = [], 0.0
        for number, block in enumerate(self._blocks):
            engine = block.engine
            engine.set_cost(reduced[block.columns])
            status, ray = engine.solve(self._settings), engine.ray
            if ray is not None:
                proposals += [Proposal(number, ray / np.abs(ray).max(), is_ray=True)]
                total = math.inf
            elif status is not Status.OPTIMAL:
                return [], math.nan
            values, gain = engine.values, rents[number] - engine.objective
            if gain > WORTHWHILE * (terms[block.columns] @ np.abs(values) + abs(rents[number])):
                proposals.append(Proposal(number, values))
            total += max(gain, 0.0)
        return proposals, total

    def _prune(self, master: Simplex) -> None:
        """Only after progress, so that the same proposals cannot come and go for ever."""
        height, width = self._matrix.shape
        if width - self._first < PROPOSALS_PER_ROW * height or not self._feasible:
            return
        if master.objective < self._pruned_at:
            self._pruned_at, basis, reduced = master.objective, master.basis, master.reduced_costs
            kept = (basis[:width] == BASIC) | (reduced <= np.median(reduced[self._first :]))
            kept[: self._first] = True
            self._points, self._matrix = self._points[:, kept], self._matrix[:, kept]
            master.load(self._master_problem())
            master.basis = np.concatenate([basis[:width][kept], basis[width:]])

    def _verdict(self, master: Simplex) -> Answer:
        duals = np.zeros(self._problem.row_count)
        duals[self._rows] = master.row_duals[: len(self._rows)]
        for block in self._blocks:
            duals[block.rows] = block.engine.row_duals
        if self._values is None:
            return Answer(Claim.INFEASIBLE, row_duals=duals)
        return Answer(Claim.OPTIMAL, self._values, self._problem.objective(self._values), duals)

    def _stopped(self, master: Simplex | None) -> Answer:
        """The best that is known, when a limit, a ray or rounding ends the generation."""
        if master is not None and master.ray is not None:
            ray = self._points @ master.ray
            return Answer(Claim.UNBOUNDED, self._points @ master.values, ray=ray)
        answer = Answer(Claim.LIMIT, self._values, message=Status.FAILED.value)
        if self._values is not None:
            answer.objective = self._problem.objective(self._values)
            answer.bound = self._bound if math.isfinite(self._bound) else None
        return answer

    def _record(self, master: Simplex, history: History) -> None:
        history.add(
            objective=master.objective if self._feasible else math.nan,
            bound=self._bound if math.isfinite(self._bound) else math.nan,
            infeasibility=0.0 if self._feasible else master.objective,
            proposals=self._matrix.shape[1] - self._first,
        )


def _members(labels: Indices, count: int) -> list[Indices]:
    """The positions that belong to the master, and then those of each block."""
    sizes = np.bincount(labels - COUPLING, minlength=count + 1)
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
