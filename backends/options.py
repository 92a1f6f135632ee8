"""One wording for a native option that a solver does not take."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from optik.errors import SolverError
from optik.wording import suggestion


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
