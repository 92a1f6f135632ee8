"""Scoring the units: choosing the method, spreading the work and showing its progress."""

from __future__ import annotations

import copy
import time
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optik import Model
from optik.extend import (
    Indices,
    Interruptible,
    Lost,
    Settings,
    Vector,
    progress_bar,
    settings_for,
    spread,
)
from optik.solving import registry
from optik.solving.runner import Runner

from ..algebra import Form, declare, set_returns
from ..data import Units
from . import envelopment_simplex
from .family import UNSETTLED, Answers, Family
from .row_generation import in_batches
from .template import Template, is_common, read_template
from .thinning import thinned
from .unit_by_unit import Singly

# Scores this close are the same score, and one this close to 1 is 1.
TIE = 1e-7
# Units to a task, so that each takes a fraction of a second: by pivoting, and by a backend.
PIVOTED_PER_TASK, SOLVED_PER_TASK = 2000, 500

Pool = tuple[int | None, Any]
"""A number of local workers, or a Dask client."""


class Effort:
    """Who does the work, and for how long. The clock starts when it is made."""

    def __init__(
        self, solver: str, time_limit: float | None, progress: bool, pool: Pool = (None, None)
    ) -> None:
        self.pivots = solver in (*registry.CHOOSERS, envelopment_simplex.NAME)
        """Whether the envelopment simplex goes first."""
        if not self.pivots:
            Runner(solver).prepare()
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

    family: Family
    singly: Singly | None
    solver: str
    pivots: bool
    strict: bool
    ends: float


def _work(job: _Job, members: Indices) -> Answers:
    family, solver, settings = job.family, job.solver, deadline_at(job.ends)
    if settings.should_stop():
        return Answers.blank(family, members)
    if job.singly is not None:
        return job.singly.solve(members, solver, settings, strict=job.strict)
    if not job.pivots:
        return in_batches(family, members, solver, settings, strict=job.strict)
    answers = envelopment_simplex.pivoted(family, members, settings)
    for fallback in dict.fromkeys([solver, "reference"]):
        left = np.isin(answers.status, UNSETTLED)
        if not left.any() or settings.should_stop():
            break
        rest = in_batches(family, answers.members[left], fallback, settings, strict=job.strict)
        answers = Answers.joined([answers.take(~left), rest])
        if job.strict and (rest.status == "infeasible").any():
            break
    return answers


def solve_family(
    family: Family,
    members: Indices,
    effort: Effort,
    *,
    singly: Singly | None = None,
    strict: bool = False,
    title: str = "Scoring",
) -> Answers:
    """An answer for each member. If `strict`, the first that is infeasible ends the work."""
    size = PIVOTED_PER_TASK if effort.pivots and singly is None else SOLVED_PER_TASK
    if effort.workers is not None or effort.client is not None:
        size = min(size, max(len(members) // 8, 50))
    tasks = [members[first : first + size] for first in range(0, len(members), size)]
    bar = progress_bar(len(members), title, shown=effort.progress, unit=" units")
    with Interruptible(), bar:
        if singly is None:
            family = thinned(family, members, effort.settings)
        job, parts = _Job(family, singly, effort.backend, effort.pivots, strict, effort.ends), []
        for position, part in spread(_work, job, tasks, effort.workers, effort.client):
            if isinstance(part, Lost):
                part = Answers.blank(family, tasks[position], "failed", part.reason)
            parts.append(part)
            bar.update(len(part.members))
            if strict and (part.status == "infeasible").any():
                break
    return Answers.completed(family, members, parts)


class Study:
    """The units, the form of their LP, and a model that holds the user's rules and no more."""

    def __init__(self, rules: Model, units: Units, form: Form) -> None:
        self.rules, self.units, self.form = rules, units, form

    @cached_property
    def common(self) -> bool:
        """Whether the units can be solved together, rules and all."""
        return is_common(self.rules)

    @cached_property
    def technology(self) -> Template:
        """The LP without the user's rules."""
        bare = declare(*self.units.one(0), self.form.returns)
        return read_template(bare, self.units, self.form)

    @cached_property
    def template(self) -> Template:
        """The LP with the rules if they are common, and otherwise without."""
        if self.common:
            return read_template(copy.deepcopy(self.rules), self.units, self.form)
        return self.technology

    def on(self, units: Units) -> Study:
        """The same LP for other data."""
        other = Study(self.rules, units, self.form)
        other.common, other.template = self.common, self.template
        return other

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
        leave_out: bool = False,
        strict: bool = False,
        title: str = "Scoring",
    ) -> Answers:
        """An answer for every unit, of which those outside `members` are unsolved."""
        family, everyone = self.template.family(self.units, leave_out=leave_out), len(self.units)
        members = np.arange(everyone) if members is None else members
        # Outputs of zero can grow by any factor, so the score is zero and there is no LP to solve.
        idle = ~family.norms[members].any(axis=1)
        zeros = Answers.blank(family, members[idle], "optimal")
        zeros.values[:] = -np.inf
        singly = None if self.common else Singly(self.rules, self.units, self.form, family)
        found = solve_family(
            family, members[~idle], effort, singly=singly, strict=strict, title=title
        )
        return Answers.completed(family, np.arange(everyone), [found, zeros])

    def scores(self, answers: Answers, *, capped: bool = True) -> Vector:
        """The efficiencies, with NaN where none was certified. Output orientation gives 1 / phi."""
        values = np.where(answers.solved, answers.values, np.nan)
        if self.form.orientation == "output":
            values = -1 / np.where(values < -(TIE**2), values, np.nan)
        values = np.where(np.abs(values) < TIE**2, 0.0, values)
        values = np.where(np.abs(values - 1) <= TIE, 1.0, values)
        return np.minimum(values, 1.0) if capped else values
