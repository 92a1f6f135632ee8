"""Scoring the units: choosing the method, spreading the work and showing its progress."""

from __future__ import annotations

import copy
import time
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optik import Model, UnsupportedError
from optik.extend import (
    CHOOSERS,
    Batch,
    BatchSolution,
    Indices,
    Interruptible,
    Lost,
    Settings,
    Vector,
    progress_bar,
    settings_for,
    spread,
)

from ..algebra import DATA, RIVALS, Form, declare, set_returns, table_model
from ..data import Units
from . import envelopment_simplex
from .row_generation import by_row_generation
from .thinning import thinned
from .unit_by_unit import UnitModels

# Scores this close are the same score, and one this close to 1 is 1.
TIE = 1e-7
# On a steep facet the intercept and the outputs are huge terms that cancel, so they count little.
CANCELLING = 1e-4
# Units to a task, so that each takes a fraction of a second: by pivoting, and by a backend.
PIVOTED_PER_TASK, SOLVED_PER_TASK = 2000, 500

Pool = tuple[int | None, Any]
"""A number of local workers, or a Dask client."""


class Effort:
    """Who does the work, and for how long. The clock starts when it is made."""

    def __init__(
        self, solver: str, time_limit: float | None, progress: bool, pool: Pool = (None, None)
    ) -> None:
        self.pivots = solver in (*CHOOSERS, envelopment_simplex.NAME)
        """Whether the envelopment simplex goes first."""
        if not self.pivots:
            Batch.load(solver)
        self.solver, self.time_limit, self.progress = solver, time_limit, progress
        self.workers, self.client = pool
        self.backend = "reference" if solver == envelopment_simplex.NAME else solver
        """The solver for whatever is not pivoted."""
        self.settings = settings_for(time_limit)
        self.ends = time.time() + self.settings.remaining()
        """The deadline by the wall clock, since machines share no other."""

    def again(self, solver: str | None = None) -> Effort:
        """The same means with the time limit renewed, for a table that is asked for later."""
        return Effort(solver or self.solver, self.time_limit, progress=self.progress)


def deadline_at(ends: float) -> Settings:
    """Settings that stop at a time by the wall clock."""
    return Settings(deadline=time.monotonic() + ends - time.time())


class _Job(NamedTuple):
    """What a worker needs."""

    batch: Batch
    models: UnitModels | None
    starts: Vector | None
    solver: str
    pivots: bool
    strict: bool
    ends: float


def _work(job: _Job, members: Indices) -> BatchSolution:
    batch, solver, settings = job.batch, job.solver, deadline_at(job.ends)
    if settings.should_stop():
        return batch.unanswered(members)
    if job.models is not None:
        return job.models.solve(batch, members, solver, settings, strict=job.strict)
    if not job.pivots:
        return by_row_generation(batch, members, solver, settings, strict=job.strict)
    answers = envelopment_simplex.pivoted(batch, members, settings, job.starts)
    for fallback in dict.fromkeys([solver, "reference"]):
        left = answers.unsettled
        if not left.any() or settings.should_stop():
            break
        rest = by_row_generation(
            batch, answers.members[left], fallback, settings, strict=job.strict
        )
        answers = batch.completed(members, [answers.take(~left), rest])
        if job.strict and (rest.status == "infeasible").any():
            break
    return answers


