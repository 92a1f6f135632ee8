"""The second stage: at each unit's score, the mix of peers that leaves the largest slacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import TOLERANCE, Batch, BatchSolution, Mask, Sparse, Vector

from ..algebra import slack_model
from .study import TIE, Effort, Study, solve_batch


class Projection(NamedTuple):
    """A row per unit, which is NaN where no peers are known."""

    peers: Sparse
    targets: Vector
    slacks: Vector


def project(study: Study, answers: BatchSolution, effort: Effort) -> Projection:
    """The peers, targets and slacks that go with the answers of the first stage."""
    units, plain = study.units, study.without_rules().batch()
    scores = study.scores(answers)
    shrunk = units.is_input == (study.form.orientation == "input")
    factors = scores if study.form.orientation == "input" else 1 / np.where(scores > 0, scores, 1)
    radial = units.values * np.where(shrunk, factors[:, None], 1.0)
    # A unit's row holds its inputs negated, its outputs, and 1 for the intercept.
    signs = np.where(units.is_input, -1.0, 1.0)
    # A unit that does not move is its own way to the radial point, whichever peers were found.
    still = (scores == 1) | np.isinf(answers.values)
    mixes = np.where(still[:, None], plain.rows, answers.duals[:, : len(units)] @ plain.rows)
    points = _reachable(plain, np.column_stack([radial * signs, np.ones(len(units))]), mixes)

    inputs, outputs, size = np.split(points, [len(units.inputs), -1], axis=1)
    model = slack_model(units, study.form.returns, plain.largest[:-1])
    batch = Batch(model, {"inputs": -inputs, "outputs": outputs, "size": size}, "frontier")
    members = np.flatnonzero(answers.solved & (still | answers.proved))
    found = solve_batch(batch, members, effort, title="Slacks")
    found = batch.completed(np.arange(len(units)), [found])
    targets = np.where(found.solved[:, None], found.duals @ units.values, np.nan)
    slacks = (targets - radial) * signs
    shares = slacks / np.where(radial > 0, radial, plain.least[:-1])
    slacks[(shares >= -TOLERANCE) & (shares <= TIE)] = 0.0
    targets = np.where(slacks == 0, radial, targets)
    alone = (scores == 1) & (slacks == 0).all(axis=1)
    peers = _rows_of(found.duals, found.solved & ~alone) + sparse.diags_array(alone * 1.0)
    peers = sparse.csr_array(peers)
    peers.eliminate_zeros()
    return Projection(peers, targets, slacks)


def _reachable(plain: Batch, radial: Vector, mixes: Vector) -> Vector:
    """The radial point, moved by its rounding to where the mix of peers surely reaches it.

    Rules can put the radial point beyond every mix of real units. The mix then takes its place.
    """
    spare = radial - mixes
    allowed = np.clip(
        spare,
        np.where(np.isinf(plain.lower), 0, -np.inf),
        np.where(np.isinf(plain.upper), 0, np.inf),
    )
    reached = (np.abs(spare - allowed) <= TIE * (np.abs(radial) + plain.least)).all(axis=1)
    points: Vector = mixes + np.where(reached[:, None], allowed, 0.0)
    return np.nan_to_num(points)


def _rows_of(matrix: Sparse, kept: Mask) -> Sparse:
    return sparse.diags_array(kept * 1.0) @ matrix
