"""Solving a family with any LP backend: many members to a model, each with only a few rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from optik import Model, Solution
from optik.extend import Indices, Settings

from .certificate import Pricer, as_points, certified
from .envelopment_simplex import pivoted
from .family import UNSOLVED, Answers, Family

# Up to this many rows, a member simply has them all.
FEW_ROWS = 40
# A larger model costs a simplex method more for each member, and a smaller one more in overhead.
ROWS_PER_MODEL = 800
ROW_TOLERANCE = 1e-9

Rows = dict[int, Indices]
"""For each member, the rows that it has been given so far."""


def in_batches(
    family: Family, members: Indices, solver: str, settings: Settings, *, strict: bool
) -> Answers:
    """Certified answers from a backend. If `strict`, one infeasible member ends the work."""
    given = _first_rows(family, members, settings)
    parts, queue = [], _grouped(members, given)
    while queue and not settings.should_stop():
        group = queue.pop()
        answers = _attempt(family, group, given, solver, settings)
        done = answers.solved
        if np.isnan(answers.weights).all():
            widened = np.array([len(group) == 1 and _give_all(family, group[0], given, answers)])
        else:
            widened = _add_broken_rows(family, answers, given)
            answers.status[widened], done = UNSOLVED, done & ~widened
        queue += _grouped(group[np.broadcast_to(widened, len(group))], given)
        failed = ~done & ~widened
        if len(group) > 1:  # One member can spoil a model for the others, so they are set apart.
            queue += [half for half in np.array_split(group[failed], 2)[::-1] if len(half)]
        elif failed.all() and not settings.should_stop():
            done = failed
        parts.append(answers.take(done))
        if strict and (parts[-1].status == "infeasible").any():
            break
    return Answers.completed(family, members, parts)


def _first_rows(family: Family, members: Indices, settings: Settings) -> Rows:
    """The rules, and the units that seem to bind. A wrong guess costs only another round."""
    if len(family.needed) <= FEW_ROWS:
        return {member: _all_rows(family, member) for member in members.tolist()}
    guess, rules = (
        pivoted(family, members, settings),
        family.needed[family.needed >= family.unit_count],
    )
    given = {}
    for member, rows in zip(guess.members.tolist(), _by_row(guess.duals), strict=True):
        own = [] if family.leave_out else [member]  # This row keeps the objective bounded.
        given[member] = np.array(sorted({*rows.tolist(), *rules.tolist(), *own}), dtype=np.intp)
    return given


def _by_row(matrix: sparse.csr_array) -> list[Indices]:
    return list(np.split(matrix.indices, matrix.indptr[1:-1]))


def _all_rows(family: Family, member: int) -> Indices:
    return family.needed[family.needed != member] if family.leave_out else family.needed


def _give_all(family: Family, member: int, given: Rows, answers: Answers) -> bool:
    """Rows that were left out may be why there is no optimum, unless there is no point at all."""
    missing = np.setdiff1d(_all_rows(family, member), given[member])
    given[member] = np.union1d(given[member], missing)
    return len(missing) > 0 and answers.status[0] != "infeasible"


def _grouped(members: Indices, given: Rows) -> list[Indices]:
    models = np.cumsum([len(given[member]) + 1 for member in members.tolist()]) // ROWS_PER_MODEL
    groups = np.split(members, np.flatnonzero(np.diff(models)) + 1)
    return [group for group in groups[::-1] if len(group)]


def _add_broken_rows(family: Family, answers: Answers, given: Rows) -> Indices:
    """Give each member the rows that its weights break most, and say which got any."""
    pricer, members = Pricer.of(family), answers.members
    points, sizes = as_points(answers.weights)
    widened = pricer.worst(members, points, ROW_TOLERANCE * sizes)[1]
    for place in np.flatnonzero(widened):
        own, member = [place], int(members[place])
        excess = pricer.excess(members[own], points[own], ROW_TOLERANCE * sizes[own])[0]
        broken = np.flatnonzero(excess > 0)
        worst = family.needed[broken[np.argsort(-excess[broken])[: 2 * points.shape[1]]]]
        before, given[member] = len(given[member]), np.union1d(given[member], worst)
        widened[place] = len(given[member]) > before
    return widened


def _attempt(
    family: Family, members: Indices, given: Rows, solver: str, settings: Settings
) -> Answers:
    """Solve the members side by side in one model, each in its own scale."""
    scales, width = family.scales(members), len(family.lower)
    numbers = np.concatenate([given[member] for member in members.tolist()])
    owners = np.repeat(np.arange(len(members)), [len(given[member]) for member in members.tolist()])
    rows = family.rows[numbers] / scales[owners]
    lengths = np.abs(rows).max(axis=1, initial=0.0)
    lengths[lengths == 0] = 1.0

    model = Model("units")
    w = model.variable(
        "w", len(members), width, lower=family.lower * scales, upper=family.upper * scales
    )
    model.maximize((w * (family.costs[members] / scales)).sum())
    model.require("norms", (w * (family.norms[members] / scales)).sum(axis=1) == 1)
    if len(numbers):
        sides = family.sides[numbers] / lengths
        model.require("rows", (w[owners] * (rows / lengths[:, None])).sum(axis=1) <= sides)
    solution = model.solve(solver, time_limit=settings.time_limit())

    if solution.certificate.verdict != "optimality":
        return unanswered(family, members, solution, settings)
    answers = Answers.blank(family, members, "inaccurate")
    answers.weights = np.asarray(solution[w]) / scales
    answers.radial, answers.solvers = np.asarray(solution.dual("norms")), (solution.solver,)
    if len(numbers):
        duals = np.asarray(solution.dual("rows")) / lengths
        answers.duals = sparse.csr_array((duals, (owners, numbers)), shape=answers.duals.shape)
    answers.status[certified(family, answers)] = "optimal"
    return answers


def unanswered(family: Family, members: Indices, solution: Solution, settings: Settings) -> Answers:
    """What a solution without a certified optimum says of the members."""
    status = "failed" if solution.has_values else solution.status
    if status in ("failed", "inaccurate") and settings.should_stop():
        status = UNSOLVED
    explained = len(members) == 1 and status in ("failed", "inaccurate")
    answers = Answers.blank(family, members, status, solution.message if explained else "")
    answers.solvers = (solution.solver,)
    return answers
