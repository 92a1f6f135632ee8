"""Running one backend on one problem: lower, solve, polish, lift. Nothing here knows of labels."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from optik.arrays import Vector
from optik.errors import OptikError, UnsupportedError
from optik.lowering.chain import Lowered, lower
from optik.problem.answer import SOLVED, Answer, Claim
from optik.problem.features import Obstacle
from optik.problem.memo import Memo
from optik.problem.problem import Problem
from optik.progress import Stopwatch
from optik.solving import registry
from optik.solving.backend import Backend, crash
from optik.solving.polishing import fixed_integers, is_feasible
from optik.solving.settings import Settings

# After a time limit, polishing may take this much longer, since an unpolished point is less exact.
GRACE_SECONDS = 1.0

Found = TypeVar("Found")

_prepared: set[type[Backend]] = set()


class Runner:
    """A backend, kept with the parts of its last problem so that the next solve can be warm."""

    def __init__(self, name: str) -> None:
        self.name, self.backend, self._memo = name, registry.create(name), Memo()

    def lower(self, problem: Problem, guess: Vector | None = None) -> Lowered:
        """The problem in the backend's form, or an `Obstacle` that says why there is none."""
        backend = self.backend
        memo = self._memo if guess is None else None
        features = _declared(backend.accepts, problem)
        lowered = lower(problem, features, rescale=backend.rescale, memo=memo, guess=guess)
        if backend.rewrites:
            lowered = _declared(lowered.rewritten, backend.rewrites)
        refusal = _declared(backend.refusal, lowered.problem)
        if refusal is not None:
            raise Obstacle(refusal)
        return lowered

    def prepare(self) -> float:
        """Load the solver, and return the seconds that took, which no time limit counts."""
        if type(self.backend) in _prepared:
            return 0.0
        began = time.monotonic()
        with suppress(Exception):  # `run` meets the fault again, and makes an answer of it.
            self._load()
        return time.monotonic() - began

    def _load(self) -> None:
        if type(self.backend) not in _prepared:
            self.backend.prepare()
            _prepared.add(type(self.backend))

    def run(self, lowered: Lowered, settings: Settings) -> Answer:
        """The backend's answer to the original problem. A crash is an answer too."""
        problem = lowered.problem
        try:
            self._load()
            answer = _in_arrays(self._solve(problem, settings))
        except (OptikError, MemoryError):
            raise
        except Exception as error:
            self.backend = registry.create(self.name)  # Whatever it held may be half updated.
            return Answer(Claim.FAILED, message=crash(error))
        fault = _malformed(answer, problem)
        if fault is not None:
            return Answer(Claim.FAILED, message=fault)
        searched = problem.has_integers or (self.backend.searches_globally and not problem.convex)
        if searched and answer.values is not None and answer.claim in (*SOLVED, Claim.LIMIT):
            answer = self._polished(problem, answer, settings)
        return lowered.lift(answer)

    def _solve(self, problem: Problem, settings: Settings) -> Answer:
        """Our algorithms show their own progress, a verbose solver too, and a small LP has none."""
        quick = len(problem.matrix.data) < 1000 and problem.is_linear and not problem.has_integers
        if quick or settings.verbose or self.backend.reference:
            return self.backend.solve(problem, settings)
        with closing(Stopwatch(self.name)) as stopwatch:
            return self.backend.solve(problem, replace(settings, heartbeat=stopwatch.tick))

    def _polished(self, problem: Problem, answer: Answer, settings: Settings) -> Answer:
        """Fix the integers and solve the rest again: a search is exact only to its tolerances."""
        point = answer.values
        assert point is not None
        if answer.bound is None and answer.claim is Claim.OPTIMAL:
            answer = replace(answer, bound=answer.objective)
        answer = replace(answer, row_duals=None, cone_duals=())
        rest = fixed_integers(problem, point)
        if rest is None or problem.has_cardinality:
            return answer
        deadline = max(settings.deadline, time.monotonic() + GRACE_SECONDS)
        if not problem.convex:
            deadline = min(deadline, time.monotonic() + 10 * GRACE_SECONDS)
        plain = Settings(deadline=deadline, tolerance=min(settings.tolerance, 1e-9))
        for found in Subsolver(reference=self.backend.reference, local=True).answers(rest, plain):
            if found.claim is Claim.INFEASIBLE:
                break
            if found.claim in SOLVED and found.values is not None:
                values = rest.completed(np.clip(found.values, rest.lower, rest.upper))
                before = problem.objective(problem.completed(point))
                worse = problem.objective(values) > before + 1e-6 * abs(before) + 1e-9
                if is_feasible(rest, values) and (problem.convex or not worse):
                    return replace(answer, values=values, objective=problem.objective(values))
        return answer


