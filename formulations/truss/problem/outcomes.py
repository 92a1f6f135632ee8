"""The ways in which a solve can end, each as a result that says so in the user's labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik.extend import Vector, holds, listed, quoted

from ..data.structure import Structure
from ..methods.load_path import LoadPath
from ..methods.stability import Mechanism, is_stable, residuals
from ..result.equilibrium import Equilibrium

# A bar with less than this share of its stiffness left is within a millionth of its peak stress.
SPENT = 1e-3
# A bar that turns or stretches by more than this no longer pulls along its first direction.
SMALL = 0.1
MOST_NAMED = 8


def named(noun: str, labels: pd.Index) -> str:
    """Such as "bar 'a'" or "bars 'a', 'b'"."""
    return f"{noun}{'s' * (len(labels) > 1)} {listed(labels, MOST_NAMED)}"


def weakened(structure: Structure, u: Vector, below: float = SPENT) -> pd.Index:
    """The bars that have at most this share of their stiffness left, the weakest first."""
    tangents = structure.tangents(structure.strains(u))
    order = np.argsort(tangents, kind="stable")
    return structure.bars.index[order[tangents[order] <= below]]


def checked(structure: Structure, u: Vector, solver: str, **extras: Any) -> Equilibrium:
    """The equilibrium at `u` if it is one and is stable, and otherwise a rejection."""
    verdict = "optimality" if structure.is_linear else "stationarity"
    balance, stability = residuals(structure, u)
    found = Equilibrium._by(solver, structure.energy(u), [balance, stability], verdict)
    if found["status"] != "optimal":
        saddle = holds([balance]) and not is_stable(structure, u)
        return Equilibrium(structure, "saddle" if saddle else "stall", **found, **extras)
    found["status"] = "optimal" if structure.is_linear else "locally_optimal"
    found["message"] = remarks(structure, u)
    return Equilibrium(structure, "equilibrium", u, **found, **extras)


def remarks(structure: Structure, u: Vector) -> str:
    """What an engineer would want to be told of an equilibrium."""
    found = []
    if len(past := weakened(structure, u, 0.0)):
        found.append(f"The truss is stable, but the peak stress is passed in {named('bar', past)}")
    distortions = np.hypot(*structure.apart(u).T) / structure.lengths
    if distortions.max() > SMALL:
        found.append(
            f"Displacements are taken to be small, but the ends of bar "
            f"{quoted(structure.bars.index[distortions.argmax()])} move against each other by "
            f"{distortions.max():.2g} times its length"
        )
    return ". ".join(found)


def failed(
    structure: Structure,
    outcome: str,
    solver: str,
    message: str,
    status: str = "failed",
    **extras: Any,
) -> Equilibrium:
    """A result with no values."""
    found = Equilibrium._failed(solver, message)
    found["status"] = status
    return Equilibrium(structure, outcome, **found, **extras)


def loose(structure: Structure, mechanism: Mechanism, solver: str) -> Equilibrium:
    """The result for a truss that is not rigid."""
    effect = "the load drives" if mechanism.driven else "nothing settles"
    message = (
        f"The truss is a mechanism: {named('joint', mechanism.joints)} can move without "
        f"stretching any bar, and {effect} that motion. Add a bar or a support"
    )
    status = "unbounded" if mechanism.driven else "failed"
    return failed(structure, "mechanism", solver, message, status, moving=mechanism.joints)


def overloaded(path: LoadPath, solver: str, **extras: Any) -> Equilibrium | None:
    """The result for a load path that ended because bars gave way, if this one did."""
    bars = weakened(path.structure, path.u)
    if path.share == 1 or path.stopped or not len(bars):
        return None
    share = f"{100 * path.share:.{6 if path.share < 0.99999 else 12}g}%"
    message = (
        f"The truss is overloaded: it can carry {share} of this load, and then gives way at "
        f"{named('bar', bars)}. Lower the load, or raise the area there"
    )
    extras |= {"capacity": path.share, "critical": bars}
    return failed(path.structure, "overload", solver, message, "unbounded", **extras)
