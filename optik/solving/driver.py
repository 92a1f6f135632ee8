"""Solving a compiled model: choose backends, run them, and keep the best certified answer."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from optik.certificates.judging import Judgement, audited
from optik.errors import SolverError, UnsupportedError
from optik.interrupts import Interruptible
from optik.language.instance import Instance
from optik.lowering.chain import Lowered
from optik.problem.features import Obstacle
from optik.solving import registry
from optik.solving.conditioning import warn_of_spread
from optik.solving.retrying import best_attempt
from optik.solving.runner import Runner
from optik.solving.settings import Settings


class Solved(NamedTuple):
    """All that a `Solution` is made of."""

    instance: Instance
    judgement: Judgement
    solver: str
    seconds: float


class Driver:
    """Solves one model again and again, keeping each backend alive between solves."""

    def __init__(self) -> None:
        self._runners: dict[str, Runner] = {}
        self._queues: dict[str, tuple[Any, list[str]]] = {}
        self._inspected: Any = None
        self._revision = registry.revision

    def runner(self, name: str) -> Runner:
        """The live backend of this name."""
        if self._revision != registry.revision:
            self._runners, self._revision = {}, registry.revision
        if not isinstance(name, str) or name not in self._runners:
            runner = Runner(name)
            self._runners[name] = runner
        return self._runners[name]

    def solve(self, instance: Instance, solver: str, settings: Settings) -> Solved:
        """A judged answer, from the solver named or from the first that can give one."""
        began = time.monotonic()
        if solver in registry.CHOOSERS and settings.options:
            raise SolverError(f"Options belong to one solver, so name it in place of '{solver}'.")
        if instance.problem.matrix is not self._inspected:
            self._inspected = instance.problem.matrix
            warn_of_spread(instance)
        with Interruptible():
            name, judgement = best_attempt(instance, self._candidates(instance, solver), settings)
        return Solved(instance, audited(instance, judgement), name, time.monotonic() - began)

    def _candidates(self, instance: Instance, solver: str) -> Iterator[tuple[Runner, Lowered]]:
        chosen = solver in registry.CHOOSERS
        obstacles = []
        queue = self._queue(instance, solver) if chosen else [solver]
        for name in queue:
            runner = self.runner(name)
            try:
                lowered = runner.lower(instance.problem)
            except Obstacle as obstacle:
                obstacles.append((name, obstacle))
            else:
                yield runner, lowered
        if len(obstacles) == len(queue):
            raise UnsupportedError(_no_fit(instance, solver, obstacles))

    def _queue(self, instance: Instance, chooser: str) -> list[str]:
        problem = instance.problem
        kind = instance.statement, problem.convex, problem.semicontinuous is None, registry.revision
        if chooser not in self._queues or self._queues[chooser][0] != kind:
            self._queues[chooser] = kind, registry.queue(problem, reference=chooser == "reference")
        return self._queues[chooser][1]


def fitting(instance: Instance) -> list[str]:
    """The installed solvers that can take the model, in `auto`'s order and then the rest."""
    found = []
    for name in {**registry.ranked(instance.problem), **registry.available()}:
        try:
            Runner(name).lower(instance.problem)
        except Obstacle:
            continue
        found.append(name)
    return found


def _no_fit(instance: Instance, solver: str, obstacles: list[tuple[str, Obstacle]]) -> str:
    others = fitting(instance)
    advice = f" Solvers that fit: {', '.join(others)}." if others else ""
    if solver not in registry.CHOOSERS:
        reason = instance.described(obstacles[0][1])
        return f"{solver} cannot take this model: {reason}.{advice or ' No installed solver can.'}"
    reasons: dict[str, list[str]] = {}
    for name, obstacle in obstacles:
        reasons.setdefault(instance.described(obstacle), []).append(name)
    lines = [f"\n  {', '.join(names)}: {reason}." for reason, names in reasons.items()]
    whose = "None of optik's own solvers" if solver == "reference" else "No installed solver"
    return f"{whose} can take this model.{advice}{''.join(lines)}"
