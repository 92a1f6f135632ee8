"""The search as a whole: a pool of open nodes, and threads that take turns of depth-first work.

A turn starts from the nodes whose bounds lie furthest below the envelope, so the largest gap
closes first, and whatever is open when the search stops still gives a true bound.
"""

from __future__ import annotations

import math
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing

import numpy as np

from optik.extend import Indices, Mask, Settings, Stopwatch, Vector

from . import records
from .diagonal import diagonal_roots, tightened
from .envelope import insert, measure
from .exploring import explore
from .records import HIGH, HINT, IN, LOW, OUT, PLAIN, TAG, UNDECIDED, VALUE, Decisions, Program

# A search that takes more steps than this is worth the tight relaxation and more threads.
OPENING_STEPS = 1200
TURN_STEPS = 1000
DIVE_STEPS = 100
# On a matrix this small a turn is too short to need a thread that can be halted.
QUICK_SIZE = 300
# Past this many nodes the pool is worked from its easy end, which stops it growing.
POOL_NODES = 100_000
THREAD_BYTES = 4e8
# Finding the diagonal cannot be stopped, and takes at most about this times the size cubed.
DIAGONAL_SECONDS = 5e-10


class Worker:
    """The arrays of one thread."""

    def __init__(self, search: Search) -> None:
        program = search.program
        self.plain = self.tight = records.new_relaxation(program, search.matrix.copy(), search.halt)
        self.work = records.new_workspace(program, 3 * len(program.choices) + 100, 500, 64)


