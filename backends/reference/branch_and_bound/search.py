"""The tree: take the node with the least bound, and plunge from it while that looks promising.

Most models are settled by a short search. A MILP that is not starts again from a root that has been
strengthened by cuts and by what the best solution so far rules out.
"""

from __future__ import annotations

import copy
import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optik.extend import Indices, Problem, Settings, Vector

from ..simplex.engine import Status
from .branching import Branch, Pseudocosts
from .domain import Domain, Incumbent, branched
from .heuristics import DIVES, dive, neighbourhood
from .presolve import presolved
from .relaxations import Relaxed
from .root import with_cuts

FIRST_SEARCH_NODES = 100
NEIGHBOURHOOD_NODES = 200
# The share of all solves that heuristics may take, once those at the root are done.
HEURISTIC_SHARE = 0.15
# A plunge goes on while its bound lies in this first part of the gap.
PLUNGE_SHARE = 0.4


@dataclass(slots=True)
class Node:
    """An open node. Its box is kept as the entries that differ from the root's."""

    bound: float
    entries: Indices
    limits: Vector
    start: Any = None
    """The parent's basis."""
    origin: tuple[int, bool, float, float] | None = None
    """The column that was branched on, which way and how far, and the parent's objective."""


class Search:
    """One search for the best solution of a problem, or for one that beats the incumbent."""

    def __init__(
        self,
        incumbent: Incumbent,
        settings: Settings,
        *,
        node_limit: float = math.inf,
        cuts: bool = True,
        heuristics: bool = True,
        observer: Callable[[Search], None] | None = None,
    ) -> None:
        self.incumbent, self.settings = incumbent, settings
        self.nodes = 0
        self.unbounded: Relaxed | None = None
        """The root's relaxation, if it has no bound."""
        self._node_limit, self._cuts, self._heuristics = node_limit, cuts, heuristics
        self._observer = observer
        self._pseudocosts = Pseudocosts(incumbent.problem.column_count)
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count()
        self._current: Node | None = None
        self._unsolved = math.inf
        """The least bound of the nodes that could be neither solved nor split."""
        self._heuristic_solves = self._heuristic_calls = 0
        self._searched_around = math.nan

    @property
    def open_count(self) -> int:
        """The number of nodes that wait."""
        return len(self._open) + (self._current is not None)

    @property
    def bound(self) -> float:
        """No solution has a lower objective. Infinite once infeasibility is proved."""
        least = min(self._unsolved, self._open[0][0] if self._open else math.inf)
        least = least if self._current is None else min(least, self._current.bound)
        return self.incumbent.objective if least > self.incumbent.cutoff else least

    @property
    def finished(self) -> bool:
        """Whether the bound is within the gap that was asked for."""
        return self._within_gap(self.bound)

    def _within_gap(self, bound: float) -> bool:
        best = self.incumbent.objective
        return bound >= (best - self.settings.gap * abs(best) if best < math.inf else best)

    def run(self, problem: Problem, starts: Sequence[Vector] = ()) -> None:
        """Search until the gap is closed or a limit is reached. `starts` suggest the integers."""
        reduced = presolved(problem)
        if reduced is None:
            return
        self._plant(Domain(reduced, self.incumbent, self.settings), -math.inf)
        for start in starts:
            self._try_start(start)
        restart = self._cuts and problem.hessian is None
        self._explore(min(FIRST_SEARCH_NODES if restart else math.inf, self._node_limit))
        if restart and self._goes_on(self._node_limit):
            self._strengthen()
            self._explore(self._node_limit)

    def _plant(self, domain: Domain, bound: float) -> None:
        self._domain, self._open, self._unsolved = domain, [], math.inf
        self._current = Node(bound, np.empty(0, np.intp), np.empty(0))
        self._heuristic_solves, self._searched_around = 0, math.nan

    def _try_start(self, start: Vector) -> None:
        domain = self._domain
        given = domain.integers[np.isfinite(start[domain.integers])]
        if not len(given):
            return
        box = domain.root.copy()
        box[:, given] = np.rint(start[given]).clip(*box[:, given])
        relaxed = domain.solve(box)
        if relaxed.status is Status.OPTIMAL and relaxed.values is not None:
            dive(domain, box, relaxed.values, DIVES[0], len(domain.integers) + 1)

    def _strengthen(self) -> None:
        domain, bound = self._domain, self.bound
        box = domain.root.copy()
        relaxed = domain.solve(box)
        if relaxed.status is Status.OPTIMAL:
            domain.fix_by_reduced_costs(box, relaxed)
        problem = presolved(domain.problem.changed(lower=box[0], upper=box[1]))
        if problem is None:
            self._open, self._current = [], None
            return
        relaxation = with_cuts(problem, self.settings, self.incumbent.cutoff)
        self._plant(Domain(problem, self.incumbent, self.settings, relaxation), bound)

    def _goes_on(self, node_limit: float) -> bool:
        stopped = self.nodes >= node_limit or self.settings.should_stop() or self.unbounded
        return not (stopped or self.finished or not self.open_count)

    def _explore(self, node_limit: float) -> None:
        depth, deepest = 0, 2 * len(self._domain.integers) + 20
        while self._goes_on(node_limit):
            node = self._current
            if node is None:
                node = self._current = heapq.heappop(self._open)[2]
                depth = 0
                if node.bound <= self.incumbent.cutoff:
                    self._domain.relaxation.restore(node.start)
            children = self._process(node) if node.bound <= self.incumbent.cutoff else []
            self._current, depth = None, depth + 1
            for child in children:
                if self._current is None and depth < deepest and self._worth_plunging(child):
                    self._current = child
                else:
                    heapq.heappush(self._open, (child.bound, next(self._numbers), child))
            if self._observer is not None:
                self._observer(self)

    def _worth_plunging(self, child: Node) -> bool:
        if not self._open or self.incumbent.values is None:
            return True
        least = self._open[0][0]
        near = child.bound <= least + PLUNGE_SHARE * (self.incumbent.cutoff - least)
        return near and not self._within_gap(child.bound)

    def _process(self, node: Node) -> list[Node]:
        """Solve a node, and return the nodes that take its place, the more promising first."""
        domain = self._domain
        box = domain.root.copy()
        box.put(node.entries, node.limits)
        relaxed = domain.solve(box)
        if relaxed.status is Status.LIMIT:
            return [node]
        self.nodes += 1
        if relaxed.status is Status.UNBOUNDED and not len(node.entries):
            self.unbounded = relaxed
            return [node]
        if relaxed.status in (Status.FAILED, Status.UNBOUNDED):
            return self._split_blindly(node, box)
        if node.origin is not None:
            column, up, distance, before = node.origin
            self._pseudocosts.observe(column, up, distance, relaxed.objective - before)
        if relaxed.status is not Status.OPTIMAL or relaxed.values is None:
            return []
        node.bound, node.start = max(node.bound, relaxed.objective), domain.relaxation.save()
        domain.fix_by_reduced_costs(box, relaxed)
        columns = domain.fractional(relaxed.values)
        if not len(columns):
            return self._accept(node, box, relaxed)
        if self._heuristics:
            self._look_for_solutions(node, box, relaxed.values)
        if node.bound > self.incumbent.cutoff:
            return []
        branch = self._pseudocosts.choose(domain, box, relaxed, columns)
        return self._children(node, box, branch, relaxed)

    def _accept(self, node: Node, box: Vector, relaxed: Relaxed) -> list[Node]:
        """At a point that looks integral. Against a large M, a binary of 1e-7 only looks so."""
        domain, values = self._domain, relaxed.values
        assert values is not None
        columns = domain.fractional(values, 0.0)
        if self.incumbent.offer(values) and (
            not len(columns) or node.bound > self.incumbent.cutoff
        ):
            return []
        solved, alone = domain.complete(values), (box[0] == box[1])[domain.integers].all()
        if (solved and alone) or node.bound > self.incumbent.cutoff:
            return []
        columns = columns[(box[0, columns] < values[columns]) & (values[columns] < box[1, columns])]
        if not len(columns):
            return self._split_blindly(node, box)
        column = int(columns[np.abs(values - np.rint(values))[columns].argmax()])
        branch = Branch(column, np.floor(values[column]), (node.bound, node.bound), True)
        return self._children(node, box, branch)

    def _split_blindly(self, node: Node, box: Vector) -> list[Node]:
        """With no sound point to go by, halve any range, so that the bound stays true."""
        integers = self._domain.integers
        width = box[1, integers] - box[0, integers]
        columns = integers[(width > 0) & (width < math.inf)]
        if not len(columns):
            self._unsolved = min(self._unsolved, node.bound)
            return []
        node.start = self._domain.relaxation.save()
        split = np.floor(box[:, columns[0]].mean())
        return self._children(node, box, Branch(columns[0], split, (node.bound, node.bound), True))

    def _children(
        self, node: Node, box: Vector, branch: Branch, relaxed: Relaxed | None = None
    ) -> list[Node]:
        domain, children = self._domain, []
        for up in (True, False) if branch.up_first else (False, True):
            bound = max(branch.bounds[up], node.bound)
            if bound > self.incumbent.cutoff or bound == math.inf:
                continue
            own = branched(box, branch.column, branch.split, up)
            entries = np.flatnonzero((own != domain.root) & domain.problem.integer)
            child = Node(bound, entries, own.take(entries), node.start)
            if relaxed is not None and relaxed.values is not None:
                distance = abs(branch.split + up - relaxed.values[branch.column])
                child.origin = branch.column, up, distance, relaxed.objective
            children.append(child)
        return children

    def _look_for_solutions(self, node: Node, box: Vector, values: Vector) -> None:
        """Dive, and search around each new incumbent, as far as the heuristics' share allows."""
        domain, at_root = self._domain, not len(node.entries)
        if not at_root and self._heuristic_solves + 50 > HEURISTIC_SHARE * domain.solves:
            return
        before, self._heuristic_calls = domain.solves, self._heuristic_calls + 1
        for rule in DIVES if at_root else [DIVES[self._heuristic_calls % len(DIVES)]]:
            dive(domain, box, values, rule, most_solves=min(2 * len(domain.integers), 1000))
            domain.relaxation.restore(node.start)
        fresh = self.incumbent.objective != self._searched_around
        if self.nodes >= FIRST_SEARCH_NODES and (fresh or self._heuristic_calls % 20 == 0):
            self._searched_around = self.incumbent.objective
            self._search_neighbourhood(values)
        self._heuristic_solves += domain.solves - before

    def _search_neighbourhood(self, values: Vector) -> None:
        problem = neighbourhood(self._domain, values)
        if problem is not None:
            limit = NEIGHBOURHOOD_NODES
            inner = Search(
                self.incumbent, self.settings, node_limit=limit, cuts=False, heuristics=False
            )
            inner._pseudocosts = copy.deepcopy(self._pseudocosts)
            inner.run(problem)
            self._domain.solves += 2 * inner.nodes + 20
