"""Control without a horizon: the stationary gain, controllability and stability."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import DataError
from optik.extend import Drawing, Result, Vector

from ...common.arguments import number
from .. import plots
from ..data.arrays import Axis
from ..data.definite import root, semidefinite
from ..data.systems import Plant, read_costs, read_dynamics
from ..methods import bellman, recursions

# That is a horizon of 3e13. Any longer, and rounding alone would damp a mode on the unit circle.
DOUBLINGS = 45
POLISHING_STEPS = 50
# In a system scaled to size one, a direction or a margin under this is rounding.
NEGLIGIBLE = 1e-11


class Feedback(Result):
    """The constant gain that is best for ever. The objective is the trace of `cost_to_go`."""

    title = "Stationary feedback"

    def __init__(self, plant: Plant, gain: Vector, to_go: Vector, **outcome: Any) -> None:
        super().__init__(**outcome)
        self._plant, self._gain, self._to_go = plant, gain, to_go
        self._A, self._B = np.split(plant.dynamics[0], [plant.states.size], axis=1)

    def _table(self, values: Vector, rows: Axis) -> pd.DataFrame:
        self._require_values()
        return pd.DataFrame(values, rows.index, self._plant.states.index, copy=True)

    @property
    def gain(self) -> pd.DataFrame:
        """K: the best control from the state x is K x."""
        return self._table(self._gain, self._plant.controls)

    @property
    def cost_to_go(self) -> pd.DataFrame:
        """F: the least cost from the state x on is x'Fx."""
        return self._table(self._to_go, self._plant.states)

    @property
    def closed_loop(self) -> pd.DataFrame:
        """A + BK, which takes each state to the next."""
        return self._table(self._A + self._B @ self._gain, self._plant.states)

    @property
    def spectral_radius(self) -> float:
        """The largest modulus among the eigenvalues of the closed loop."""
        return float(np.abs(np.linalg.eigvals(self.closed_loop)).max())

    @property
    def stable(self) -> bool:
        """Whether every state decays. It need not, if it costs nothing or the discount is steep."""
        return self.spectral_radius < 1 - NEGLIGIBLE

    def _headline(self) -> dict[str, Any]:
        return {
            "Spectral radius": self.spectral_radius,
            "Stable": "yes" if self.stable else "no",
            "Controllable": "yes" if _reaches_all(self._A, self._B) else "no",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"gain": self.gain, "cost to go": self.cost_to_go, "closed loop": self.closed_loop}

    def _drawings(self) -> dict[str, Drawing]:
        return {"poles": lambda figure: plots.draw_poles(figure, self._A, self.closed_loop)}

    def _fields(self) -> dict[str, Any]:
        gain = dict(self.gain.iterrows())
        return {"gain": gain, "spectral_radius": self.spectral_radius, "stable": self.stable}


def stationary(
    transition: Any,
    control_effect: Any,
    state_cost: Any,
    control_cost: Any,
    *,
    cross_cost: Any = None,
    discount: float = 1.0,
) -> Feedback:
    """The limit of a `Regulator`'s feedback as its horizon grows, for constant data."""
    states, controls = Axis("state"), Axis("control")
    dynamics = read_dynamics(transition, control_effect, states, controls, None)
    Q = semidefinite(state_cost, "state_cost", states)
    costs = read_costs(Q, control_cost, cross_cost, states, controls, None)
    discount = number(discount, "discount", above=0, most=1)
    plant = Plant(states, controls, dynamics, costs, discount)
    limit = _by_doubling(plant)
    if limit is None:
        raise DataError(
            "No feedback keeps the cost finite for ever: control_effect cannot reach a mode of "
            "transition that has a cost and does not decay. Add a control, lower the discount, or "
            "give a Regulator a horizon."
        )
    gain, to_go = _polished(plant, limit)
    fixed = recursions.Law(gain[None], np.array([to_go, to_go]))
    residuals = bellman.of_law(plant, fixed, pd.Index(["any time"]))
    return Feedback(
        plant, gain, to_go, **Feedback._by("doubling", np.trace(to_go).item(), residuals)
    )


def controllable(transition: Any, control_effect: Any) -> bool:
    """Whether the controls can take any state to any other: [B, AB, A²B, ...] has full rank."""
    states = Axis("state")
    dynamics = read_dynamics(transition, control_effect, states, Axis("control"), None)
    return _reaches_all(*np.split(dynamics[0], [states.size], axis=1))


def _by_doubling(plant: Plant) -> Vector | None:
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


def _polished(plant: Plant, limit: Vector) -> tuple[Vector, Vector]:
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


def _reaches_all(A: Vector, B: Vector) -> bool:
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
