"""`Solution`: a checked answer, read in the user's labels."""

from __future__ import annotations

import html
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optik.arrays import Vector
from optik.certificates.judging import WITH_VALUES, Judgement, relative_gap
from optik.certificates.optimality import Findings
from optik.errors import ModelError, NoSolutionError
from optik.language.constraints import Constraint
from optik.language.dimensions import labelled
from optik.language.instance import Instance
from optik.language.nodes import Node, VariableNode
from optik.language.operands import Operand
from optik.language.tape import Tape
from optik.language.variables import Parameter, Variable
from optik.solving.runner import Subsolver
from optik.wording import suggestion

if TYPE_CHECKING:
    from optik.diagnosis.conflicts import Conflict
    from optik.diagnosis.ranging import Optimum


class Solution:
    """The outcome of one solve. Later changes to the model or its parameters do not affect it.

    Attributes:
        status: optimal, locally_optimal, feasible, infeasible, unbounded, inaccurate or failed.
        certificate: What optik verified itself.
        solver: The one that gave this answer.
        seconds: The time taken to lower, solve and certify.

    Examples:
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> cap = m.require("cap", 2 * x <= 8)
        >>> m.maximize(3 * x)
        >>> s = m.solve()
        >>> s.status, s[x], s[2 * x + 1]
        ('optimal', 4.0, 9.0)
    """

    def __init__(
        self, instance: Instance, judgement: Judgement, solver: str, seconds: float
    ) -> None:
        self._instance, self._judgement = instance, judgement
        self.status = judgement.status
        self.certificate = judgement.certificate
        self.solver = solver
        self.seconds = seconds

    @property
    def has_values(self) -> bool:
        """Whether there is a verified feasible point to read."""
        return self.status in WITH_VALUES

    @property
    def objective(self) -> float | None:
        """The objective, computed from the model as written; None without a feasible point."""
        return self._findings().evaluation.objective if self.has_values else None

    @property
    def bound(self) -> float | None:
        """The best objective that could be possible, where that is known."""
        if self.certificate.verdict == "optimality":
            return self.objective
        bound = self._judgement.answer.bound
        if bound is None or not np.isfinite(bound) or self.status == "inaccurate":
            return None
        return self._instance.statement.sign * float(bound)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to `bound`, relative to the objective, where known."""
        return relative_gap(self._judgement, self._instance.statement.sign)

    @property
    def message(self) -> str:
        """Why the status is not better, if there is something to say."""
        if self.status == "unbounded" and not self._judgement.message:
            from optik.diagnosis.unboundedness import running_away

            return running_away(self._instance, self._judgement.ray, Subsolver())
        return self._judgement.message

    @cached_property
    def conflict(self) -> Conflict | None:
        """If infeasible, an irreducible set of constraints at fault, found on first use."""
        return self._conflict_within(None) if self.status == "infeasible" else None

    def _conflict_within(self, time_limit: float | None) -> Conflict:
        from optik.diagnosis.conflicts import find_conflict

        ray = self._judgement.ray
        return find_conflict(self._instance, ray, Subsolver, self.seconds, time_limit)

    @property
    def iterations(self) -> int | None:
        """The solver's own count of iterations or nodes, if it gave one."""
        return self._judgement.answer.iterations

    @property
    def history(self) -> pd.DataFrame:
        """A row per iteration, from optik's own algorithms; empty for other solvers."""
        table = pd.DataFrame(dict(self._judgement.answer.history or {})).rename_axis("iteration")
        for name in table.columns.intersection(["objective", "bound"]):
            table[name] = self._instance.statement.sign * table[name]
        return table

    def __getitem__(self, expression: Any) -> Any:
        """The value of an expression, or of a variable by name: float, Series or DataFrame."""
        if isinstance(expression, str):
            expression = self._part(expression)
        if not isinstance(expression, Operand):
            raise ModelError(
                f"A solution has values for variables and expressions, not for {expression!r}. "
                "For a constraint, use solution.dual or solution.slack."
            )
        return labelled(self._evaluated(expression._node), expression._axes, expression._text)

    def dual(self, constraint: Constraint | str) -> Any:
        """The derivative of the objective by the constraint's right-hand side.

        Args:
            constraint: What `Model.require` returned, or its name.

        Returns:
            A float, Series or DataFrame, with the same sign from every solver.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.solve().dual(cap)
            1.5
        """
        constraint, span = self._rows(constraint)
        duals = self._with_duals().duals
        assert duals is not None
        sign = self._instance.statement.sign
        return labelled(sign * duals[span] + 0.0, constraint._axes, constraint.name)

    def slack(self, constraint: Constraint | str) -> Any:
        """How far each row is from its nearest side; zero where it binds.

        Args:
            constraint: What `Model.require` returned, or its name.

        Returns:
            A float, Series or DataFrame.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.solve().slack(cap)
            0.0
        """
        constraint, span = self._rows(constraint)
        evaluation = self._findings().evaluation
        room = np.minimum(evaluation.above[span], evaluation.below[span])
        return labelled(np.maximum(room, 0.0), constraint._axes, constraint.name)

    def reduced_cost(self, variable: Any) -> Any:
        """The derivative of the objective by the bound at which each element rests.

        Args:
            variable: A variable or its name.

        Returns:
            A float, Series or DataFrame, which is zero between the bounds.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> m.minimize(5 * x)
            >>> m.solve().reduced_cost(x)
            5.0
        """
        statement, costs = self._instance.statement, self._with_duals().reduced_costs
        variable = self._variable(variable)
        assert costs is not None
        own = statement.sign * costs[statement.columns.spans[variable]] + 0.0
        return labelled(own, variable._axes, variable._text)

    def cost_ranges(self, variable: Any) -> pd.DataFrame:
        """For an LP, how far each cost of a variable may move before the solution changes.

        Args:
            variable: A variable or its name.

        Returns:
            A row per element: its `cost`, `low`, `high`, and whether the range is the `widest`.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.solve().cost_ranges(x)[["low", "high"]].values.tolist()
            [[0.0, inf]]
        """
        from optik.diagnosis.sensitivity import cost_ranges

        return cost_ranges(self._instance.statement, self._optimum(), self._variable(variable))

    def rhs_ranges(self, constraint: Constraint | str) -> pd.DataFrame:
        """For an LP, how far each right-hand side may move before the duals change.

        Args:
            constraint: What `Model.require` returned, or its name.

        Returns:
            A row per element: its `rhs`, `low`, `high`, and whether the range is the `widest`.

        Examples:
            >>> m = ok.Model()
            >>> x = m.variable("x", lower=0)
            >>> cap = m.require("cap", 2 * x <= 8)
            >>> m.maximize(3 * x)
            >>> m.solve().rhs_ranges(cap)[["low", "high"]].values.tolist()
            [[0.0, inf]]
        """
        from optik.diagnosis.sensitivity import rhs_ranges

        constraint = self._rows(constraint)[0]
        return rhs_ranges(self._instance.statement, self._optimum(), constraint)

    def derivative(self, parameter: Any) -> Any:
        """The derivative of the optimal objective by each element of a parameter.

        Args:
            parameter: A parameter or its name.

        Returns:
            A float, Series or DataFrame. Discrete choices are held as they are.

        Examples:
            >>> m = ok.Model()
            >>> m.minimize(m.parameter("price", 3) * m.variable("x", lower=2))
            >>> m.solve().derivative("price")
            2.0
        """
        from optik.diagnosis.envelope import parameter_derivative

        parameter = self._part(parameter) if isinstance(parameter, str) else parameter
        if not isinstance(parameter, Parameter) or parameter._node not in self._instance.parameters:
            raise ModelError(
                f"{parameter!r} is not a parameter of the model that was solved. For a right-hand "
                "side use solution.dual, and for a bound solution.reduced_cost."
            )
        findings = self._at_optimum("derivatives")
        values = parameter_derivative(findings, parameter._node, Subsolver(local=True))
        return labelled(values, parameter._axes, parameter.name)

    def _at_optimum(self, wanted: str) -> Findings:
        if self.status == "feasible":
            raise NoSolutionError(
                f"This solution has no {wanted}: the solve stopped short of an optimum."
            )
        return self._findings()

    def _optimum(self) -> Optimum:
        from optik.diagnosis.ranging import Optimum
        from optik.diagnosis.sensitivity import require_linear

        require_linear(self._instance.problem)
        point, duals = self._at_optimum("ranges").evaluation.point, self._with_duals().duals
        assert duals is not None
        return Optimum(self._instance.problem, point, duals, Subsolver())

    def _variable(self, variable: Any) -> Variable:
        found = self._part(variable) if isinstance(variable, str) else variable
        if not isinstance(found, Variable) or found not in self._instance.statement.columns.spans:
            raise ModelError(f"{found!r} is not a variable of the model that was solved.")
        return found

    def _findings(self) -> Findings:
        if not self.has_values or self._judgement.findings is None:
            raise NoSolutionError(f"This solution has no values: {self._explanation()}.")
        return self._judgement.findings

    def _with_duals(self) -> Findings:
        findings = self._findings()
        if findings.duals is not None:
            return findings
        if self._instance.problem.is_discrete:
            reason = "the model has discrete choices. Fix them and solve again for duals"
        elif self.status == "feasible":
            reason = "the solve stopped short of an optimum"
        else:
            reason = f"{self.solver} gave none for this model. Try another solver"
        raise NoSolutionError(f"This solution has no duals, because {reason}.")

    def _explanation(self) -> str:
        if self.status == "infeasible":
            return f"the model is infeasible. {self.message or 'See solution.conflict'}"
        if self.status == "unbounded":
            return f"the model is unbounded. {self.message}"
        return f"with {self.solver}, {self.message}"

    def _part(self, name: str) -> Any:
        parts = self._instance.statement.parts
        if name not in parts:
            raise ModelError(f"The model that was solved has no '{name}'.{suggestion(name, parts)}")
        return parts[name]

    def _rows(self, constraint: Constraint | str) -> tuple[Constraint, slice]:
        found = self._part(constraint) if isinstance(constraint, str) else constraint
        statement = self._instance.statement
        if isinstance(found, Constraint) and found._minimum is not None:
            raise NoSolutionError(
                f"'{found.name}' is a zero-or-at-least rule, which has no dual or slack."
            )
        if not isinstance(found, Constraint) or found not in statement.rows.spans:
            raise ModelError(
                f"'{found!r}' is not a constraint of the model that was solved. Pass what "
                "Model.require returned, or its name."
            )
        return found, statement.rows.spans[found]

    def _evaluated(self, node: Node) -> Vector:
        evaluation, statement = self._findings().evaluation, self._instance.statement
        if node in evaluation.values:
            return evaluation.values[node]
        if node.source is not None and node.source.owner is not statement.owner:
            raise ModelError(
                f"'{node.source.name}' belongs to another model, '{node.source.owner.name}', so "
                "this solution has no value for it."
            )
        tape, parameters = Tape([node]), self._instance.parameters
        for leaf in (*tape.variables, *tape.parameters):
            known = (
                leaf.span.stop <= len(evaluation.point)
                if isinstance(leaf, VariableNode)
                else leaf in parameters
            )
            if not known:
                raise NoSolutionError(f"'{leaf.name}' was added after this solve. Solve again.")
        return tape.forward(evaluation.point, parameters)[0][node]

    def __repr__(self) -> str:
        if not self.has_values:
            return (
                f"{self.status} ({self.solver}; {self.certificate.verdict}): {self._explanation()}"
            )
        gap = f", gap {self.gap:.2%}" if self.status == "feasible" and self.gap is not None else ""
        checked = f"({self.solver}; {self.certificate})"
        return f"{self.status}: objective {self.objective:.10g}{gap} {checked}"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"
