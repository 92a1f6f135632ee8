"""The limit of Riccati's recursion, by doubling, and the test of controllability."""

from __future__ import annotations

import numpy as np

from optik.extend import Vector

from ..data.definite import root
from ..data.systems import Plant

# That is a horizon of 3e13. Any longer, and rounding alone would damp a mode on the unit circle.
DOUBLINGS = 45
POLISHING_STEPS = 50
# In a system scaled to size one, a direction or a margin under this is rounding.
NEGLIGIBLE = 1e-11


def by_doubling(plant: Plant) -> Vector | None:
    """The cost to go F over 1, 2, 4, ... steps, until it settles.

    A Schur method would give the cheapest stabilising feedback. That is not the cheapest when a
    growing mode costs nothing, and there is none when a constant is among the states.
    """
    n, costs = plant.states.size, plant.costs[0]
    A, B = np.split(np.sqrt(plant.discount) * plant.dynamics[0], [n], axis=1)
    Q, N, R = costs[:n, :n], costs[:n, n:], costs[n:, n:]
    offset = np.linalg.solve(R, N.T)
    A, G, F = A - B @ offset, B @ np.linalg.solve(R, B.T), Q - N @ offset
    with np.errstate(all="ignore"):
        for _ in range(DOUBLINGS):
            try:
                over_A, over_G = np.hsplit(np.linalg.solve(np.eye(n) + G @ F, np.hstack([A, G])), 2)
            except np.linalg.LinAlgError:
                return None
            growth = A.T @ F @ over_A
            A, G, F = A @ over_A, G + A @ over_G @ A.T, F + (growth + growth.T) / 2
            if not np.isfinite(F).all():
                return None
            if (np.abs(growth.diagonal()) <= 1e-15 * np.abs(F.diagonal())).all():
                return np.asarray(F)
    return None


def polished(plant: Plant, limit: Vector) -> tuple[Vector, Vector]:
    """The gain and F after more of Riccati's steps, on a root S of F.

    If the system is barely controllable, F spans many orders of magnitude, and S half as many.
    """
    n, m = plant.states.size, plant.controls.size
    controls_first = np.r_[n : n + m, :n]
    moves = np.sqrt(plant.discount) * plant.dynamics[0][:, controls_first]
    costs, S = root(plant.costs)[0].T[:, controls_first], root(limit[None])[0].T
    for _ in range(POLISHING_STEPS):
        triangle = np.asarray(np.linalg.qr(np.vstack([costs, S @ moves]), mode="r"))
        S = triangle[m:, m:]
    return -np.linalg.solve(triangle[:m, :m], triangle[:m, m:]), S.T @ S


def reaches_all(A: Vector, B: Vector) -> bool:
    """Grow an orthonormal basis of what can be reached, since powers of A soon lose their rank."""
    A = A / (np.abs(np.linalg.eigvals(np.abs(A))).max() or 1.0)
    scale = _reach(A, B)
    if not scale.all():
        return False
    A, fresh = A * scale / scale[:, None], B / scale[:, None]
    A, fresh = A / (np.abs(A).max() or 1.0), fresh / (np.abs(fresh).max(axis=0) + 1e-300)
    basis = np.empty((len(A), 0))
    while fresh.size and basis.shape[1] < len(A):
        for _ in range(2):
            fresh = fresh - basis @ (basis.T @ fresh)
        vectors, values, _ = np.linalg.svd(fresh, full_matrices=False)
        found = vectors[:, values > NEGLIGIBLE]
        basis, fresh = np.hstack([basis, found]), A @ found
    return bool(basis.shape[1] >= len(A))


def _reach(A: Vector, B: Vector) -> Vector:
    """How far the controls can move each state, which is a unit that the user did not choose."""
    reach = step = np.abs(B)
    for _ in range(len(A) - 1):
        step = np.abs(A) @ step
        reach = np.maximum(reach, step)
    # To remove the controls' units too, fit log reach by a state's term plus a control's.
    states, controls = np.nonzero(reach)
    terms = np.hstack([np.eye(len(A))[states], np.eye(B.shape[1])[controls]])
    fitted = np.linalg.lstsq(terms, np.log(reach[states, controls]), rcond=None)[0]
    return np.asarray(reach @ np.exp(-fitted[len(A) :]))