def _declared(hook: Callable[[Any], Found], argument: Any) -> Found:
    """A backend that crashes before it solves is one that does not fit, so `auto` goes on."""
    try:
        return hook(argument)
    except (OptikError, MemoryError):  # An `Obstacle` is one of these.
        raise
    except Exception as error:
        raise Obstacle(crash(error)) from error


def _in_arrays(answer: Answer) -> Answer:
    if not (isinstance(answer, Answer) and isinstance(answer.claim, Claim)):
        raise TypeError("solve must return an Answer, whose claim is a Claim")
    for part in ("values", "row_duals", "ray"):
        given = getattr(answer, part)
        if given is not None and type(given) is not np.ndarray:
            setattr(answer, part, np.asarray(given, dtype=float))
    return answer


def _malformed(answer: Answer, problem: Problem) -> str | None:
    expected = [(answer.values, problem.column_count), (answer.ray, problem.column_count)]
    for values, count in (*expected, (answer.row_duals, problem.row_count)):
        if values is not None and values.shape != (count,):
            given = f"{len(values)} numbers" if values.ndim == 1 else f"the shape {values.shape}"
            return f"it returned {given} where {count} were expected"
    if answer.claim in SOLVED and answer.values is None:
        return "it claimed a solution and returned none"
    return None


class Subsolver:
    """Solves the problems that optik poses itself, keeping each backend alive for the next.

    With `reference` only our own algorithms take part, so that a second opinion stays independent.
    With `local`, none that would search a nonconvex problem globally does.
    """

    def __init__(self, *, reference: bool = False, local: bool = False) -> None:
        self._reference, self._local = reference, local
        self._runners: dict[str, Runner] = {}
        self.loading = 0.0
        """The seconds spent on loading solvers so far, which no time limit counts."""

    def answers(self, problem: Problem, settings: Settings) -> Iterator[Answer]:
        """Unchecked answers from each backend that fits, the best first, until time is up.

        Unless the search is meant to be `local`, "infeasible" comes only from one that can know.
        """
        for name in registry.queue(problem, reference=self._reference):
            runner = self._runners.get(name) or self._runners.setdefault(name, Runner(name))
            if self._local and runner.backend.searches_globally:
                continue
            try:
                lowered = runner.lower(problem)
            except Obstacle:
                continue
            loading = runner.prepare()
            self.loading, settings = self.loading + loading, settings.extended(loading)
            answer = runner.run(lowered, settings)
            knows = self._local or lowered.problem.convex or runner.backend.searches_globally
            refuses = answer.claim in (Claim.INFEASIBLE, Claim.INFEASIBLE_OR_UNBOUNDED)
            yield Answer(Claim.FAILED) if refuses and not knows else answer
            if not settings.remaining():
                return

    def ranges(self, problem: Problem) -> tuple[Vector, Vector, Vector, Vector] | None:
        """The ranges of an optimal basis of an LP, from the first backend that finds them."""
        able = [own for own in registry.available().values() if hasattr(own, "ranging")]
        if not able:
            raise UnsupportedError("No installed solver can compute ranges.")
        for backend in able:
            backend.prepare()
            if (ranges := backend.ranging(problem, Settings())) is not None:
                return tuple(ranges)
        return None
