"""`Formulation`: a problem stated once as a model, with its classical methods beside it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, Generic, TypeVar

from optik.certificates.judging import SETTLED
from optik.crosscheck.agreement import CrossCheck
from optik.crosscheck.asking import DEFAULT_BUDGET, gather_opinions
from optik.crosscheck.opinion import Opinion
from optik.errors import SolverError, UnsupportedError
from optik.interrupts import Interruptible
from optik.model import Model
from optik.reports.result import Result
from optik.solution import Solution
from optik.solving import registry
from optik.solving.retrying import falls_back
from optik.solving.settings import Settings, settings_for
from optik.wording import listed, suggestion

Outcome = TypeVar("Outcome", bound=Result)


class StoppedError(Exception):
    """Time ran out, or Ctrl-C was pressed, inside a method that has nothing to show yet.

    Examples:
        >>> from optik.extend import StoppedError
        >>> def step(settings):
        ...     if settings.should_stop():
        ...         raise StoppedError
    """


class Formulation(Generic[Outcome]):
    """`.model`, `.solve` and `.crosscheck`, from a few hooks.

    A subclass states the algebra in `_formulate` and reads a solution in `_read`. If it has methods
    that solve the problem without the model, it names them in `_methods`, the best first, and runs
    them in `_run`. They work from the data, so they stand aside once the user edits the model.

    Examples:
        >>> from optik.extend import Formulation, Result
        >>> class Order(Formulation):
        ...     def _formulate(self):
        ...         model = ok.Model("order")
        ...         model.minimize(3 * model.variable("amount", lower=2))
        ...         return model
        ...     def _read(self, solution):
        ...         return Result(solution, self.model)
        >>> Order().solve().objective
        6.0
    """

    _methods: tuple[str, ...] = ()
    _options: Mapping[str, Sequence[str] | None] = MappingProxyType({})
    """The options of each method that has any. None stands for those of a solver that it calls."""
    _many_variables = math.inf
    """Past this many, the slower solvers would each use up their time limit in a cross-check."""
    _built: tuple[Model, int, dict[Any, Any]] | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(cls._methods, str):
            raise TypeError(f"_methods must be a tuple of names, such as ({cls._methods!r},).")

    def _formulate(self) -> Model:
        """The algebra, on the data. It runs once, so keep a private copy of the data."""
        raise NotImplementedError

    def _read(self, solution: Solution) -> Outcome:
        """The result that a solution of `.model` stands for, whatever its status."""
        raise NotImplementedError

    def _run(self, method: str, settings: Settings) -> Outcome:
        """The checked result of one of `_methods`."""
        raise NotImplementedError

    def _obstacle(self, method: str) -> str | None:
        """Why a method does not fit this data, as a clause: "it takes no bounds"."""
        return None

    def _prepare(self, method: str) -> None:
        """Compile what a method needs, before the clock starts."""

    def _automatic(self, chooser: str) -> str | None:
        """The method that "auto" or "reference" stands for, or None to solve the model."""
        return next(iter(self._fitting()), None)

    def _solve_model(self, solver: str, settings: dict[str, Any]) -> Outcome:
        return self._read(self.model.solve(solver, **settings))

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        size = sum(variable.size for variable in self.model.variables.values())
        if solvers is None and size > self._many_variables:
            solvers = list(registry.CHOOSERS)
        return self.model.crosscheck(solvers, time_limit=time_limit).opinions

    @property
    def model(self) -> Model:
        """The model, to which you may add rules of your own. It is built on first use."""
        if self._built is None:
            model = self._formulate()
            values = {own._node: own._node.values for own in model.parameters.values()}
            self._built = model, model._owner.edits, values
        return self._built[0]

    def solve(
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        tolerance: float | None = None,
        gap: float | None = None,
        verbose: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> Outcome:
        """Solve with any solver that fits the model, or with one of this problem's own methods.

        Args:
            solver: A solver's or a method's name. If "auto" picks a method whose answer fails its
                check, it goes on to the model.
            time_limit: In seconds. The best answer so far is then given, with its true status.
            tolerance: The accuracy to aim for. It does not loosen the certificate.
            gap: The relative gap at which a search stops. Nor does this.
            verbose: Whether the solver prints its log.
            options: They go to the named solver or method as they are.

        Returns:
            The result, whatever its status.
        """
        limits = {"time_limit": time_limit, "tolerance": tolerance, "gap": gap}
        settings: dict[str, Any] = {**limits, "verbose": verbose, "options": options}
        self._check_names([solver])
        method = self._automatic(solver) if solver in registry.CHOOSERS else solver
        with Interruptible():
            if method is None or method not in self._methods:
                return self._solve_model(solver, settings)
            clock, found = settings_for(**settings), self._by_method(method, settings)
            if solver == method or not falls_back(found.status, clock):
                return found
            again = self._solve_model(solver, {**settings, "time_limit": clock.time_limit()})
            return again if again.status in SETTLED else found

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> CrossCheck:
        """Solve in several ways, and compare.

        Args:
            solvers: Names of methods and solvers; by default, all that fit.
            time_limit: The seconds for each.

        Returns:
            Their answers, and whether they agree.
        """
        settings_for(time_limit)
        names = None if solvers is None else [solvers] if isinstance(solvers, str) else [*solvers]
        self._check_names(names or [])
        methods = self._fitting() if names is None else [n for n in names if n in self._methods]
        others = names and [name for name in names if name not in self._methods]
        with Interruptible():
            own = gather_opinions({n: partial(self._opinion, n, time_limit) for n in methods})
            opinions = [*own, *self._model_opinions(others, time_limit)]
        return CrossCheck(opinions, self._sign)

    @property
    def _sign(self) -> float:
        """-1 if the objective is maximised. A cross-check that builds no model is of a minimum."""
        return -1.0 if self._built is not None and self.model.sense == "maximize" else 1.0

    @property
    def _edited(self) -> bool:
        """Whether the model says anything that the data does not."""
        if self._built is None:
            return False
        model, edits, values = self._built
        return model._owner.edits != edits or any(n.values is not v for n, v in values.items())

    def _why_not(self, method: str) -> str | None:
        edited = "it cannot follow changes to the model" if self._edited else None
        return self._obstacle(method) or edited

    def _fitting(self) -> list[str]:
        return [method for method in self._methods if self._why_not(method) is None]

    def _check_names(self, solvers: Iterable[Any]) -> None:
        """The registry's own error would not mention this problem's methods."""
        known = [*self._methods, *registry.CHOOSERS, *registry.names()]
        for solver in solvers if self._methods else ():
            if solver not in known and not registry.is_backend(solver):
                raise SolverError(
                    f"There is no solver {solver!r}.{suggestion(solver, known)} This problem's own "
                    f"methods are {listed(self._methods, 9)}; `optik solvers` lists the rest."
                )

    def _by_method(self, method: str, settings: dict[str, Any]) -> Outcome:
        obstacle = self._why_not(method)
        if obstacle is not None:
            raise UnsupportedError(f"{method} cannot take this model: {obstacle}.")
        self._check_options(method, settings_for(**settings).options)
        self._prepare(method)
        return self._run(method, settings_for(**settings))

    def _check_options(self, method: str, given: Iterable[str]) -> None:
        known = self._options.get(method, ())
        if known is not None and (unknown := [name for name in given if name not in known]):
            raise SolverError(
                f"{method} has no option {listed(unknown)}. It has {listed(known) or 'none'}."
            )

    def _opinion(self, method: str, time_limit: float | None) -> Opinion:
        began = time.monotonic()
        found = self._by_method(method, {"time_limit": time_limit})
        return found._opinion(time.monotonic() - began)
