"""`Path`: the solution of a model for every value of one parameter."""

from __future__ import annotations

import html
import math
import time
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from optik.arrays import Indices, Vector
from optik.certificates.judging import crossed_bounds
from optik.errors import DataError, ModelError
from optik.language.dimensions import element_name, product_index
from optik.language.nodes import Concatenate, VariableNode
from optik.language.operands import Operand
from optik.language.tape import Tape
from optik.lowering.chain import Lowered
from optik.paths.changes import changes
from optik.paths.parametric import ParametricModel
from optik.paths.piecewise import MERITS, NEAR, Piece, PiecewiseSolution
from optik.paths.plotting import draw
from optik.paths.segments import Family, Segment
from optik.plotting import drawn
from optik.problem.answer import Answer, Claim
from optik.problem.function import finite_or_zero
from optik.solution import Solution
from optik.solving.evidence import judged
from optik.solving.runner import Runner
from optik.solving.settings import Settings
from optik.wording import counted, suggestion


class Path:
    """What `Model.trace` returns. Later changes to the model or its parameters do not affect it.

    Attributes:
        low: The lower end of the range that was traced.
        high: Its upper end.
        solver: The one that traced it.
        seconds: The time taken to compile and trace.

    Examples:
        >>> m = ok.Model()
        >>> x, t = m.variable("x", lower=0, upper=1), m.parameter("t", 0)
        >>> m.minimize((x - t) ** 2)
        >>> path = m.trace(t, 0, 2)
        >>> path.status, len(path.pieces)
        ('optimal', 2)
    """

    def __init__(
        self,
        parametric: ParametricModel,
        family: Family,
        runner: Runner,
        segments: Sequence[Segment],
        seconds: float,
    ) -> None:
        self._parametric, self._runner, self._piecewise = (
            parametric,
            runner,
            PiecewiseSolution(parametric, family, segments),
        )
        self.low, self.high = parametric.low, parametric.high
        self.solver = runner.name
        self.seconds = seconds

    @property
    def status(self) -> str:
        """optimal if the whole range is settled and some of it has an optimum.

        It is feasible if there are values but a limit left a gap or a part unexplored, and failed
        if it left no values. Otherwise no value has an optimum: infeasible, or unbounded if any is.
        """
        found = set(self._piecewise.statuses)
        if found & {"feasible", "failed"}:
            return "feasible" if found & {"optimal", "feasible"} else "failed"
        return max(found, key=MERITS.__getitem__)

    @property
    def message(self) -> str:
        """Why some of the range is not settled, if there is something to say."""
        return "; ".join(
            dict.fromkeys(own.message for own in self._piecewise.segments if own.message)
        )

    @property
    def is_discrete(self) -> bool:
        """Whether the model has discrete choices, so that its objective may jump too."""
        return self._parametric.base.problem.is_discrete

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The intervals between breakpoints, in rising order, each with its status."""
        return self._piecewise.pieces

    @property
    def breakpoints(self) -> Vector:
        """The values at which the solution bends, jumps or changes its status, in rising order."""
        return np.unique([piece.low for piece in self.pieces[1:]])

    @property
    def table(self) -> pd.DataFrame:
        """A row per piece. `jump`, `enters` and `leaves` say what happens at its low end."""
        return self._table.copy()

    def at(self, value: float, *, piece: int | None = None) -> Solution:
        """The solution at one value, read off the path and then certified like any other.

        Where the solution jumps, both sides are optimal, and the upper one is given. In a discrete
        model the objective may jump too; then the better is given.

        Args:
            value: A finite number within the range.
            piece: The number of the piece to read it from, to get the other side of a jump.

        Returns:
            The solution.

        Examples:
            >>> m = ok.Model()
            >>> x, t = m.variable("x", lower=0, upper=1), m.parameter("t", 0)
            >>> m.minimize((x - t) ** 2)
            >>> path = m.trace(t, 0, 2)
            >>> path.at(0.25)[x]
            0.25
        """
        began, parametric, runner = time.monotonic(), self._parametric, self._runner
        at, numbers = self._located(value, piece)
        if len(at) != 1 or np.ndim(value) or np.isinf(at[0]):
            raise DataError(
                f"Path.at takes one finite number, not {value!r}. Path.values takes many, and "
                "gives the limit at an infinite end."
            )
        segment, value = self._piecewise.segments[numbers[0]], float(at[0])
        instance = parametric.instance(value)
        if segment.values is not None and crossed_bounds(instance) is not None:
            # Two bounds meet at this end, and rounding has crossed them. Step just inside.
            value += math.copysign(1e-14 * value, (segment.high - value) - (value - segment.low))
            instance = parametric.instance(value)
        lowered = parametric.lowered(instance, runner.backend.accepts(parametric.base.problem))
        judgement = crossed_bounds(instance) or judged(
            instance, _answer(segment, value, lowered), runner.backend, lowered, Settings()
        )
        return Solution(instance, judgement, self.solver, time.monotonic() - began)

    def values(self, expression: Any, at: Any, *, piece: Any = None) -> Any:
        """An expression at many values of the parameter, with no certificates.

        Args:
            expression: An expression, or a variable's name.
            at: The values.
            piece: As for `Path.at`, once or for each value.

        Returns:
            A row for each value, which is NaN where there is no optimum: a Series for a scalar
            expression, and otherwise a DataFrame with a column for each element.

        Examples:
            >>> m = ok.Model()
            >>> x, t = m.variable("x", lower=0, upper=1), m.parameter("t", 0)
            >>> m.minimize((x - t) ** 2)
            >>> path = m.trace(t, 0, 2)
            >>> path.values(x, [0.5, 2]).tolist()
            [0.5, 1.0]
        """
        operand, (at, numbers) = self._operand(expression), self._located(at, piece)
        return self._labelled(
            operand, at, numbers, pd.Index(at, name=self._parametric.parameter.name)
        )

    def ends(self, expression: Any) -> tuple[Any, Any]:
        """An expression at the ends of every piece.

        Args:
            expression: An expression, or a variable's name.

        Returns:
            Its values at the low ends and at the high ends, as `values` gives them. At an infinite
            end it is the limit, which is infinite for whatever keeps on moving.

        Examples:
            >>> m = ok.Model()
            >>> x, t = m.variable("x", lower=0, upper=1), m.parameter("t", 0)
            >>> m.minimize((x - t) ** 2)
            >>> path = m.trace(t, 0, 2)
            >>> path.ends(x)[0].tolist()
            [0.0, 1.0]
        """
        operand, index = self._operand(expression), pd.RangeIndex(len(self.pieces), name="piece")
        lows, highs = (
            self._labelled(operand, np.array([piece[side] for piece in self.pieces]), own, index)
            for side, own in enumerate(self._piecewise.spans)
        )
        return lows, highs

    def plot(self, expression: Any = None) -> Any:
        """Draw an expression above and the objective below.

        Args:
            expression: By default, all the variables.

        Returns:
            A Matplotlib figure.
        """
        columns = self._parametric.statement.columns
        if expression is None:
            node = Concatenate([variable._node for variable in columns.parts])
            return drawn(
                lambda figure: draw(figure, self._piecewise, node, columns.name, "variables")
            )
        own = self._operand(expression)
        namer = partial(element_name, own._text, own._axes)
        return drawn(lambda figure: draw(figure, self._piecewise, own._node, namer, own._text))

    @cached_property
    def _table(self) -> pd.DataFrame:
        table = pd.DataFrame(list(self.pieces)).rename_axis("piece")
        gaps, objective = table.pop("gap"), self._parametric.statement.objective
        ends = self.ends(Operand(objective, (), "objective"))
        table["objective_low"], table["objective_high"] = ends
        table["jump"] = self._piecewise.jumps
        table["enters"], table["leaves"] = changes(self._piecewise)
        return table.assign(gap=gaps) if gaps.any() else table

    def _located(self, at: Any, piece: Any) -> tuple[Vector, Indices]:
        name = self._parametric.parameter.name
        values = np.atleast_1d(at)
        if values.ndim != 1 or values.dtype.kind not in "iuf":
            raise DataError(f"The values of '{name}' must be numbers, not {at!r}.")
        values, low, high = values.astype(float), np.array(self.low), np.array(self.high)
        if piece is not None:
            piece, count = np.asarray(piece), len(self.pieces)
            fits = piece.dtype.kind in "iu" and piece.shape in ((), values.shape)
            if not (fits and ((piece >= -count) & (piece < count)).all()):
                raise DataError(f"piece must be from 0 to {count - 1}, once or for each value.")
            low, high = np.array([own[:2] for own in self.pieces])[piece].T
        margin = NEAR * np.abs(finite_or_zero(values))
        outside = ~((values + margin >= low) & (values - margin <= high))
        if outside.any():
            value, low, high = (own[outside][0] for own in np.broadcast_arrays(values, low, high))
            whose = "the range that was traced" if piece is None else "its piece"
            raise DataError(
                f"{name} = {value:.10g} is outside {whose}, from {low:.10g} to {high:.10g}."
            )
        values = np.clip(values, low, high)
        return values, self._piecewise.locate(values, piece)

    def _operand(self, expression: Any) -> Operand:
        statement = self._parametric.statement
        if isinstance(expression, str):
            known = {own.name: own for own in (*statement.columns.parts, *statement.parameters)}
            if expression not in known:
                hint = suggestion(expression, known)
                raise ModelError(f"The model that was traced has no variable '{expression}'.{hint}")
            expression = known[expression]
        if not isinstance(expression, Operand):
            raise ModelError(f"A path gives a variable or an expression, not {expression!r}.")
        tape = Tape([expression._node])
        for leaf in (*tape.variables, *tape.parameters):
            if isinstance(leaf, VariableNode):
                present = leaf.span.stop <= statement.columns.count
            else:
                present = leaf in self._parametric.others
            if leaf.owner is not statement.owner or not present:
                raise ModelError(f"'{leaf.name}' was not part of the model that was traced.")
        return expression

    def _labelled(self, operand: Operand, at: Vector, numbers: Indices, index: pd.Index) -> Any:
        table = self._piecewise.read(operand._node, at, numbers)
        if not operand._axes:
            return pd.Series(table[:, 0], index, name=operand._text)
        return pd.DataFrame(table, index, product_index(operand._axes), copy=False)

    def __repr__(self) -> str:
        others = [
            f"{piece.status} from {piece.low:.6g} to {piece.high:.6g}"
            for piece in self.pieces
            if piece.status not in ("optimal", "feasible", self.status)
        ]
        span = f"{self._parametric.parameter.name} from {self.low:.6g} to {self.high:.6g}"
        notes = "; ".join(filter(None, [self.solver, *others[:3], self.message]))
        return f"{self.status}: {counted(len(self.pieces), 'piece')} for {span} ({notes})"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>{self._table.to_html(max_rows=20)}"


def _answer(segment: Segment, value: float, lowered: Lowered) -> Answer:
    """What a backend would have answered at this value, lifted to the model's own columns."""
    answer, problem = Answer(segment.claim, message=segment.message), lowered.problem
    if segment.claim is Claim.INFEASIBLE:
        answer.row_duals = segment.ray
    elif segment.values is not None:
        answer.values, answer.ray = segment.values(value), segment.ray
        answer.row_duals = None if segment.row_duals is None else segment.row_duals(value)
        if problem.is_discrete:
            answer.bound = problem.objective(answer.values) - segment.gap
    return lowered.lift(answer)
