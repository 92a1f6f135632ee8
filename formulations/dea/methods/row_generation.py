"""Solving a batch with any LP backend: many members to a model, each with only a few rows."""

from __future__ import annotations

import numpy as np

from optik.extend import Batch, BatchSolution, Indices, Settings

from .envelopment_simplex import guessed_peers

# Up to this many rows, a member simply has them all.
FEW_ROWS = 40
# A larger model costs a simplex method more for each member, and a smaller one more in overhead.
ROWS_PER_MODEL = 800
ROW_TOLERANCE = 1e-9

Rows = dict[int, Indices]
"""For each member, the rows that it has been given so far."""


def by_row_generation(
    batch: Batch, members: Indices, solver: str, settings: Settings, *, strict: bool
) -> BatchSolution:
    """Certified answers from a backend. If `strict`, one infeasible member ends the work."""
    given = _first_rows(batch, members, settings)
    parts, queue = [], _grouped(members, given)
    while queue and not settings.should_stop():
        group = queue.pop()
        answers = batch.solve({own: given[own] for own in group.tolist()}, solver, settings)
        wanted = broken_rows(batch, batch.needed, answers, 2 * len(batch.lower) + 2)
        if len(group) == 1 and np.isnan(answers.points).all() and answers.unsettled[0]:
            wanted = {group[0]: batch.needed_by(group[0])}  # Those left out may be the cause.
        widened = np.isin(group, _widened(given, wanted))
        done, failed = answers.solved & ~widened, ~answers.solved & ~widened
        queue += _grouped(group[widened], given)
        if len(group) > 1:  # One member can spoil a model for the others, so they are set apart.
            queue += [half for half in np.array_split(group[failed], 2)[::-1] if len(half)]
        elif failed.all() and not settings.should_stop():
            done = failed
        parts.append(answers.take(done))
        if strict and (parts[-1].status == "infeasible").any():
            break
    return batch.completed(members, parts)


def broken_rows(batch: Batch, among: Indices, answers: BatchSolution, most: int) -> Rows:
    """For each member whose weights break some of these rows, the `most` that they break worst."""
    pricer, members = batch.pricer(among), answers.members
    points = np.column_stack([answers.points, np.ones(len(members))])
    allowed, found = ROW_TOLERANCE * np.abs(points), {}
    for place in np.flatnonzero(pricer.worst(members, points, allowed)[1]):
        excess = pricer.excess(members[[place]], points[[place]], allowed[[place]])[0]
        broken = np.flatnonzero(excess > 0)
        found[int(members[place])] = among[broken[np.argsort(-excess[broken])[:most]]]
    return found


def _first_rows(batch: Batch, members: Indices, settings: Settings) -> Rows:
    """The rules, and the units that seem to bind. A wrong guess costs only another round."""
    if len(batch.needed) <= FEW_ROWS:
        return {member: batch.needed_by(member) for member in members.tolist()}
    guess = guessed_peers(batch, batch.needed, members, settings)
    rules, given = batch.needed[batch.needed >= batch.count].tolist(), {}
    for place, member in enumerate(members.tolist()):
        rows = guess.indices[guess.indptr[place] : guess.indptr[place + 1]].tolist()
        own = [] if batch.leave_out else [member]  # This row keeps the objective bounded.
        given[member] = np.array(sorted({*rows, *rules, *own}), dtype=np.intp)
    return given


def _widened(given: Rows, wanted: Rows) -> list[int]:
    """Give each member the rows that it wants, and say which of them got any new ones."""
    members = [own for own, rows in wanted.items() if not np.isin(rows, given[own]).all()]
    given.update({own: np.union1d(given[own], wanted[own]) for own in members})
    return members


def _grouped(members: Indices, given: Rows) -> list[Indices]:
    models = np.cumsum([len(given[member]) + 1 for member in members.tolist()]) // ROWS_PER_MODEL
    groups = np.split(members, np.flatnonzero(np.diff(models)) + 1)
    return [group for group in groups[::-1] if len(group)]
