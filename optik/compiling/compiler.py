"""`Compiler`: a statement and the values of its parameters in, a `Problem` out."""

from __future__ import annotations

import math

import numpy as np

from optik.arrays import Sparse, Vector
from optik.compiling.forms import Forms
from optik.compiling.gathering import with_convexity
from optik.errors import DataError
from optik.language.instance import Instance
from optik.language.nodes import ParameterNode
from optik.language.statement import Statement
from optik.problem.memo import Memo
from optik.problem.problem import Problem, SemiContinuous


class Compiler:
    """Compiles one statement, again and again, sharing every array that has not changed."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._forms = Forms(statement.roots, statement.columns.count)
        self._memo = Memo()
        self._last: Instance | None = None
        self._integer = self._padded(statement.integer, False)
        self._start = None if statement.start is None else self._padded(statement.start, np.nan)

    def compile(self, parameters: dict[ParameterNode, Vector] | None = None) -> Instance:
        """The problem for these values of the parameters, by default the current ones."""
        parameters = self.statement.current_parameters() if parameters is None else parameters
        last = self._last
        if last and all(values is last.parameters[node] for node, values in parameters.items()):
            return last
        self._last = None
        self._forms.update(parameters)
        problem = with_convexity(self._problem(), self._memo)
        self._last = Instance(
            self.statement, parameters, problem, self._forms.slots, self._forms.columns
        )
        return self._last

    def _problem(self) -> Problem:
        statement, forms, memo = self.statement, self._forms, self._memo
        objective, body = forms.affine(statement.objective), forms.affine(statement.body)
        lower, upper = forms.numbers(statement.lower), forms.numbers(statement.upper)
        matrix = forms.matrix(statement.body)
        memo.get("matrix", (matrix,), lambda: self._check_matrix(matrix))
        row_lower, row_upper = memo.get("sides", (body.offset,), lambda: self._sides(body.offset))
        return Problem(
            cost=memo.get("cost", (objective.columns, objective.values), self._cost),
            lower=memo.get("lower", (lower,), lambda: self._padded(lower, -np.inf)),
            upper=memo.get("upper", (upper,), lambda: self._padded(upper, np.inf)),
            integer=self._integer,
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            offset=0.0 if objective.offset is None else statement.sign * float(objective.offset[0]),
            terms=forms.terms(),
            semicontinuous=self._semicontinuous(),
            start=self._start,
        )

    def _padded(self, values: Vector, fill: float) -> Vector:
        extra = self._forms.column_count - len(values)
        if not extra:
            return np.ascontiguousarray(values)
        return np.concatenate([values, np.full(extra, fill, dtype=values.dtype)])

    def _cost(self) -> Vector:
        form = self._forms.affine(self.statement.objective)
        cost = np.bincount(form.columns, form.values, self._forms.column_count)
        if not math.isfinite(cost.sum()):
            raise _overflow("The objective")
        return cost.astype(float, copy=False) if self.statement.sign > 0 else 0.0 - cost

    def _sides(self, offset: Vector | None) -> tuple[Vector, Vector]:
        statement = self.statement
        if offset is None:
            return statement.row_lower, statement.row_upper
        if np.count_nonzero(np.isfinite(offset)) < len(offset):
            raise _overflow(statement.rows.name(int(np.argmax(np.abs(offset)))))
        return statement.row_lower - offset, statement.row_upper - offset

    def _check_matrix(self, matrix: Sparse) -> None:
        if not math.isfinite(matrix.data.sum()):
            entry = np.argmax(np.abs(matrix.data))
            row = np.searchsorted(matrix.indptr, entry, side="right") - 1
            raise _overflow(self.statement.rows.name(int(row)))

    def _semicontinuous(self) -> SemiContinuous | None:
        statement = self.statement
        if not statement.rules.count:
            return None
        minimum = self._forms.numbers(statement.rule_minimum)
        if (minimum <= 0).any():
            return self._with_vacuous_rules(minimum)
        return SemiContinuous(self._forms.map(statement.rule_body), minimum)

    def _with_vacuous_rules(self, minimum: Vector) -> SemiContinuous | None:
        """A least value of zero only says "not negative", which a lower bound usually does too."""
        statement, forms = self.statement, self._forms
        if (minimum < 0).any():
            name = statement.rules.name(int(np.argmin(minimum)))
            raise DataError(f"The least value of {name} is negative. Make it zero or more.")
        argument = forms.map(statement.rule_body)
        lower = self._padded(forms.numbers(statement.lower), -np.inf)
        upper = self._padded(forms.numbers(statement.upper), np.inf)
        needed = (minimum > 0) | (argument.interval(lower, upper)[0] < 0)
        return SemiContinuous(argument.take(needed), minimum[needed]) if needed.any() else None


def _overflow(subject: str) -> DataError:
    return DataError(f"{subject} has a coefficient too large to represent. Rescale the data.")
