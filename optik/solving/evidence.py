"""Finding the rays and points that a claim of infeasible or unbounded lacks, for the judge."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optik.arrays import Vector
from optik.certificates.judging import Judge, Judgement
from optik.language.instance import Instance
from optik.lowering.chain import Lowered, lower
from optik.problem.answer import SOLVED, Answer, Claim
from optik.problem.features import Feature, Obstacle
from optik.problem.problem import Problem
from optik.solving import auxiliary
from optik.solving.backend import Backend
from optik.solving.runner import Subsolver
from optik.solving.settings import Settings

MOST_SOLVERS = 3


def judged(
    instance: Instance, answer: Answer, backend: Backend, lowered: Lowered, settings: Settings
) -> Judgement:
    """The judgement of a backend's answer, with what further evidence can be had in the time."""
    problem = lowered.problem
    judge = Judge(
        instance,
        convex=problem.convex,
        discrete=problem.is_discrete,
        searches_globally=backend.searches_globally,
    )
    if answer.claim not in (Claim.INFEASIBLE, Claim.UNBOUNDED, Claim.INFEASIBLE_OR_UNBOUNDED):
        return judge.judge(answer)
    search = _Search(judge, Subsolver(reference=backend.reference), settings.deadline)
    if answer.claim is Claim.INFEASIBLE:
        return search.infeasible(answer)
    return search.unbounded(answer, polyhedral=not (problem.terms or problem.cones))


class _Search:
    def __init__(self, judge: Judge, subsolver: Subsolver, deadline: float) -> None:
        self._judge, self._problem = judge, judge.instance.problem
        self._subsolver, self._settings = subsolver, Settings(deadline=deadline)

    def _answers(self, problem: Problem) -> Iterator[Answer]:
        if self._settings.should_stop():
            return iter(())
        return itertools.islice(self._subsolver.answers(problem, self._settings), MOST_SOLVERS)

    def infeasible(self, answer: Answer) -> Judgement:
        weighed = (self._judge.weigh_farkas_ray(answer, own) for own in self._farkas_rays(answer))
        return next(filter(None, weighed), None) or self._judge.unproved_infeasible(answer)

    def _farkas_rays(self, answer: Answer) -> Iterator[Answer]:
        yield replace(answer, values=None)
        problem = self._problem
        relaxations = [auxiliary.linear_relaxation(problem)]
        if problem.terms and problem.convex and not problem.has_cardinality:
            relaxations.append(problem.changed(integer=np.zeros_like(problem.integer)))
        for relaxation in relaxations:
            for found in self._answers(auxiliary.least_violation(relaxation)):
                if found.claim in SOLVED and found.row_duals is not None:
                    yield found
                    if abs(found.objective or 0.0) <= 1e-12:
                        break

    def unbounded(self, answer: Answer, *, polyhedral: bool) -> Judgement:
        start, last = self._judge.feasible_point(answer), None
        for found in () if start else self._answers(auxiliary.without_objective(self._problem)):
            if found.claim is Claim.INFEASIBLE:
                return self.infeasible(found)
            if start := self._judge.feasible_point(found):
                break
        if start is not None:
            for ray in self._descent_rays(answer):
                last = self._judge.weigh_descent_ray(answer, start, ray)
                if last.status == "unbounded":
                    return last
        return self._judge.unproved_unbounded(answer, start, last, polyhedral=polyhedral)

    def _descent_rays(self, answer: Answer) -> Iterator[Vector]:
        if answer.ray is not None:
            yield answer.ray
        try:
            conic = lower(self._problem, Feature.QUADRATIC | Feature.CONES | Feature.INTEGER)
        except Obstacle:
            return
        for found in self._answers(auxiliary.steepest_ray(conic.problem)):
            ray = conic.lift(Answer(Claim.UNBOUNDED, ray=found.values)).ray
            if found.claim in SOLVED and ray is not None:
                yield ray
