"""What a truss needs beyond a stationary energy: rigidity, balance of forces and stability."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from optik.extend import Residual, Vector, definite_solver, quoted

from ..data.structure import Structure

# A joint's imbalance counts against the forces that meet there, plus this share of the largest.
FLOOR = 1e-3
# A motion that stretches the bars by less than this share of its size meets a stiffness, which
# goes with the square, that is lost in rounding.
SLACK = 3e-8
SHIFT, INVERSE_ITERATIONS = 1e-14, 20
# A mechanism would keep its part of the random motion, which is of size one.
VANISHED = 1e-20


class Mechanism(NamedTuple):
    """The joints that can move without stretching a bar, and whether the load drives them."""

    joints: pd.Index
    driven: bool


def mechanism_of(structure: Structure) -> Mechanism | None:
    """Take from a random motion all that stretches a bar, and see what is left."""
    stretching, count = structure.stretching, len(structure.owners)
    solve = splu((stretching.T @ stretching + SHIFT * sparse.eye_array(count)).tocsc()).solve
    motion, left = np.random.default_rng(0).normal(size=count), 1.0
    for _ in range(INVERSE_ITERATIONS):
        motion -= solve(stretching @ motion @ stretching)
        length = float(np.linalg.norm(motion))
        if (left := left * length) < VANISHED:
            return None
        motion /= length
    if np.linalg.norm(stretching @ motion) > SLACK:
        return None
    moving = np.abs(motion) > 1e-7 * np.abs(motion).max()
    load = structure.along_freedoms(structure.loads)
    driven = abs(load @ (motion * moving)) > 1e-9 * np.linalg.norm(load)
    return Mechanism(structure.joints.index[np.unique(structure.owners[moving])], bool(driven))


def is_stable(structure: Structure, u: Vector) -> bool:
    """Whether every small motion raises the energy of a truss that is no mechanism."""
    strains = structure.strains(u)
    rising = bool((structure.tangents(strains) > 0).all())
    return rising or definite_solver(structure.stiffness(strains)) is not None


def residuals(structure: Structure, u: Vector) -> list[Residual]:
    """Balance and stability. The forces on each joint are added up afresh, bar by bar."""
    stretch = (structure.apart(u) * structure.cosines).sum(axis=1)
    forces = structure.forces(stretch / structure.lengths)
    sizes = np.hypot(*structure.loads.T)
    for ends in structure.tails, structure.heads:
        np.add.at(sizes, ends, np.abs(forces))
    sizes = sizes[structure.owners]
    # Without a load nothing should move, and only the bars can say how large a force is.
    loaded = structure.along_freedoms(structure.loads).any()
    sizes += FLOOR * (sizes if loaded else structure.area * structure.e1).max()
    surplus = structure.along_freedoms(structure.held(forces))
    joints, owners = structure.joints.index, structure.owners
    return [
        Residual.largest(
            "equilibrium", surplus / sizes, lambda place: f"joint {quoted(joints[owners[place]])}"
        ),
        Residual("stability", 0.0 if _stays_stable(structure, u, surplus) else math.inf),
    ]


def _stays_stable(structure: Structure, u: Vector, surplus: Vector) -> bool:
    """Whether the truss is stable here, and two of Newton's steps further on.

    Under a slight overload there are stable points that nearly balance. For one bar, the second
    test fails exactly when its quadratic equation has no root.
    """
    solve = definite_solver(structure.stiffness(structure.strains(u)))
    return solve is not None and is_stable(structure, u - 2 * solve(surplus))
