"""`Instance`: a frozen model with values for its parameters, beside what it compiles to."""

from __future__ import annotations

from optik.arrays import Vector
from optik.language.nodes import Apply, ParameterNode
from optik.language.statement import Statement
from optik.problem.features import Obstacle
from optik.problem.problem import Problem


class Instance:
    """The problem's first columns are the statement's variables, and its rows are the statement's.

    The properties are all that a certificate needs of the problem for an accurate answer.
    """

    compiled = True

    def __init__(
        self,
        statement: Statement,
        parameters: dict[ParameterNode, Vector],
        problem: Problem,
        slots: dict[Apply, slice],
        results: dict[Apply, slice],
    ) -> None:
        self.statement, self.parameters, self.problem = statement, parameters, problem
        self.slots = slots
        """For each nonlinear node, where its arguments are among the slots of the terms."""
        self.results = results
        """For each nonlinear node, its columns in the problem."""

    def starting_at(self, start: Vector) -> Instance:
        """The same instance with another start, which has a value or NaN for every column."""
        problem = self.problem.changed(start=start)
        return Instance(self.statement, self.parameters, problem, self.slots, self.results)

    @property
    def bounds(self) -> tuple[Vector, Vector]:
        """The lower and the upper bounds of the variables."""
        count = self.statement.columns.count
        return self.problem.lower[:count], self.problem.upper[:count]

    @property
    def offset(self) -> float:
        """The constant in the minimised objective."""
        return self.problem.offset

    @property
    def convex(self) -> bool:
        """Whether the model is convex once its discrete choices are made."""
        return self.problem.convex

    @property
    def slot_count(self) -> int:
        """The number of slots."""
        return max((span.stop for span in self.slots.values()), default=0)

    def text_of_slot(self, slot: int) -> str:
        """The subexpression, as the user wrote it, that a slot belongs to."""
        texts = (node.text for node, span in self.slots.items() if span.start <= slot < span.stop)
        return f"'{next(texts)}'" if slot >= 0 else "a quadratic"

    def described(self, obstacle: Obstacle) -> str:
        """An obstacle in the user's labels."""
        text, columns = str(obstacle), self.statement.columns
        if "{term}" in text:
            text = text.replace("{term}", self.text_of_slot(obstacle.slot))
        known = 0 <= obstacle.column < columns.count
        return text.replace("{column}", columns.name(obstacle.column) if known else "each variable")
