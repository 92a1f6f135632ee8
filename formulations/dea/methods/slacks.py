"""The second stage: at each unit's score, the mix of peers that leaves the largest slacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import TOLERANCE, Mask, Sparse, Vector

from .family import Answers, Family
from .study import TIE, Effort, Study, solve_family


class Projection(NamedTuple):
    """A row per unit, which is NaN where no peers are known."""

    peers: Sparse
    targets: Vector
    slacks: Vector


def project(study: Study, answers: Answers, effort: Effort) -> Projection:
    """The peers, targets and slacks that go with the answers of the first stage."""
    units, plain = study.units, study.technology.family(study.units)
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

    members = np.flatnonzero(answers.solved & (still | np.isfinite(answers.radial)))
    found = solve_family(_slack_family(plain, points), members, effort, title="Slacks")
    found = Answers.completed(plain, np.arange(len(units)), [_narrowed(found)])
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


def _reachable(plain: Family, radial: Vector, mixes: Vector) -> Vector:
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


def _slack_family(plain: Family, points: Vector) -> Family:
    """The dual of maximising the slacks at each point, each as a share of its column's largest.

    It is the unit's LP with a floor under every weight in place of the normalisation. A further
    weight, which is normalised and does nothing else, keeps the shape of a `Family`.
    """
    count = plain.unit_count
    floors = np.append(1 / plain.largest[:-1], plain.lower[-1])
    return Family(
        costs=np.column_stack([points, np.zeros(count)]),
        norms=np.column_stack([np.zeros_like(points), np.ones(count)]),
        rows=np.column_stack([plain.rows, np.zeros(count)]),
        sides=plain.sides,
        lower=np.append(floors, -np.inf),
        upper=np.append(plain.upper, np.inf),
        unit_count=count,
        cancelling=0.1,  # The optimum is often zero, so its terms are the only measure.
    )


def _narrowed(answers: Answers) -> Answers:
    answers.weights = answers.weights[:, :-1]
    return answers


def _rows_of(matrix: Sparse, kept: Mask) -> Sparse:
    return sparse.diags_array(kept * 1.0) @ matrix
