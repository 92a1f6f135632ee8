"""The potential energy of a truss whose material has stress = e1 strain + e2 strain^2.

After Buffoni, Moreira and Sacramento (2007). Strains are linear in the small displacements.
"""

from __future__ import annotations

import pandas as pd

import optik as ok
from optik.extend import Vector

from .data.structure import Structure

SHORT_OF_PEAK = "short_of_peak"


def formulate(structure: Structure, start: Vector, *, confined: bool) -> ok.Model:
    """The cubic energy is unbounded below, so a `confined` model keeps to where it is convex."""
    joints, bars, freedoms = structure.joints.index, structure.bars, structure.freedoms
    length = pd.Series(structure.lengths, bars.index)
    cosine = pd.DataFrame(structure.cosines, bars.index, ["x", "y"])
    load = pd.DataFrame(structure.loads, joints, ["x", "y"])

    m = ok.Model("truss")
    u = m.variable("displacement", freedoms.index, start=pd.Series(start, freedoms.index))
    move = {axis: (u * freedoms[axis]).groupby("joint", into=joints).sum() for axis in "xy"}
    apart = {
        axis: move[axis].sel(joint=bars["to"]) - move[axis].sel(joint=bars["from"]) for axis in "xy"
    }
    strain = (apart["x"] * cosine["x"] + apart["y"] * cosine["y"]) / length

    density = strain**2 * bars["e1"] / 2
    if not structure.is_linear:
        density = density + strain**3 * bars["e2"] / 3
    work = move["x"] @ load["x"] + move["y"] @ load["y"]
    m.minimize(density @ (bars["area"] * length) - work)

    if confined and not structure.is_linear:
        tangent = 1 + strain * (2 * bars["e2"] / bars["e1"])
        m.require(SHORT_OF_PEAK, tangent.sel(bar=bars["e2"] != 0) >= 0)
    return m
