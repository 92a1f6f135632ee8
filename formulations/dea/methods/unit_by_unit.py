"""Solving the user's own model unit by unit, for rules that are nonlinear or differ by unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optik import Model
from optik.extend import Batch, BatchSolution, Indices, Settings

from ..algebra import Form, set_unit, unit_model
from ..data import Units
from .envelopment_simplex import guessed_peers
from .row_generation import FEW_ROWS, broken_rows


class UnitModels(NamedTuple):
    """Scores one unit at a time, first against the units that are peers when there are no rules."""

    rules: Model
    units: Units
    form: Form

    def solve(
        self, batch: Batch, members: Indices, solver: str, settings: Settings, *, strict: bool
    ) -> BatchSolution:
        """Certified answers. If `strict`, one infeasible unit ends the work.

        `batch` holds the LPs without the rules, and checks the rows that a model went without.
        """
        everyone, parts = np.arange(batch.count), []
        rivals, model = _likely_peers(batch, settings), None
        for member in members.tolist():
            if settings.should_stop():
                break
            while True:
                used = rivals[rivals != member] if batch.leave_out else rivals
                if model is None or batch.leave_out:
                    model = unit_model(self.rules, self.units, self.form, used)
                set_unit(model, self.units, member)
                solution = model.solve(solver, time_limit=settings.time_limit())
                answer = batch.adopt(member, solution, used, settings)
                broken = broken_rows(batch, everyone, answer, FEW_ROWS).get(member, rivals)
                wanted = everyone if solution.status == "unbounded" else broken
                if np.isin(wanted, rivals).all():
                    break
                rivals, model = np.union1d(rivals, wanted), None
            parts.append(answer)
            if strict and answer.status[0] == "infeasible":
                break
        return batch.completed(members, parts)


def _likely_peers(batch: Batch, settings: Settings) -> Indices:
    needed = batch.needed
    if batch.leave_out or len(needed) <= FEW_ROWS:
        return needed
    scorable = needed[batch.own_rows[needed].any(axis=(1, 2))]
    return np.union1d(guessed_peers(batch, needed, scorable[:2000], settings).indices, needed[:1])
