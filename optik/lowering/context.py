"""What the rewrites of one lowering share: the analysis of the problem, and the way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from optik.arrays import Vector
from optik.compiling.gathering import remembered_convexity
from optik.problem.answer import Answer
from optik.problem.convexity import Convexity
from optik.problem.features import Feature
from optik.problem.memo import Memo
from optik.problem.problem import Problem, Term
from optik.problem.scales import expected_sizes, implied_ranges, typical_size

Lift = Callable[[Answer], None]
"""The inverse of a rewrite: it edits an answer to the new problem into one to the old."""


class Context:
    """Facts about the original problem, whose columns keep their places until the last steps."""

    def __init__(
        self, problem: Problem, features: Feature, memo: Memo, guess: Vector | None
    ) -> None:
        self.original, self.features, self.memo = problem, features, memo
        self.guess = None if guess is None else problem.completed(guess)
        """A rough solution from an earlier attempt, which shows how large things are."""
        self.lifts: list[Lift] = []
        self.units: list[tuple[Vector, Vector]] = []
        """Columns that a rewrite knows the size of, and those sizes."""
        self.followers: list[tuple[Vector, Callable[[], Vector]]] = []
        """The same, for columns that need scaling only if the variables get it."""

    @cached_property
    def convexity(self) -> Convexity:
        """The push on each column."""
        return remembered_convexity(self.original, self.memo)

    @cached_property
    def ranges(self) -> tuple[Vector, Vector]:
        """The tightest bounds that are cheap to find, for the constants of big-M rows."""
        with np.errstate(all="ignore"):
            return implied_ranges(self.original)

    @cached_property
    def typical(self) -> float:
        """The size that the data suggests for a variable."""
        return typical_size(self.original)

    @cached_property
    def sizes(self) -> Vector:
        """The size that follows from that for every column."""
        return expected_sizes(self.original, self.typical)

    def recover_slopes(self, term: Term, multipliers: Callable[[Answer], Sequence[Vector]]) -> None:
        """On the way back, read a term's slopes off the multipliers on its result and arguments."""
        known = term.slots >= 0

        def lift(answer: Answer) -> None:
            if answer.slopes is None or answer.row_duals is None:
                return
            on_result, on_arguments = multipliers(answer)
            with np.errstate(all="ignore"):
                slopes = -on_arguments / term.groups.spread(on_result)
            answer.slopes[term.slots[known]] = np.where(np.isinf(slopes), np.nan, slopes)[known]

        self.lifts.append(lift)
