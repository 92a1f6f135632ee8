"""The envelope theorem: the optimum moves with a parameter as the Lagrangian does."""

from __future__ import annotations

import numpy as np

from optik.arrays import Vector
from optik.certificates.evaluation import ONE, Evaluation
from optik.certificates.optimality import Findings
from optik.compiling.gathering import with_convexity
from optik.diagnosis.system import rule_positions
from optik.errors import NoSolutionError
from optik.language.nodes import Node, ParameterNode
from optik.problem.answer import SOLVED, Answer
from optik.problem.draft import Draft
from optik.problem.maps import AffineMap
from optik.problem.memo import Memo
from optik.problem.problem import Problem
from optik.solving.runner import Subsolver
from optik.solving.settings import Settings

Seeds = list[tuple[Node, Vector]]


def parameter_derivative(
    findings: Findings, parameter: ParameterNode, subsolver: Subsolver
) -> Vector:
    """One backward pass through the model as written. Discrete choices are held as they are."""
    instance, statement = findings.evaluation.instance, findings.evaluation.statement
    evaluation, duals, slopes = findings.evaluation, findings.duals, findings.slopes
    seeds: Seeds = []
    if duals is None:
        held = _HeldChoices(evaluation)
        answer = held.solved(subsolver)
        assert answer.values is not None and answer.row_duals is not None
        evaluation = Evaluation(instance, answer.values[: statement.columns.count])
        duals, slopes = answer.row_duals[: statement.rows.count], answer.slopes
        seeds = held.seeds(answer.row_duals)
    seeds += [(statement.objective, statement.sign * ONE), (statement.body, -duals)]
    seeds += evaluation.edge_seeds
    tape = statement.tape
    with np.errstate(all="ignore"):
        if slopes is not None:
            missing = instance.slot_count - len(slopes)
            slopes = np.pad(slopes, (0, missing), constant_values=np.nan)
        tangents = evaluation.tangents(slopes)[0]
        costs = tape.by_column(
            tape.backward(seeds, evaluation.values, tangents), len(evaluation.point)
        )
        # What is left of the gradient is the multiplier of the bound on which a variable rests.
        costs = np.where(np.isfinite(evaluation.room(costs)) & ~statement.integer, costs, 0.0)
        seeds += [
            (statement.lower, np.maximum(costs, 0.0)),
            (statement.upper, np.minimum(costs, 0.0)),
        ]
        totals = tape.backward(seeds, evaluation.values, tangents, parameters=True)
    return statement.sign * totals.get(parameter, np.zeros(parameter.size)) + 0.0


class _HeldChoices:
    """The continuous problem that is left when integers, and which elements are zero, are fixed."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.instance = instance = evaluation.instance
        problem = instance.problem
        self.point = problem.completed(
            np.pad(evaluation.point, (0, problem.column_count - len(evaluation.point)))
        )
        self.draft, self.held = Draft(problem), problem.integer.copy()
        self.zeros: list[tuple[slice, Vector]] = []
        for term in problem.terms:
            if term.function.counts:
                zero = self._is_zero(term.argument)
                self.held[term.columns], self.point[term.columns] = True, ~zero
                rows = self.draft.add_rows([term.argument.take(zero)], 0.0, 0.0)
                self.zeros.append((rows, term.slots[zero]))
        if rules := problem.semicontinuous:
            self.off = self._is_zero(rules.argument)
            sides = np.where(self.off, 0.0, rules.minimum), np.where(self.off, 0.0, np.inf)
            self.rule_rows = self.draft.add_rows([rules.argument], *sides)

    def _is_zero(self, argument: AffineMap) -> Vector:
        size = abs(argument.matrix) @ np.abs(self.point) + np.abs(argument.offset)
        return np.asarray(np.abs(argument(self.point)) <= 1e-9 * size)

    def _problem(self) -> Problem:
        base, held, point = self.instance.problem, self.held, self.point
        problem = self.draft.finish(
            lower=np.where(held, point, base.lower),
            upper=np.where(held, point, base.upper),
            integer=np.zeros_like(held),
            terms=tuple(term for term in base.terms if not term.function.counts),
            semicontinuous=None,
            convex=True,
            start=point,
        )
        # A row of held columns alone could take any dual, and a small change does nothing to it.
        idle = abs(problem.matrix) @ (~held).astype(float) == 0
        problem = problem.changed(
            row_lower=np.where(idle, -np.inf, problem.row_lower),
            row_upper=np.where(idle, np.inf, problem.row_upper),
        )
        return with_convexity(problem, Memo())

    def solved(self, subsolver: Subsolver) -> Answer:
        """The same optimum again, now with duals."""
        problem, base = self._problem(), self.instance.problem
        reached, size = base.objective(self.point), np.abs(base.cost) @ np.abs(self.point)
        for answer in subsolver.answers(problem, Settings()):
            if (
                answer.claim in SOLVED
                and answer.row_duals is not None
                and answer.values is not None
            ):
                again = problem.objective(problem.completed(answer.values))
                if abs(again - reached) <= 1e-5 * size + 1e-9:
                    return answer
        raise NoSolutionError(
            "This solution has no derivatives, since no solver gave duals for it, even with its "
            "discrete choices fixed. Compare solves with optik.sweep."
        )

    def seeds(self, duals: Vector) -> Seeds:
        """The part of the Lagrangian that belongs to the rows added here."""
        statement, on_slots = self.instance.statement, np.zeros(self.instance.slot_count)
        for rows, slots in self.zeros:
            on_slots[slots] = duals[rows]
        seeds = [(node.children[0], -on_slots[span]) for node, span in self.instance.slots.items()]
        if self.instance.problem.semicontinuous:
            on_rules, on_minima = np.zeros((2, statement.rules.count))
            positions = rule_positions(self.instance)
            on_rules[positions] = duals[self.rule_rows]
            on_minima[positions] = np.where(self.off, 0.0, duals[self.rule_rows])
            seeds += [(statement.rule_body, -on_rules), (statement.rule_minimum, on_minima)]
        return seeds
