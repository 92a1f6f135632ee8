"""`Structure`: the geometry of a truss, and the state of its bars at given displacements."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from optik import DataError
from optik.extend import Sparse, Vector, plain, quoted

from .tables import SUPPORTS

# A direction cosine below this is the rounding in a coordinate or an angle.
ROUNDING = 1e-12


class Structure:
    """Checked tables as arrays. `u` is always a vector with an entry for each of `freedoms`."""

    def __init__(self, joints: pd.DataFrame, bars: pd.DataFrame, loads: Vector) -> None:
        self.joints, self.bars, self.loads = joints, bars, loads
        self.points: Vector = joints[["x", "y"]].to_numpy()
        self.area, self.e1, self.e2 = bars[["area", "e1", "e2"]].to_numpy().T
        self.tails, self.heads = (joints.index.get_indexer(bars[end]) for end in ("from", "to"))
        spans = self.points[self.heads] - self.points[self.tails]
        self.lengths: Vector = np.hypot(*spans.T)
        short = self.lengths <= ROUNDING * np.abs(self.points).max()
        if short.any():
            bar = bars[short].iloc[0]
            raise DataError(
                f"Bar {quoted(bar.name)} has no length: joints {quoted(bar['from'])} and "
                f"{quoted(bar['to'])} are in the same place."
            )
        self.cosines = _cleaned(spans / self.lengths[:, None])
        self.freedoms = _freedoms(joints)
        """By joint and direction, the unit vector along which that joint may move."""
        self.owners = joints.index.get_indexer(self.freedoms.index.get_level_values("joint"))
        self.is_linear = not self.e2.any()

    @cached_property
    def _spread(self) -> Sparse:
        """From the freedoms to x and y of every joint."""
        rows, count = (2 * self.owners[:, None] + [0, 1]).ravel(), len(self.owners)
        entries = self.freedoms.to_numpy().ravel(), (rows, np.arange(count).repeat(2))
        return sparse.csr_array(entries, (self.points.size, count))

    @cached_property
    def stretching(self) -> Sparse:
        """How much each bar lengthens with each freedom."""
        columns = np.c_[2 * self.heads[:, None] + [0, 1], 2 * self.tails[:, None] + [0, 1]]
        rows = np.arange(len(self.bars)).repeat(4)
        entries = np.c_[self.cosines, -self.cosines].ravel(), (rows, columns.ravel())
        return sparse.csr_array(entries, (len(self.bars), self.points.size)) @ self._spread

    @property
    def freedom_names(self) -> list[str]:
        """Such as 'ux[C]'. On a tilted track it is 'u[C]'."""
        return [
            f"u{way.removeprefix('track')}[{plain(joint)}]" for joint, way in self.freedoms.index
        ]

    def along_freedoms(self, vectors: Vector) -> Vector:
        """The part of each joint's vector that lies along each of its freedoms."""
        parts: Vector = vectors.ravel() @ self._spread
        return parts

    def moves(self, u: Vector) -> Vector:
        """The displacement of every joint in x and y."""
        moves: Vector = (self._spread @ u).reshape(-1, 2)
        return moves

    def apart(self, u: Vector) -> Vector:
        """The displacement of each bar's head less that of its tail, in x and y."""
        moves = self.moves(u)
        apart: Vector = moves[self.heads] - moves[self.tails]
        return apart

    def strains(self, u: Vector) -> Vector:
        """The strain of each bar, to first order in the displacements."""
        strains: Vector = self.stretching @ u / self.lengths
        return strains

    def forces(self, strains: Vector) -> Vector:
        """The tension in each bar."""
        forces: Vector = self.area * (self.e1 + self.e2 * strains) * strains
        return forces

    def tangents(self, strains: Vector) -> Vector:
        """The share of its first stiffness that each bar has left: zero at its peak stress."""
        tangents: Vector = 1 + 2 * self.e2 / self.e1 * strains
        return tangents

    def stiffness(self, strains: Vector) -> Sparse:
        """The Hessian of the energy."""
        springs = self.area * self.e1 * self.tangents(strains) / self.lengths
        return sparse.csr_array(self.stretching.T @ sparse.diags_array(springs) @ self.stretching)

    def energy(self, u: Vector, share: float = 1.0) -> float:
        """The potential energy under this share of the load."""
        strains = self.strains(u)
        density = (self.e1 / 2 + self.e2 * strains / 3) * strains**2
        return float(
            self.area * self.lengths @ density - share * self.along_freedoms(self.loads) @ u
        )

    def held(self, forces: Vector) -> Vector:
        """What must hold each joint, in x and y, against its load and the pull of its bars."""
        pulls, total = forces[:, None] * self.cosines, self.loads.copy()
        np.add.at(total, self.tails, pulls)
        np.subtract.at(total, self.heads, pulls)
        return -total


def _cleaned(cosines: Vector) -> Vector:
    return np.where(np.abs(cosines) > ROUNDING, cosines, 0.0)


def _freedoms(joints: pd.DataFrame) -> pd.DataFrame:
    directions = joints["support"].map(SUPPORTS).explode().dropna()
    angles = joints["angle"][joints["angle"] != 0].reindex(directions.index, fill_value=0.0)
    radians = np.radians(np.where(directions == "y", 90.0, angles))
    names = np.where(angles != 0, "track", directions.astype(str))
    index = pd.MultiIndex.from_arrays([directions.index, names], names=["joint", "direction"])
    return pd.DataFrame(_cleaned(np.c_[np.cos(radians), np.sin(radians)]), index, ["x", "y"])
