"""`Steering`: moving one model from goal to goal, and keeping an objective of the user's own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import optik as ok

from ..algebra import MeanRisk
from ..data.goals import LEAST_RISK, MOST_RETURN, OWN_OBJECTIVE, Goal


class Steering:
    """The `goal` that the model of an algebra was last given, and the `target` row of that goal."""

    def __init__(self, algebra: MeanRisk) -> None:
        self.model, self.algebra = algebra.model, algebra
        self.goal = OWN_OBJECTIVE
        self.target: ok.Constraint | None = None
        self._objective: ok.Expression | None = None
        self.aim(LEAST_RISK)

    @property
    def has_own_objective(self) -> bool:
        """Whether the user has replaced the goal's objective."""
        return self.model.objective is not self._objective

    def aim(self, goal: Goal) -> None:
        """Point the model at a goal, editing it no more than that takes."""
        same = (goal.kind, goal.skewness) == (self.goal.kind, self.goal.skewness)
        if not same or self.has_own_objective:
            if self.target is not None and self.target in self.model.constraints.values():
                self.model.remove(self.target)
            self.target = self.algebra.pursue(goal)
            self._objective = None if goal == OWN_OBJECTIVE else self.model.objective
        elif goal.kind not in (LEAST_RISK.kind, MOST_RETURN.kind):
            self.algebra.number(goal)
        self.goal = goal

    @contextmanager
    def aiming(self, goal: Goal) -> Iterator[ok.Model]:
        """Point the model at a goal for a while, and then put it back as it was."""
        before = OWN_OBJECTIVE if self.has_own_objective else self.goal
        objective, sense = self.model.objective, self.model.sense
        self.aim(goal)
        try:
            yield self.model
        finally:
            self.aim(before)
            if before == OWN_OBJECTIVE:
                getattr(self.model, sense)(objective)
