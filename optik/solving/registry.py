"""Finding backends by name, through the entry points of the group `optik.backends`."""

from __future__ import annotations

import warnings
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from optik.errors import OptikError, OptikWarning, SolverError
from optik.problem.problem import Problem
from optik.solving.backend import Backend, crash
from optik.wording import suggestion

CHOOSERS = ("auto", "reference")
"""The names that stand for a choice among solvers."""
BRIDGE_RANK = 100

_registered: dict[str, type[Backend]] = {}
revision = 0
"""Counts the calls of `register`, after which a live backend may be of the wrong class."""


@cache
def _installed() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group="optik.backends")}


@cache
def _loaded(name: str) -> type[Backend]:
    try:
        backend: type[Backend] = _installed()[name].load()
    except Exception as error:
        raise SolverError(
            f"The solver '{name}' is registered but cannot be loaded: {error}"
        ) from error
    return backend


def register(name: str, backend: type[Backend] | None) -> None:
    """Make a backend known without packaging it.

    Args:
        name: What `Model.solve` then takes.
        backend: The subclass of `Backend`; None forgets the name again.

    Examples:
        >>> from optik.extend import Answer, Backend, Claim, register
        >>> class Lowest(Backend):
        ...     def solve(self, problem, settings):
        ...         return Answer(Claim.OPTIMAL, problem.lower, row_duals=np.empty(0))
        >>> register("lowest", Lowest)
        >>> m = ok.Model()
        >>> x = m.variable("x", lower=0)
        >>> m.maximize(x)
        >>> m.solve("lowest").status
        'inaccurate'
        >>> register("lowest", None)
    """
    global revision
    name = name.strip().lower()
    if backend is None:
        _registered.pop(name, None)
    elif not (isinstance(backend, type) and issubclass(backend, Backend)):
        raise SolverError(f"register needs a subclass of optik.extend.Backend, not {backend!r}.")
    elif name in CHOOSERS or ":" in name:
        raise SolverError(f"A solver cannot be named '{name}'. Use another word, with no colon.")
    else:
        _registered[name] = backend
    revision += 1


def registered() -> dict[str, type[Backend]]:
    """The backends that `register` added."""
    return dict(_registered)


def names() -> list[str]:
    """The name of every backend, installed or not."""
    return list({**_installed(), **_registered})


def is_backend(solver: object) -> bool:
    """Whether this names a backend, rather than a formulation's own method or nothing."""
    return str(solver).partition(":")[0].strip().lower() in names()


def backend_named(solver: str) -> Backend:
    """A new instance of the backend of this name, whether or not its library is there.

    Args:
        solver: A name, as for `Model.solve`, but not "auto" or "reference".

    Returns:
        The backend, which tells what it can do.

    Examples:
        >>> from optik.extend import backend_named
        >>> backend_named("scip").searches_globally
        True
    """
    if not isinstance(solver, str):
        raise SolverError(f"A solver is chosen by name, such as 'highs', not by {solver!r}.")
    name, _, variant = solver.partition(":")
    name = name.strip().lower()
    if name not in _registered and name not in _installed():
        known = [*CHOOSERS, *sorted(names())]
        raise SolverError(
            f"There is no solver '{solver}'.{suggestion(name, known)} The solvers are "
            f"{', '.join(known)}."
        )
    return (_registered.get(name) or _loaded(name))(variant or None)


def create(solver: str) -> Backend:
    """A new instance of the backend of this name, ready to run."""
    backend = backend_named(solver)
    missing = backend.missing()
    if missing is not None:
        raise SolverError(f"The solver '{solver}' is not available: {missing}.")
    return backend


def available() -> dict[str, Backend]:
    """An instance of each backend that can run. One that is broken does not stop the others."""
    found = {}
    for name in names():
        try:
            found[name] = create(name)
        except SolverError:
            continue
    return found


def ranked(problem: Problem, *, reference: bool = False) -> dict[str, float]:
    """The backends that offer themselves for a problem, best first, with their ranks."""
    ranks = {
        name: _rank(name, backend, problem)
        for name, backend in available().items()
        if backend.reference or not reference
    }
    offered = sorted((rank, name) for name, rank in ranks.items() if rank is not None)
    return {name: rank for rank, name in offered}


def _rank(name: str, backend: Backend, problem: Problem) -> float | None:
    try:
        return backend.rank(problem)
    except (OptikError, MemoryError):
        raise
    except Exception as error:
        message = f"The solver '{name}' is left out: asked for its rank, {crash(error)}"
        warnings.warn(message, OptikWarning, stacklevel=2)
        return None


def queue(problem: Problem, *, reference: bool = False) -> list[str]:
    """The order in which `auto` tries the backends. The bridges would only repeat the others."""
    ranks = ranked(problem, reference=reference)
    return [name for name, rank in ranks.items() if rank < BRIDGE_RANK]