class Search:
    """Minimises a program for all t from `low` to `high`, which may be equal."""

    def __init__(
        self, program: Program, matrix: Vector, low: float, high: float, gap: float
    ) -> None:
        self.program, self.matrix, self.gap = program, matrix, gap
        self.envelope = np.array([[low, high, low, np.inf, 0.0, 0.0, -1.0]])
        """Each row's tag is a key of `lines`, or -1 where no feasible point is known."""
        self.lines: dict[int, Vector] = {}
        self.halt = np.zeros(1, dtype=np.intp)
        self.steps = 0
        self.suspects: list[float] = []
        """Values of t at which a node is feasible, though it is not on either side."""
        self.runaway: tuple[Vector, Vector] | None = None
        """A feasible point and a direction in which the objective falls without limit."""
        self._root = np.array([[low, high, low, -np.inf, 0.0, 0.0, PLAIN]])
        self._nodes, self._urgency = self._root.copy(), np.full(1, np.inf)
        self._decisions: list[Decisions] = [np.zeros(len(program.choices), dtype=np.int8)]
        self._abandoned: list[Vector] = []
        self._hinted: set[bytes] = set()
        self._lowest, self._busy, self._finds = math.inf, 0, 0
        self._turnstile = threading.Condition()
        self._workers = [Worker(self)]

    @property
    def open_nodes(self) -> Vector:
        """The intervals and bounds of all that is not proved."""
        nodes = np.concatenate([self._nodes, *self._abandoned])
        nodes = nodes[nodes[:, TAG] != HINT]
        still_open: Vector = nodes[leads(self.envelope, nodes, self.gap) > 0]
        return still_open

    @property
    def bound(self) -> float:
        """The proved bound of a search at one t."""
        nodes = np.concatenate([self.envelope, self._nodes, *self._abandoned])
        proving = np.append(True, nodes[1:, TAG] != HINT)
        return float(min(self._lowest, nodes[proving, VALUE].min()))

    @property
    def _unfinished(self) -> bool:
        return bool(len(self._nodes)) and self.runaway is None

    def exclude(self, dropped: Mask) -> None:
        """Before the search begins, rule some choices out."""
        self._decisions[0][dropped] = OUT

    def hint(self, held: Mask) -> None:
        """Try a held set over the whole range, before anything else."""
        if held.tobytes() not in self._hinted:
            self._hinted.add(held.tobytes())
            node = self._root.copy()
            node[:, TAG] = HINT
            self._add(node, [np.where(held, IN, OUT).astype(np.int8)])

    def run(self, settings: Settings, threads: int = 1) -> None:
        """Search until all is proved, time is up or Ctrl-C is pressed."""
        if len(self.matrix) <= QUICK_SIZE:
            while self.steps < OPENING_STEPS and self._unfinished and not settings.should_stop():
                self.take_turn()
        if not self._unfinished or settings.should_stop():
            return
        with closing(Stopwatch("cardinality")) as stopwatch:
            if self.steps < OPENING_STEPS:
                self._run_threads(OPENING_STEPS / 4, settings, stopwatch)
            if self._unfinished and not settings.should_stop():
                self._reinforce(settings, threads)
                self._run_threads(math.inf, settings, stopwatch)

    def _reinforce(self, settings: Settings, threads: int) -> None:
        usage = self._workers[0].work.usage
        roots = self.program.roots
        if settings.remaining() > DIAGONAL_SECONDS * self.program.columns**3:
            roots = diagonal_roots(self.program, self.matrix, usage, settings.should_stop)
        self.program = self.program._replace(roots=roots)
        affordable = max(int(THREAD_BYTES / (2 * self.matrix.nbytes)), 2)
        self._workers += [Worker(self) for _ in range(min(threads, affordable) - 1)]
        for worker in self._workers if roots.any() else ():
            matrix = tightened(self.program, self.matrix)
            worker.tight = records.new_relaxation(self.program, matrix, self.halt)

    def _run_threads(self, steps: float, settings: Settings, stopwatch: Stopwatch) -> None:
        """This thread only watches the clock and the keyboard, and halts the others."""
        with ThreadPoolExecutor(len(self._workers)) as pool:
            running = [pool.submit(self._serve, worker, steps) for worker in self._workers]
            try:
                while not settings.should_stop():
                    if wait(running, 0.02, FIRST_COMPLETED).done:
                        break
                    stopwatch.tick()
            finally:
                with self._turnstile:
                    self.halt[0] = 1
                    self._turnstile.notify_all()
        self.halt[0] = 0
        for own in running:
            own.result()

    def _serve(self, worker: Worker, steps: float) -> None:
        while self.steps < steps and self.take_turn(worker):
            pass

    def take_turn(self, worker: Worker | None = None) -> bool:
        """Take some nodes, explore them and hand back the rest. False if none will ever come."""
        worker = worker or self._workers[0]
        with self._turnstile:
            self._turnstile.wait_for(lambda: len(self._nodes) or not self._busy or self.halt[0])
            if self.halt[0] or not self._unfinished:
                return False
            steps = self._load(worker)
            self._busy += 1
        outcome = explore(self.program, worker.plain, worker.tight, worker.work, steps, self.gap)
        with self._turnstile:
            self._busy -= 1
            self._unload(worker, outcome)
            self._turnstile.notify_all()
        return True

    def _load(self, worker: Worker) -> int:
        """Move nodes and the envelope to a worker, and say how many steps it should take."""
        pieces, total = len(self.envelope), len(self._nodes)
        if 6 * pieces > len(worker.work.envelope):
            tables = np.empty((2, 12 * pieces, records.WIDTH))
            worker.work = worker.work._replace(envelope=tables[0], spare=tables[1])
        work, (chosen, steps) = worker.work, self._choose()
        count = len(chosen)
        work.nodes[:count], work.envelope[:pieces] = self._nodes[chosen], self.envelope
        work.decisions[:count] = [self._decisions[own] for own in chosen]
        work.tally[:] = count, pieces, 0, 0, 0
        for own in np.sort(chosen)[::-1]:
            total -= 1
            self._nodes[own], self._urgency[own] = self._nodes[total], self._urgency[total]
            self._decisions[own] = self._decisions[total]
            self._decisions.pop()
        self._nodes, self._urgency = self._nodes[:total], self._urgency[:total]
        return steps

    def _choose(self) -> tuple[Indices, int]:
        """The nodes for a turn, the most urgent last, and its number of steps."""
        nodes, total = self._nodes, len(self._nodes)
        large = len(self.matrix) > QUICK_SIZE
        unbounded = np.flatnonzero((nodes[:, VALUE] == -np.inf) & (nodes[:, TAG] != HINT))
        if large and self.steps and len(unbounded):
            return unbounded[:1], 1  # After the first dive, every t gets a bound before all else.
        urgency = self._urgency if total < POOL_NODES else -self._urgency
        first = total - min(1 + total // 16, 32)
        chosen = np.argpartition(urgency, first)[first:]
        chosen = chosen[np.argsort(urgency[chosen], kind="stable")]
        unknown = self._root[0, LOW] < self._root[0, HIGH] and np.isinf(urgency[chosen[-1]])
        short = large or unknown or first < len(self._workers) - 1
        return chosen, DIVE_STEPS + 2 * self.program.slots if short else TURN_STEPS

    def _unload(self, worker: Worker, outcome: int) -> None:
        work = worker.work
        count, _, finds, steps, suspects = work.tally.tolist()
        self.steps += steps
        self.suspects += work.suspects[:suspects].tolist()
        self._lowest = min(self._lowest, float(work.lowest[0]))
        if outcome in (records.RUNAWAY, records.STUCK):
            count -= 1
            self._split(worker, count, outcome)
        if finds:
            self._merge(work, finds)
        if count:
            self._add(work.nodes[:count], [own.copy() for own in work.decisions[:count]])

    def _add(self, nodes: Vector, decisions: list[Decisions]) -> None:
        self._nodes = np.concatenate([self._nodes, nodes])
        self._urgency = np.append(self._urgency, self._urgencies(nodes))
        self._decisions += decisions

    def _urgencies(self, nodes: Vector) -> Vector:
        """Leads relative to the objective, which grows with t, so that no part is starved."""
        near = nodes.copy()
        near[:, HIGH] = np.minimum(near[:, HIGH], 2 * near[:, LOW] + 1)
        relative: Vector = leads(self.envelope, near, self.gap) / (1 + near[:, HIGH])
        return relative

    def _merge(self, work: records.Workspace, finds: int) -> None:
        """Lower the shared envelope to a worker's finds."""
        first, table, pieces = self._finds, self.envelope, len(self.envelope)
        self._finds += finds
        work.finds[:finds, TAG] = np.arange(first, self._finds)
        for find in range(finds):
            if 5 * pieces > len(table):
                table, spare = np.resize(table, (2, 10 * pieces, records.WIDTH))
                table[:pieces] = self.envelope
            pieces = insert(table, pieces, spare, work.finds, find)
            self.envelope = table[:pieces]
        self._urgency = self._urgencies(self._nodes)
        owners = set(self.envelope[:, TAG].astype(int).tolist()) - {-1}
        self.lines = {
            own: self.lines[own] if own < first else work.lines[own - first].copy()
            for own in owners
        }
        # A set that is best somewhere is often best nearby, where the search has yet to find it.
        if self._root[0, LOW] < self._root[0, HIGH]:
            for own in owners if self.steps > OPENING_STEPS / 4 else ():
                if own >= first:
                    values, slopes = self.lines[own][:, self.program.choices]
                    self.hint((values != 0) | (slopes != 0))

    def _split(self, worker: Worker, top: int, outcome: int) -> None:
        """Branch on a node that has no bound. With nothing left to decide it stays open."""
        node, decisions = worker.work.nodes[[top]], worker.work.decisions[top].copy()
        if node[0, TAG] == HINT:
            return
        if node[0, TAG] != PLAIN:
            node[0, TAG] = PLAIN
            self._add(node, [decisions])
            return
        ray = _ray(worker.plain) if outcome == records.RUNAWAY else np.ones(self.program.columns)
        pull = np.where(decisions == UNDECIDED, np.abs(ray[self.program.choices]), -1.0)
        if pull.max() >= 0:
            children = [decisions, decisions.copy()]
            children[0][pull.argmax()], children[1][pull.argmax()] = OUT, IN
            self._add(node.repeat(2, axis=0), children)
        elif outcome == records.STUCK:
            self._abandoned.append(node)
        else:
            self._try_runaway(node, decisions, ray)

    def _try_runaway(self, node: Vector, decisions: Decisions, ray: Vector) -> None:
        """A ray counts only if its held set is feasible, which a solve without the cost shows."""
        program = self.program
        rate = np.where(np.arange(len(program.rate)) < program.columns, 0.0, program.rate)
        program = program._replace(linear=np.zeros_like(rate), rate=rate)
        search = Search(program, self.matrix, node[0, LOW], node[0, HIGH], self.gap)
        search._decisions = [decisions]
        search.run(Settings())
        if search.lines or len(search.open_nodes):
            self._abandoned.append(node)
        if search.lines:
            self.runaway = next(iter(search.lines.values()))[0], ray


def leads(envelope: Vector, nodes: Vector, gap: float) -> Vector:
    """How far below an envelope the bound of each node reaches; zero if by less than the gap."""
    found = np.empty(len(nodes))
    measure(envelope, nodes, gap, found)
    return found


def _ray(qp: records.Relaxation) -> Vector:
    """The direction in which a relaxation has just run away."""
    culprit, columns = qp.tally[records.CULPRIT], qp.columns
    ray = np.where(qp.places[:columns] >= 0, qp.motion[:columns], 0.0)
    if culprit < columns:
        ray[culprit] = 1.0
    ray[np.abs(ray) < 1e-11 * np.abs(ray).max()] = 0.0
    return ray if ray @ qp.linear[:columns] < 0 else -ray
