"""The road from a formulation's own method to a `Solution`, and solves on its behalf."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optik.arrays import Vector
from optik.certificates.judging import Judge, Judgement, as_saddle, audited
from optik.certificates.optimality import examine
from optik.certificates.rulings import Ruling, weakest
from optik.compiling.deferred import Deferred
from optik.crosscheck import asking
from optik.crosscheck.opinion import Opinion
from optik.errors import ModelError
from optik.interrupts import Interruptible
from optik.language.statement import Layout
from optik.model import Model
from optik.problem.answer import SOLVED, Answer, Claim
from optik.progress import progress_bar
from optik.solution import Solution
from optik.solving.driver import Driver, fitting
from optik.solving.settings import Settings
from optik.wording import listed

if TYPE_CHECKING:
    from optik.paths.path import Path

Arrays = Mapping[str, Any]


def certify(
    model: Model,
    method: str,
    values: Arrays,
    duals: Arrays | None = None,
    *,
    claim: Claim = Claim.OPTIMAL,
    objective: float | None = None,
    bound: float | None = None,
    message: str = "",
) -> Solution:
    """Judge what a method found against the model as written, by the checks that a solver gets.

    An accurate answer to a model that is plainly convex is checked without compiling it. A claim
    holds no slopes, so an optimum on a kink, as of `abs`, may be rejected if it has duals. State
    such a kink as a variable with rows, whose duals the claim can give.

    Args:
        model: The formulation's algebra.
        method: The name that the solution gives as its solver.
        values: Numbers by the name of each variable. Labelled data is matched by label, and an
            array follows the order of the variable's own elements.
        duals: The same by the name of each constraint, with the signs of `Solution.dual`. One that
            is left out has zeros. Without any, only feasibility is verified, and that nothing is
            better is the method's word.
        claim: `OPTIMAL`, `STATIONARY`, or `LIMIT` for a method that stopped short.
        objective: The objective that the method believes it reached, which is then checked too.
        bound: The best objective that the method has shown to be possible.
        message: Why the method stopped short.

    Returns:
        The solution, with whatever status the claim deserves.

    Examples:
        >>> from optik.extend import certify
        >>> m = ok.Model()
        >>> x = m.variable("x")
        >>> floor = m.require("floor", x >= 3)
        >>> m.minimize(x**2)
        >>> certify(m, "by eye", {"x": 3}, {"floor": 6}).certificate.verdict
        'optimality'
        >>> certify(m, "by eye", {"x": 4}, {"floor": 8}).status
        'inaccurate'
    """
    if claim not in (*SOLVED, Claim.LIMIT):
        raise ModelError(f"certify takes a claim that comes with a point, not {claim}.")
    instance = Deferred(model._statement())
    statement, sign = instance.statement, instance.statement.sign
    answer = Answer(claim, _laid_out(statement.columns, values, np.nan), message=message)
    answer.objective, answer.bound = (own and sign * own for own in (objective, bound))
    answer.row_duals = None if duals is None else sign * _laid_out(statement.rows, duals, 0.0)
    # With no duals to check, convexity would prove nothing, and is not worth finding out.
    on_its_word = duals is None and claim is not Claim.STATIONARY
    convex = not on_its_word and instance.convex
    judge = Judge(instance, convex=convex, discrete=False, searches_globally=on_its_word)
    return Solution(instance, audited(instance, _unless_saddle(judge.judge(answer))), method, 0.0)


def _unless_saddle(judgement: Judgement) -> Judgement:
    """A solver would be started again from the lower point, but a method cannot be."""
    if judgement.status != "locally_optimal" or judgement.findings is None:
        return judgement
    from optik.solving.saddles import way_down

    lower, instance = way_down(judgement.findings), judgement.findings.evaluation.instance
    return judgement if lower is None else as_saddle(judgement, examine(instance, lower), judgement)


def solve_from(
    model: Model, starts: Sequence[Arrays], solver: str, settings: Settings
) -> Iterator[Solution]:
    """Solve from each start in turn, leaving the model as it is, until the time is up.

    Args:
        model: The model.
        starts: Each has numbers by the name of a variable. The rest begin where the model says.
        solver: As for `Model.solve`.
        settings: For all the solves together.

    Yields:
        A solution for each start.

    Examples:
        >>> from optik.extend import Settings, solve_from
        >>> m = ok.Model()
        >>> x = m.variable("x")
        >>> m.minimize((x**2 - 1) ** 2)
        >>> [round(s[x]) for s in solve_from(m, [{"x": -2}, {"x": 2}], "descent", Settings())]
        [-1, 1]
    """
    instance = model._instance()
    problem, columns = instance.problem, instance.statement.columns
    own = np.full(problem.column_count, np.nan) if problem.start is None else problem.start
    with Interruptible(), progress_bar(len(starts), "starts", unit="start") as bar:
        for start in starts:
            known = {part.name: start[part.name] for part in columns.parts if part.name in start}
            given, point = _laid_out(columns, known, np.nan), own.copy()
            np.copyto(point[: columns.count], given, where=~np.isnan(given))
            # A new driver each time, since a live solver would start warm.
            yield Solution(*Driver().solve(instance.starting_at(point), solver, settings))
            bar.update()
            if settings.should_stop():
                return


def solve_again(
    solution: Solution, solvers: Iterable[str] | None, time_limit: float | None
) -> list[Opinion]:
    """Cross-check the model as it was when a solution was found.

    Args:
        solution: Its model is solved afresh, with the parameters that it had.
        solvers: As for `Model.crosscheck`.
        time_limit: The seconds for each solver.

    Returns:
        The opinion of each solver.

    Examples:
        >>> from optik.extend import solve_again
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2))
        >>> [own.objective for own in solve_again(m.solve(), ["simplex"], 10)]
        [2.0]
    """
    return asking.crosscheck(solution._instance, solvers, time_limit).opinions


def solvers_to_compare(model: Model, solvers: Iterable[str] | None = None) -> list[str]:
    """The solvers that `Model.crosscheck` would ask.

    Args:
        model: The model.
        solvers: Those that the user named, if any.

    Returns:
        Those named, or all that offer themselves; in either case with one of optik's own.

    Examples:
        >>> from optik.extend import solvers_to_compare
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2))
        >>> solvers_to_compare(m)[0]
        'highs'
    """
    return asking.chosen_solvers(model._instance(), solvers)


def solvers_that_fit(model: Model) -> list[str]:
    """The installed solvers that can take a model.

    Args:
        model: The model.

    Returns:
        Their names, in the order of `auto` and then the rest.

    Examples:
        >>> from optik.extend import solvers_that_fit
        >>> m = ok.Model()
        >>> m.minimize(m.variable("x", lower=2, integer=True))
        >>> "osqp" in solvers_that_fit(m)
        False
    """
    return fitting(model._instance())


def _laid_out(layout: Layout, arrays: Arrays, absent: float) -> Vector:
    names = [part.name for part in layout.parts]
    for name in arrays.keys() - {*names}:
        raise ModelError(f"A claim names '{name}', which is not among {listed(names)}.")
    return layout.flattened(arrays, absent)


def certify_path(path: Path, samples: Sequence[Solution]) -> Ruling:
    """One ruling for a whole path, from the certificates of some points on it.

    Args:
        path: What `Model.trace` returned.
        samples: Solutions from `path.at`, where the path says that there are values.

    Returns:
        The path's status with the weakest certificate. It is `unbounded` if any piece is, and
        `inaccurate` if a sample has no values after all.

    Examples:
        >>> from optik.extend import certify_path
        >>> m = ok.Model()
        >>> t = m.parameter("t", 0)
        >>> m.minimize(m.variable("x", lower=t))
        >>> path = m.trace(t, 0, 1)
        >>> certify_path(path, [path.at(0.5)]).certificate.verdict
        'optimality'
    """
    unbounded = any(piece.status == "unbounded" for piece in path.pieces)
    status, certificate = "unbounded" if unbounded else path.status, None
    if samples:
        certificate = weakest(samples).certificate
        status = status if all(own.has_values for own in samples) else "inaccurate"
    return Ruling(status, None, path.solver, certificate, path.message)
