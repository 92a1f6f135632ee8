"""From a claim to a status: the table of statuses in the manual, as code."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from weakref import WeakSet

import numpy as np

from optik.arrays import Vector
from optik.certificates.certificate import TOLERANCE, Certificate, Residual, all_pass
from optik.certificates.optimality import Findings, examine
from optik.certificates.rays import check_infeasibility, check_unboundedness
from optik.certificates.translation import mistranslation
from optik.language.instance import Instance
from optik.language.statement import Statement
from optik.problem.answer import SOLVED, Answer, Claim

SETTLED = ("optimal", "locally_optimal", "infeasible", "unbounded")
"""The statuses to which another try could add nothing."""
WITH_VALUES = ("optimal", "locally_optimal", "feasible")
"""The statuses that have values, from the strongest claim to the weakest."""
NEAR_INFINITY = 1e12

_audited: WeakSet[Statement] = WeakSet()


@dataclass(eq=False)
class Judgement:
    """A status, the certificate behind it, and whatever of the answer may be delivered."""

    status: str
    certificate: Certificate
    answer: Answer
    findings: Findings | None = None
    message: str = ""
    ray: Vector | None = None
    """Verified: over the rows if infeasible, over the variables if unbounded."""


def crossed_bounds(instance: Instance) -> Judgement | None:
    """A lower bound above its upper bound needs no solver."""
    problem = instance.problem
    crossed = problem.crossed()
    if not np.count_nonzero(crossed):
        return None
    column, namer = int(crossed.argmax()), instance.statement.columns.name
    message = (
        f"{namer(column)} has no allowed value between its lower bound "
        f"{problem.lower[column]:.10g} and its upper bound {problem.upper[column]:.10g}"
    )
    certificate = Certificate("infeasibility", [Residual("contradiction", 0.0, namer, column)])
    return Judgement("infeasible", certificate, Answer(Claim.INFEASIBLE), message=message)


class Judge:
    """Weighs claims about one instance. It starts no solver: all evidence is handed to it.

    `convex` and `discrete` describe the problem that was solved, and `searches_globally` says
    whether the solver's "optimal" and "infeasible" are meant as proofs where that is not convex.
    """

    def __init__(
        self, instance: Instance, *, convex: bool, discrete: bool, searches_globally: bool
    ) -> None:
        self.instance, self.convex, self.discrete = instance, convex, discrete
        self.conclusive = convex or searches_globally

    def judge(self, answer: Answer) -> Judgement:
        """The status that the answer deserves on its own evidence."""
        if answer.claim in SOLVED:
            return self._solved(answer)
        if answer.claim is Claim.LIMIT and answer.values is not None:
            return self._stopped(answer)
        if answer.claim is Claim.INFEASIBLE:
            own = replace(answer, values=None)
            return self.weigh_farkas_ray(answer, own) or self.unproved_infeasible(answer)
        stopped = (
            "it stopped before finding a feasible point" if answer.claim is Claim.LIMIT else ""
        )
        return _failed(
            answer, ": ".join(filter(None, [stopped, answer.message])) or "it gave no answer"
        )

    def _examine(self, answer: Answer, *, with_bound: bool) -> Findings:
        assert answer.values is not None
        searched = self.discrete or (self.conclusive and not self.convex)
        duals = None if searched else answer.row_duals
        if duals is None and not searched and answer.claim is Claim.STATIONARY:
            duals = np.zeros(self.instance.statement.rows.count)
        return examine(
            self.instance,
            answer.values,
            objective=answer.objective,
            duals=duals,
            slopes=answer.slopes,
            bound=answer.bound if with_bound and duals is None else None,
        )

    def _solved(self, answer: Answer) -> Judgement:
        findings = self._examine(answer, with_bound=True)
        proved = self.conclusive and answer.claim is Claim.OPTIMAL
        if all_pass(findings.residuals):
            if findings.duals is not None:
                return _first_order(answer, findings, convex=self.convex)
            certificate = Certificate("feasibility", findings.residuals)
            doubt = self._runaway(findings)
            if proved and not doubt:
                return Judgement("optimal", certificate, answer, findings)
            reason = doubt or "optimality is not proved"
            return Judgement("feasible", certificate, replace(answer, bound=None), findings, reason)
        others = [residual for residual in findings.residuals if residual.check != "bound"]
        reached = self.instance.statement.sign * findings.evaluation.objective
        if all_pass(others) and answer.bound is not None and answer.bound < reached:
            message = "the gap to the solver's bound is still open"
            return Judgement(
                "feasible", Certificate("feasibility", others), answer, findings, message
            )
        return _rejected(answer, findings.residuals, findings)

    def _runaway(self, findings: Findings) -> str:
        """A search stops at its own infinity if the objective rises for ever, like log(x)."""
        point = np.abs(findings.evaluation.point)
        if not self.instance.statement.tape.nonlinear or point.max() < NEAR_INFINITY:
            return ""
        problem = self.instance.problem
        data = np.abs(
            np.concatenate([problem.lower, problem.upper, problem.row_lower, problem.row_upper])
        )
        if point.max() < 1e3 * data.max(where=np.isfinite(data), initial=1.0):
            return ""
        name = self.instance.statement.columns.name(int(point.argmax()))
        return (
            f"{name} ran out to {point.max():.0e}, so the model may be unbounded; give it a bound"
        )

    def _stopped(self, answer: Answer) -> Judgement:
        findings = self._examine(answer, with_bound=False)
        if findings.duals is not None and all_pass(findings.residuals):
            return _first_order(answer, findings, convex=self.convex)
        reason = answer.message or "a limit was reached"
        if not all_pass(findings.feasibility):
            return _failed(answer, f"it stopped before finding a feasible point: {reason}")
        findings = replace(findings, duals=None, reduced_costs=None)
        certificate = Certificate("feasibility", findings.feasibility)
        return Judgement(
            "feasible", certificate, answer, findings, self._runaway(findings) or reason
        )

    def weigh_farkas_ray(self, answer: Answer, evidence: Answer) -> Judgement | None:
        """Whether the duals of `evidence` prove "infeasible" or its point refutes it, if either."""
        if evidence.row_duals is None:
            return None
        point = evidence.values if self.instance.problem.terms else None
        residuals = check_infeasibility(self.instance, evidence.row_duals, evidence.slopes, point)
        if all_pass(residuals):
            certificate = Certificate("infeasibility", residuals)
            return Judgement("infeasible", certificate, answer, ray=evidence.row_duals)
        if evidence.values is None or not all_pass(
            examine(self.instance, evidence.values).feasibility
        ):
            return None
        message = "it called the model infeasible, but a feasible point exists"
        return Judgement("inaccurate", Certificate("rejected"), answer, message=message)

    def unproved_infeasible(self, answer: Answer) -> Judgement:
        """What "infeasible" is worth when no ray bears it out."""
        if self.conclusive and (self.discrete or not self.instance.problem.is_linear):
            return Judgement("infeasible", Certificate("unverified"), answer)
        if self.conclusive:
            return _failed(answer, "it called the model infeasible, and no proof of that was found")
        return _failed(answer, "it found no feasible point near its start; try another start=")

    def feasible_point(self, evidence: Answer) -> Findings | None:
        """The point of an answer, if it is feasible and not already out at infinity."""
        if evidence.values is None or not np.abs(evidence.values).max() < 1e15:
            return None
        findings = examine(self.instance, evidence.values)
        return findings if all_pass(findings.feasibility) else None

    def weigh_descent_ray(self, answer: Answer, start: Findings, ray: Vector) -> Judgement:
        """Unbounded if the objective falls for ever along the ray, and else rejected."""
        point = start.evaluation.point
        residuals = check_unboundedness(self.instance, point, ray)
        if not all_pass(residuals):
            return _rejected(answer, residuals)
        certificate = Certificate("unboundedness", start.feasibility + residuals)
        return Judgement("unbounded", certificate, answer, ray=ray[: len(point)])

    def unproved_unbounded(
        self, answer: Answer, start: Findings | None, last: Judgement | None, *, polyhedral: bool
    ) -> Judgement:
        """What "unbounded" is worth when no ray bears it out. `last` weighed the last ray tried."""
        if start is None:
            return _failed(
                answer, "it suspects that the model is unbounded, but has no feasible point"
            )
        if self.convex and polyhedral:  # An unbounded LP or QP always has a ray.
            return last or _rejected(answer, [Residual("descent", math.inf)])
        if self.conclusive and answer.claim is Claim.UNBOUNDED and answer.ray is None:
            return Judgement("unbounded", Certificate("unverified"), answer)
        return _failed(answer, "its iterates ran away, so the model may be unbounded; add bounds")


def audited(instance: Instance, judgement: Judgement) -> Judgement:
    """The judgement, unless it leans on the compiled problem and that is not the model.

    Where it leans only on convexity, one set of parameters stands for all, to keep re-solves quick.
    """
    verdict, statement = judgement.certificate.verdict, instance.statement
    if verdict == "optimality" and not statement.tape.nonlinear:
        return judgement
    unaffected = verdict in ("stationarity", "rejected") or judgement.status == "failed"
    if unaffected or not instance.compiled or (verdict == "optimality" and statement in _audited):
        return judgement
    fault = mistranslation(instance)
    if fault is None:
        _audited.add(statement)
        return judgement
    certificate = Certificate("rejected", [fault])
    return Judgement("inaccurate", certificate, judgement.answer, message=miscompiled(fault))


def miscompiled(fault: Residual) -> str:
    """The message for a fault of the compiler, as a clause."""
    return f"optik compiled {fault.place} wrongly, which is a fault in optik and not in the model"


def _failed(answer: Answer, message: str) -> Judgement:
    return Judgement("failed", Certificate("unverified"), answer, message=message)


def _first_order(answer: Answer, findings: Findings, *, convex: bool) -> Judgement:
    """The judgement of a point whose first-order conditions hold."""
    status, verdict = ("optimal", "optimality") if convex else ("locally_optimal", "stationarity")
    return Judgement(status, Certificate(verdict, findings.residuals), answer, findings)


def as_saddle(stationary: Judgement, nearby: Findings, restarted: Judgement) -> Judgement:
    """A stationary point with a way down from it, along which the solver found nothing better.

    If the lower point misses a curved row, the way down may be only an effect of duals that are not
    unique, and a restart that comes back is then believed.
    """
    assert stationary.findings is not None
    came_back = restarted is not stationary and restarted.status == "locally_optimal"
    if came_back and not all_pass(nearby.feasibility):
        return stationary
    findings = replace(stationary.findings, duals=None, reduced_costs=None)
    message = "it stopped at a saddle point, which has better points beside it"
    if restarted.message:
        message += f", and from there {restarted.message}"
    certificate = Certificate("feasibility", findings.feasibility)
    return Judgement("feasible", certificate, stationary.answer, findings, message)


def _rejected(
    answer: Answer, residuals: list[Residual], findings: Findings | None = None
) -> Judgement:
    """The judgement of a claim that failed its check."""
    certificate = Certificate("rejected", residuals)
    message = f"it claimed '{answer.claim.value}', and the answer was {certificate}"
    return Judgement("inaccurate", certificate, answer, findings, message)


def relative_gap(judgement: Judgement, sign: float) -> float | None:
    """How far the objective may be from the best possible, as a share of its size."""
    findings, bound = judgement.findings, judgement.answer.bound
    if findings is None or judgement.status not in ("optimal", "feasible"):
        return None
    if judgement.certificate.verdict == "optimality":
        return judgement.certificate.residuals["gap"]
    if bound is None or not math.isfinite(bound):
        return None
    reached = sign * findings.evaluation.objective
    return max(reached - bound, 0.0) / max(
        abs(reached), TOLERANCE * findings.evaluation.objective_size
    )
