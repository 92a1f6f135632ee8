"""Native options: those that both bridges set, and the error for one that is refused."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from optik import SolverError
from optik.extend import listed, suggestion


def refused_options(solver: str, options: Iterable[Any], reason: Any) -> SolverError:
    """The error for a solver that does not say which option it dislikes."""
    return SolverError(f"{solver} refused the options {listed(list(options), 20)}: {reason}.")


def bad_option(solver: str, name: Any, value: Any, known: Iterable[str]) -> SolverError:
    """The error for an option that was refused: its value if the name is known, else its name."""
    known = list(known)
    if name in known:
        return SolverError(
            f"{solver} does not take the value {value!r} for its option '{name}'. "
            f"The manual of {solver} gives the type and range."
        )
    hint = suggestion(str(name), known) or f" The manual of {solver} lists its options."
    return SolverError(f"{solver} has no option '{name}'.{hint}")


# The direct backends set the same, and give the reasons.
BRIDGED_HIGHS = {
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    "qp_iteration_limit": 100_000,
}
BRIDGED_SCIP = {"numerics/feastol": 1e-8, "heuristics/oneopt/useloop": False}
