"""`Backend`: what a solver declares, and the methods by which the core runs it."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from functools import cache
from typing import ClassVar

from optik.errors import SolverError
from optik.lowering.chain import Rewrite
from optik.problem.answer import Answer
from optik.problem.features import Feature
from optik.problem.problem import Problem
from optik.solving.settings import Settings


class Backend:
    """A solver. Register a subclass under the entry-point group `optik.backends`.

    The module must be quick to import, since `auto` reads every declaration: import the solver's
    library, or Numba, inside `prepare` and `solve`. Each model keeps an instance of its own, so an
    instance may hold a live solver, compare the next problem with the last, and start warm.

    Args:
        variant: What follows the colon in a name such as `cvxpy:SCS`.

    Examples:
        >>> from optik.extend import Answer, Backend, Claim
        >>> class Lowest(Backend):
        ...     def solve(self, problem, settings):
        ...         return Answer(Claim.OPTIMAL, problem.lower)
    """

    features: Feature = Feature.LINEAR
    description: ClassVar[str] = ""
    """A few words for `optik solvers`."""
    reference: ClassVar[bool] = False
    """Whether this is one of optik's own algorithms."""
    modules: ClassVar[tuple[str, ...]] = ()
    """The top-level modules that `solve` imports."""
    extra: ClassVar[str | None] = None
    """The extra of optik that installs `modules`."""
    searches_globally: bool = False
    """Whether "optimal" and "infeasible" are proofs on a nonconvex problem too."""
    checks_curvature: ClassVar[bool] = False
    """Whether it tells a local minimum from a saddle by itself, so that the core need not."""
    rescale: ClassVar[bool] = True
    """Whether rows and columns may be rescaled. The objective always is."""
    rewrites: ClassVar[Sequence[Rewrite]] = ()
    """The backend's own last steps of lowering, which follow the core's, for `solve`."""

    def __init__(self, variant: str | None = None) -> None:
        if variant is not None:
            raise SolverError(f"This solver has no variants; leave out ':{variant}'.")

    def missing(self) -> str | None:
        """What must be installed before this backend can run, if anything."""
        modules = [self.modules] if isinstance(self.modules, str) else self.modules
        absent = [module for module in modules if not _is_installed(module)]
        if not absent:
            return None
        if self.extra is None:
            return f"it needs the package {absent[0]}: pip install {absent[0]}"
        return (
            f"it needs the extra [{self.extra}]: run pip install '.[{self.extra}]' in optik's "
            f"folder, or pip install {absent[0]}"
        )

    def rank(self, problem: Problem) -> float | None:
        """The place in `auto`'s queue, lowest first, or None to run only when named.

        It sees the problem before lowering, so quadratics are still terms. It must be cheap.
        Guide: 0-9 a specialist in its element, 10-29 a first choice, 30-59 a fallback, 60-99 our
        general algorithms, 100 and over the bridges.
        """
        return None

    def accepts(self, problem: Problem) -> Feature:
        """The features to lower this problem to, for a backend that has more than one route."""
        return self.features

    def prepare(self) -> None:
        """Import libraries and compile kernels. It runs once, before the clock starts."""

    def refusal(self, problem: Problem) -> str | None:
        """Why this lowered problem does not fit after all, as a clause: "it takes no ..."."""
        return None

    def solve(self, problem: Problem, settings: Settings) -> Answer:
        """Solve a lowered problem, which has at least one column but perhaps no rows."""
        raise NotImplementedError


def crash(error: Exception) -> str:
    """An exception in a backend, as a clause."""
    return f"it crashed with {type(error).__name__}: {error}"


@cache
def _is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None
