"""The ways in which a solve can end, each as a result that says so in the user's labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from optik import Solution
from optik.extend import (
    OPTIMA,
    Claim,
    Ruling,
    Vector,
    all_pass,
    certify,
    certify_conditions,
    listed,
    quoted,
    weakest,
)

from ..algebra import formulate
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


def softened(structure: Structure, u: Vector, below: float = SPENT) -> pd.Index:
    """The bars that have at most this share of their stiffness left, the weakest first."""
    tangents = structure.tangents(structure.strains(u))
    order = np.argsort(tangents, kind="stable")
    return structure.bars.index[order[tangents[order] <= below]]


def checked(structure: Structure, u: Vector, solver: str, **extras: Any) -> Equilibrium:
    """The equilibrium at `u`, if the energy is stationary there and the truss is stable.

    The model's terms are displacements, and in a slender truss far larger than the forces that
    they leave. So those are added up too, which like stability can only lower the outcome.
    """
    solution = extras.get("solution")
    if solution is None or solution.certificate.verdict not in ("stationarity", "optimality"):
        model = formulate(structure, u, confined=False)
        solution = certify(model, solver, {"displacement": u}, claim=Claim.STATIONARY)
    extras.setdefault("solution", solution)
    balance, stability = residuals(structure, u)
    claim = Claim.OPTIMAL if structure.is_linear else Claim.STATIONARY
    at_rest = certify_conditions(solver, claim, structure.energy(u), [balance, stability])
    ruling = weakest([at_rest, solution], solution.objective)
    if ruling.status not in OPTIMA:
        saddle = all_pass([balance]) and not is_stable(structure, u)
        return Equilibrium(ruling, structure, "saddle" if saddle else "stall", **extras)
    return at_equilibrium(ruling, structure, u, **extras)


def at_equilibrium(
    judged: Solution | Ruling, structure: Structure, u: Vector, **extras: Any
) -> Equilibrium:
    """The result for a truss that has been found to be at rest."""
    found = Equilibrium(judged, structure, "equilibrium", u, **extras)
    found.message = _remarks(structure, u)
    return found


def _remarks(structure: Structure, u: Vector) -> str:
    """What an engineer would want to be told of an equilibrium."""
    found = []
    if len(past := softened(structure, u, 0.0)):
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
    claim: Claim = Claim.FAILED,
    **extras: Any,
) -> Equilibrium:
    """A result with no values."""
    ruling = certify_conditions(solver, claim, message=message)
    return Equilibrium(ruling, structure, outcome, **extras)


def loose(structure: Structure, mechanism: Mechanism, solver: str) -> Equilibrium:
    """The result for a truss that is not rigid."""
    effect = "the load drives" if mechanism.driven else "nothing settles"
    message = (
        f"The truss is a mechanism: {named('joint', mechanism.joints)} can move without "
        f"stretching any bar, and {effect} that motion. Add a bar or a support"
    )
    claim = Claim.UNBOUNDED if mechanism.driven else Claim.FAILED
    return failed(structure, "mechanism", solver, message, claim, moving=mechanism.joints)


def overloaded(path: LoadPath, solver: str, **extras: Any) -> Equilibrium | None:
    """The result for a load path that ended because bars gave way, if this one did."""
    bars = softened(path.structure, path.u)
    if path.share == 1 or path.stopped or not len(bars):
        return None
    share = f"{100 * path.share:.{6 if path.share < 0.99999 else 12}g}%"
    message = (
        f"The truss is overloaded: it can carry {share} of this load, and then gives way at "
        f"{named('bar', bars)}. Lower the load, or raise the area there"
    )
    extras |= {"capacity": path.share, "critical": bars}
    return failed(path.structure, "overload", solver, message, Claim.UNBOUNDED, **extras)
