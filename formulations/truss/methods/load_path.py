"""Newton's method on the equations of equilibrium, with the load applied in steps if need be.

The Hessian is affine in the displacements, so the set where it is definite is convex. The energy
is strictly convex there, and a truss has at most one stable equilibrium.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from optik.extend import Settings, Vector, definite_solver, progress_bar

from ..data.structure import Structure
from .stability import FLOOR

NAME = "newton-raphson"
# Near the limit load each iteration only halves the error.
MOST_ITERATIONS = 40
# Displacements have fewer correct digits than forces, so the aim is this far below the tolerance.
MARGIN = 1e-3
ROUNDING = 1e-15
# How exactly the limit load is found, and the share of the way to its estimate that a step goes.
RESOLUTION, APPROACH = 1e-10, 0.9


class LoadPath:
    """The stable equilibria from no load towards the whole. `u` carries `share` of the load."""

    def __init__(self, structure: Structure, settings: Settings) -> None:
        self.structure, self.settings = structure, settings
        self.share, self.u = 0.0, np.zeros(len(structure.owners))
        self.stopped = False
        self._load = structure.along_freedoms(structure.loads)
        self._sizes = abs(structure.stretching)
        self._rows: list[tuple[float, float, float]] = []
        with np.errstate(all="ignore"), progress_bar(None, NAME) as self._bar:
            self._follow()
        del self._bar  # A finished path travels with its truss to other processes.

    @property
    def history(self) -> pd.DataFrame:
        """A row per iteration, those of abandoned steps included."""
        columns = ["share", "energy", "gradient"]
        return pd.DataFrame(self._rows, columns=columns).rename_axis("iteration")

    def _follow(self) -> None:
        """Try the whole load at once, shorten a step that fails, and slow down before a limit."""
        step, reserve = 1.0, math.nan
        while self.share < 1 and step > RESOLUTION * self.share + 1e-300 and not self.stopped:
            target = min(self.share + step, 1.0)
            step, found = target - self.share, self._newton(target)
            if found is None:
                step /= 4
                continue
            (self.u, solve), self.share, before = found, target, reserve
            # Before a limit the strains grow like a square root, so this falls linearly to zero.
            rates = self.structure.tangents(self.structure.strains(solve(self._load))) - 1
            reserve = np.abs(rates).max() ** -2.0
            ahead = step * reserve / (before - reserve) if before > reserve else math.inf
            step = min(2 * step, APPROACH * ahead)

    def _newton(self, share: float) -> tuple[Vector, Callable[[Vector], Vector]] | None:
        """The equilibrium and its inverse Hessian, or None once an iterate is unstable."""
        structure, u = self.structure, self.u
        for _ in range(MOST_ITERATIONS):
            strains = structure.strains(u)
            forces = structure.forces(strains)
            gradient = forces @ structure.stretching - share * self._load
            self._record(share, u, gradient)
            self.stopped = self.settings.should_stop()
            if self.stopped or not np.isfinite(gradient).all():
                return None
            solve = definite_solver(structure.stiffness(strains))
            if solve is None:
                return None
            if (np.abs(gradient) <= self._allowance(u, forces)).all():
                return u, solve
            u = u - solve(gradient)
        return None

    def _allowance(self, u: Vector, forces: Vector) -> Vector:
        """In a slender truss a strain is the small difference of two large displacements."""
        structure, sizes = self.structure, np.abs(forces) @ self._sizes
        springs = structure.area * structure.e1 / structure.lengths
        rounding = ROUNDING * (springs * (self._sizes @ np.abs(u))) @ self._sizes
        aim = MARGIN * min(self.settings.tolerance, Settings.tolerance)
        allowance: Vector = max(aim, ROUNDING) * (sizes + FLOOR * sizes.max()) + rounding
        return allowance

    def _record(self, share: float, u: Vector, gradient: Vector) -> None:
        energy, length = self.structure.energy(u, share), float(np.linalg.norm(gradient))
        if self.settings.verbose:
            print(f"share {share:.10f}  energy {energy:.10g}  gradient {length:.3g}")
        self._rows.append((share, energy, length))
        self._bar.update()
