"""`Equilibrium`: the displacements, forces and reactions of a truss, or why it has none."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optik import Model, Solution
from optik.extend import Drawing, Opinion, Result, Ruling, Vector, quoted

from .. import plots
from ..data.structure import Structure


class Equilibrium(Result):
    """A truss at rest, checked to be in balance and stable. `objective` is its energy.

    Attributes:
        outcome: equilibrium, overload, mechanism, saddle, maximum, stall, divergence, limit or
            conflict.
        capacity: Of an overload, the share of the load that the truss can carry.
        critical_bars: Of an overload, the bars at or past their peak stress when it gives way.
        moving_joints: Of a mechanism, the joints that can move.
        history: A row per iteration, from optik's own algorithms, whatever the outcome.

    Examples:
        >>> from optik.formulations.truss import Truss, synthetic_girder
        >>> found = Truss(*synthetic_girder(2, load=6), area=1, e1=1000).solve()
        >>> found.outcome, found.reactions["ry"].round(6).tolist()
        ('equilibrium', [3.0, 3.0])
    """

    title = "Truss"

    def __init__(
        self,
        judged: Solution | Ruling,
        structure: Structure,
        outcome: str,
        u: Vector | None = None,
        *,
        solution: Solution | None = None,
        model: Model | None = None,
        history: pd.DataFrame | None = None,
        capacity: float | None = None,
        critical: pd.Index | None = None,
        moving: pd.Index | None = None,
    ) -> None:
        super().__init__(judged, model)
        self.solution, self._structure, self._u = solution, structure, u
        self.outcome, self.capacity = outcome, capacity
        self.critical_bars = [] if critical is None else critical.tolist()
        self.moving_joints = [] if moving is None else moving.tolist()
        self.history = pd.DataFrame() if history is None else history

    def _displaced(self) -> Vector:
        return self._known(self._u)

    @property
    def displacements(self) -> pd.DataFrame:
        """A row per joint, with `ux` and `uy`."""
        moves = self._structure.moves(self._displaced())
        return pd.DataFrame(moves + 0.0, self._structure.joints.index, ["ux", "uy"])

    @property
    def strains(self) -> pd.Series:
        """The strain of each bar. Stretching is positive."""
        strains = self._structure.strains(self._displaced())
        return pd.Series(strains, self._structure.bars.index, name="strain")

    @property
    def forces(self) -> pd.Series:
        """The force in each bar. Tension is positive."""
        forces = self._structure.forces(self.strains.to_numpy())
        return pd.Series(forces, self._structure.bars.index, name="force")

    @property
    def reactions(self) -> pd.DataFrame:
        """A row per support, with the force `rx`, `ry` that it exerts on the truss."""
        structure = self._structure
        held = structure.held(self.forces.to_numpy())
        across = held - structure.moves(structure.along_freedoms(held))
        table = pd.DataFrame(across + 0.0, structure.joints.index, ["rx", "ry"])
        return table[structure.joints["support"] != "free"]

    def _opinion(self, seconds: float) -> Opinion:
        """The status is the one that the truss's own checks gave, not the solver's."""
        opinion = super()._opinion(seconds)
        own = {name: getattr(self, name) for name in ("status", "verdict", "objective")}
        return replace(opinion, **own, size=abs(self.objective or 0.0), note=self.message)

    def _headline(self) -> dict[str, Any]:
        moved, used = np.hypot(*self.displacements.to_numpy().T), self._bar_table()["utilisation"]
        joint = quoted(self._structure.joints.index[moved.argmax()])
        figures: dict[str, Any] = {"Energy": self.objective}
        figures["Largest displacement"] = f"{moved.max():.6g} at joint {joint}"
        if used.any():
            figures["Nearest its peak stress"] = f"bar {quoted(used.idxmax())}, at {used.max():.1%}"
        return figures | ({"Note": self.message} if self.message else {})

    def _bar_table(self) -> pd.DataFrame:
        structure, forces = self._structure, self.forces
        stresses = forces / structure.area
        return structure.bars[["from", "to"]].assign(
            length=structure.lengths,
            strain=self.strains,
            stress=stresses,
            force=forces,
            utilisation=(-4 * structure.e2 * stresses / structure.e1**2).clip(lower=0) + 0.0,
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        joints = self._structure.joints[["x", "y"]].join(self.displacements)
        return {"bars": self._bar_table(), "joints": joints, "reactions": self.reactions}

    def _drawings(self) -> dict[str, Drawing]:
        return {
            "shape": lambda figure: plots.draw_shape(figure, self._structure, self._displaced())
        }

    def _fields(self) -> dict[str, Any]:
        return {
            "displacements": self.displacements.to_dict("index"),
            "forces": self.forces,
            "reactions": self.reactions.to_dict("index"),
        }
