"""Solving the user's own model unit by unit, for rules that are nonlinear or differ by unit."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse

from optik import Model, Solution
from optik.extend import Indices, Settings

from ..algebra import WEIGHTS, Form, state
from ..data import Units
from .certificate import Pricer, as_points
from .envelopment_simplex import pivoted
from .family import Answers, Family
from .row_generation import FEW_ROWS, ROW_TOLERANCE, unanswered
from .template import set_unit


def unit_model(rules: Model, units: Units, form: Form, rivals: Indices) -> Model:
    """A copy of the rules, with the algebra stated for a frontier of the `rivals`."""
    model = copy.deepcopy(rules)
    state(model, *units.frames(rivals), form)
    return model


class Singly:
    """Scores one unit at a time, first against the units that are peers when there are no rules.

    `family` holds the LPs without the rules. Weights that break none of its rows are optimal for
    the whole model, since they are so for a part of it.
    """

    def __init__(self, rules: Model, units: Units, form: Form, family: Family) -> None:
        self._rules, self._units, self._form, self._family = rules, units, form, family

    def solve(self, members: Indices, solver: str, settings: Settings, *, strict: bool) -> Answers:
        """Certified answers. If `strict`, one infeasible unit ends the work."""
        family, parts = self._family, []
        everyone = np.arange(family.unit_count)
        pricer = Pricer(family, family.rows, family.sides, everyone)
        rivals, model = self._likely_peers(settings), None
        for member in members.tolist():
            if settings.should_stop():
                break
            while True:
                used = rivals[rivals != member] if family.leave_out else rivals
                if model is None or family.leave_out:
                    model = unit_model(self._rules, self._units, self._form, used)
                set_unit(model, self._units, member)
                solution = model.solve(solver, time_limit=settings.time_limit())
                answer = self._read(solution, member, used, settings)
                missing = np.setdiff1d(self._broken(answer, pricer), rivals)
                if not len(missing):
                    break
                rivals, model = np.union1d(rivals, missing), None
            parts.append(answer)
            if strict and answer.status[0] == "infeasible":
                break
        return Answers.completed(family, members, parts)

    def _likely_peers(self, settings: Settings) -> Indices:
        family = self._family
        if family.leave_out or len(family.needed) <= FEW_ROWS:
            return family.needed
        scorable = family.needed[family.norms[family.needed].any(axis=1)]
        peers = pivoted(family, scorable[:2000], settings).duals.indices
        return np.union1d(peers, family.needed[:1])

    def _broken(self, answer: Answers, pricer: Pricer) -> Indices:
        """The units whose rows the answer may have missed."""
        if answer.status[0] == "unbounded":
            return np.arange(self._family.unit_count)
        points, sizes = as_points(answer.weights)
        excess = pricer.excess(answer.members, points, ROW_TOLERANCE * sizes)[0]
        broken = np.flatnonzero(excess > 0)
        return broken[np.argsort(-excess[broken])[:FEW_ROWS]]

    def _read(self, solution: Solution, member: int, used: Indices, settings: Settings) -> Answers:
        family, members = self._family, np.array([member])
        if solution.status != "optimal":
            answer = unanswered(family, members, solution, settings)
            if solution.status == "locally_optimal":
                answer.message = "a rule is not convex, so the optimum found is only a local one"
            return answer
        answer = Answers.blank(family, members, "optimal")
        answer.weights[0] = np.hstack([solution[name] for name in WEIGHTS])
        answer.values[0] = family.costs[member] @ answer.weights[0]
        answer.solvers = (solution.solver,)
        if solution.certificate.verdict == "optimality":
            sign = 1.0 if self._form.orientation == "input" else -1.0
            answer.radial[0] = sign * solution.dual("normalisation")
            duals = sign * np.asarray(solution.dual("frontier"))
            # An interior-point method leaves a trace of every unit in the mix.
            shares = duals * (np.abs(family.rows[used]) / family.scales(members)).max(axis=1)
            peers = shares > 1e-7 * shares.max(initial=0.0)
            entries = duals[peers], used[peers], [0, peers.sum()]
            answer.duals = sparse.csr_array(entries, shape=answer.duals.shape)
        return answer
