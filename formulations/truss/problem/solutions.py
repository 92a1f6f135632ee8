"""Reading a solver's solution of the energy model in the truss's own terms."""

from __future__ import annotations

from typing import Any

import pandas as pd

import optik as ok
from optik.extend import OPTIMA, Vector

from ..algebra import SHORT_OF_PEAK
from ..data.structure import Structure
from ..methods.stability import is_stable
from ..result.equilibrium import Equilibrium
from . import outcomes


def displacements_of(solution: ok.Solution) -> Vector:
    """The displacement along each freedom."""
    values: Vector = solution["displacement"].to_numpy()
    return values


def trace_of(structure: Structure, solution: ok.Solution) -> pd.DataFrame:
    """The solver's history, with the energy and the displacements under those names."""
    names = {f"x{place}": name for place, name in enumerate(structure.freedom_names)}
    return solution.history.rename(columns={"objective": "energy", **names})


def _ending(solution: ok.Solution) -> str:
    """The outcome of a solve that gave no equilibrium. `descent` names its own."""
    history = solution.history
    if "ending" in history and history["ending"].iloc[-1] != "minimum":
        return str(history["ending"].iloc[-1])
    if solution.status == "unbounded":
        return "divergence"
    stopped = any(word in solution.message.lower() for word in ("limit", "interrupt"))
    return "limit" if stopped else "stall"


def judged(structure: Structure, solution: ok.Solution, model: ok.Model) -> Equilibrium:
    """An equilibrium only if the data says so, whatever the solver claims."""
    solver = solution.solver
    extras = {"solution": solution, "model": model, "history": trace_of(structure, solution)}
    if solution.has_values:
        found = outcomes.checked(structure, displacements_of(solution), solver, **extras)
        if found.has_values or solution.status != "feasible":
            return found
    return _unfinished(structure, solution, **extras)


def gave_way(structure: Structure, solution: ok.Solution | None) -> bool:
    """Whether the solver itself saw the energy fall without limit, or a bar reach its peak."""
    if solution is None:
        return False
    if solution.status not in OPTIMA:
        return solution.status == "unbounded"
    return len(outcomes.softened(structure, displacements_of(solution))) > 0


def under_rules(structure: Structure, solution: ok.Solution, model: ok.Model) -> Equilibrium:
    """The user's rules exert forces of their own, so the balance is the certificate's word."""
    solver, extras = (
        solution.solver,
        {"solution": solution, "history": trace_of(structure, solution)},
    )
    if solution.status == "infeasible":
        return Equilibrium(solution, structure, "conflict", model=model, **extras)
    if solution.status not in OPTIMA:
        return _unfinished(structure, solution, **extras)
    u = displacements_of(solution)
    spent = outcomes.softened(structure, u)
    if len(spent) and (SHORT_OF_PEAK in model or not is_stable(structure, u)):
        message = f"The truss is overloaded: {outcomes.named('bar', spent)} can take no more"
        if SHORT_OF_PEAK in model:
            message += f". To see if other bars make up for that, remove the rule '{SHORT_OF_PEAK}'"
        return outcomes.failed(structure, "overload", solver, message, critical=spent, **extras)
    return outcomes.at_equilibrium(solution, structure, u, model=model, **extras)


def _unfinished(structure: Structure, solution: ok.Solution, /, **extras: Any) -> Equilibrium:
    reason = "its iterates ran away" if solution.status == "unbounded" else solution.message
    message = f"{solution.solver} found no equilibrium: {reason}"
    return outcomes.failed(structure, _ending(solution), solution.solver, message, **extras)