def solve_batch(
    batch: Batch,
    members: Indices,
    effort: Effort,
    *,
    models: UnitModels | None = None,
    starts: Vector | None = None,
    strict: bool = False,
    title: str = "Scoring",
) -> BatchSolution:
    """An answer for each member. If `strict`, the first that is infeasible ends the work."""
    size = PIVOTED_PER_TASK if effort.pivots and models is None else SOLVED_PER_TASK
    if effort.workers is not None or effort.client is not None:
        size = min(size, max(len(members) // 8, 50))
    tasks = [members[first : first + size] for first in range(0, len(members), size)]
    bar = progress_bar(len(members), title, shown=effort.progress, unit=" units")
    with Interruptible(), bar:
        if models is None:
            batch = thinned(batch, members, effort.settings)
        job = _Job(batch, models, starts, effort.backend, effort.pivots, strict, effort.ends)
        parts = []
        for position, part in spread(_work, job, tasks, effort.workers, effort.client):
            if isinstance(part, Lost):
                part = batch.unanswered(tasks[position], part.reason)
            parts.append(part)
            bar.update(len(part.members))
            if strict and (part.status == "infeasible").any():
                break
    return batch.completed(members, parts)


class Study:
    """The units, the form of their LP, and a model that holds the user's rules and no more."""

    def __init__(self, rules: Model, units: Units, form: Form) -> None:
        self.rules, self.units, self.form = rules, units, form

    @cached_property
    def obstacle(self) -> str | None:
        """Why the units cannot be solved together, rules and all, or None if they can."""
        return Batch.obstacle(self.rules, DATA)

    def require_fit(self, solver: str) -> None:
        """Refuse the envelopment simplex, if it is named, for rules that it cannot follow."""
        if solver == envelopment_simplex.NAME and self.obstacle:
            raise UnsupportedError(f"{solver} cannot take this model: {self.obstacle}.")

    @cached_property
    def model(self) -> Model:
        """The algebra, with the rules if a batch can take them."""
        study = self.without_rules() if self.obstacle else self
        return table_model(study.rules, self.units, self.form)

    def batch(self, *, leave_out: bool = False) -> Batch:
        """The LPs of all the units, by that model."""
        sides = np.split(self.units.values, [len(self.units.inputs)], axis=1)
        return Batch(
            self.model,
            dict(zip(DATA, sides, strict=True)),
            paired="frontier",
            own="normalisation",
            shared={name: side.T for name, side in zip(RIVALS, sides, strict=True)},
            leave_out=leave_out,
            cancelling=CANCELLING,
        )

    def on(self, units: Units) -> Study:
        """The same LP for other data on the same units, without stating it again."""
        other = Study(self.rules, units, self.form)
        other.obstacle, other.model = self.obstacle, self.model
        return other

    def without_rules(self) -> Study:
        """The technology alone."""
        return Study(declare(*self.units.one(0), self.form.returns), self.units, self.form)

    def under(self, returns: str) -> Study:
        """The same rules with other returns to scale."""
        rules = copy.deepcopy(self.rules)
        set_returns(rules, returns)
        return Study(rules, self.units, self.form._replace(returns=returns))

    def inverted(self) -> Study:
        """The same rules with the roles of inputs and outputs swapped."""
        return Study(self.rules, self.units, self.form._replace(inverted=True))

    def solve(
        self,
        effort: Effort,
        members: Indices | None = None,
        *,
        without_self: BatchSolution | None = None,
        strict: bool = False,
        title: str = "Scoring",
    ) -> BatchSolution:
        """An answer for every unit, of which those outside `members` are unsolved.

        To score each unit `without_self`, give the answers that it had among all the units.
        """
        batch = self.batch(leave_out=without_self is not None)
        everyone = np.arange(len(self.units))
        members = everyone if members is None else members
        # Outputs of zero can grow by any factor, so the score is zero and there is no LP to solve.
        idle = batch.void(members)
        found = solve_batch(
            batch,
            members[~np.isin(members, idle.members)],
            effort,
            models=UnitModels(self.rules, self.units, self.form) if self.obstacle else None,
            starts=None if without_self is None else without_self.points,
            strict=strict,
            title=title,
        )
        return batch.completed(everyone, [found, idle])

    def scores(self, answers: BatchSolution, *, capped: bool = True) -> Vector:
        """The efficiencies, with NaN where none was certified. Output orientation gives 1 / phi."""
        values = np.where(answers.solved, answers.values, np.nan)
        if self.form.orientation == "output":
            values = -1 / np.where(values < -(TIE**2), values, np.nan)
        values = np.where(np.abs(values) < TIE**2, 0.0, values)
        values = np.where(np.abs(values - 1) <= TIE, 1.0, values)
        return np.minimum(values, 1.0) if capped else values
