"""`Efficiency`: a table of units, and the model by which they are scored."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from optik import CrossCheck, Model, ModelError, OptikWarning
from optik.extend import DEFAULT_BUDGET, Formulation, listed, settings_for

from ..common.arguments import one_of, whole
from .algebra import INTERCEPT_BOUNDS, ORIENTATIONS, ROWS, Form, declare, state
from .data import checked_units, too_few
from .methods import envelopment_simplex
from .methods.selection import METHODS, searched
from .methods.study import Effort, Study
from .result.comparison import crosscheck
from .result.scores import Scores
from .result.selection import Selection

OTHER_NAMES = {"crs": "ccr", "vrs": "bcc", "drs": "nirs", "irs": "ndrs"}


class Efficiency(Formulation[Scores]):
    """Data envelopment analysis of a table whose index names the units.

    `.model` is one unit's multiplier LP. Rules added to it hold for every unit, in every table.
    Its own method, "envelopment-simplex", takes linear rules that are the same for all units.

    Args:
        table: A row for each unit, with no negative number in the columns that are scored.
        inputs: The columns of what the units use.
        outputs: The columns of what they make.
        returns: The returns to scale: "ccr" (constant), "bcc" (variable), "nirs" (non-increasing)
            or "ndrs" (non-decreasing).
        orientation: Whether to shrink the "input" or to grow the "output".

    Examples:
        >>> from optik.formulations import dea
        >>> table = pd.DataFrame({"staff": [2, 3, 6, 8, 6, 4], "sales": [1, 4, 6, 6, 3, 2]})
        >>> dea.Efficiency(table, "staff", "sales").solve().scores.round(2).tolist()
        [1.0, 1.0, 1.0, 0.75, 0.44, 0.58]
    """

    _methods = (envelopment_simplex.NAME,)

    def __init__(
        self,
        table: pd.DataFrame,
        inputs: Iterable[Hashable] | str,
        outputs: Iterable[Hashable] | str,
        returns: str = "bcc",
        orientation: str = "input",
    ) -> None:
        returns = OTHER_NAMES.get(str(returns).lower(), returns)
        self._form = Form(
            one_of(returns, INTERCEPT_BOUNDS, "returns"),
            one_of(orientation, ORIENTATIONS, "orientation"),
        )
        self._units = units = checked_units(table, inputs, outputs)
        if warning := too_few(len(units), len(units.inputs), len(units.outputs)):
            warnings.warn(warning, OptikWarning, stacklevel=2)
        self._stated = [self.model.objective, *(self.model[name] for name in ROWS)]

    def _formulate(self) -> Model:
        model = declare(*self._units.one(0), self._form.returns)
        state(model, *self._units.frames(), self._form)
        return model

    def solve(  # type: ignore[override]
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        workers: int | None = None,
        client: Any = None,
        progress: bool = True,
    ) -> Scores:
        """Score every unit.

        Args:
            solver: "envelopment-simplex", which "auto" and "reference" stand for where it fits,
                or any solver that fits the model.
            time_limit: The seconds for all the units together.
            workers: A number of processes to spread the work over.
            client: A Dask client or its address, for the same.
            progress: Whether a long run shows a bar.

        Returns:
            The scores, and the tables that explain them.
        """
        study, effort = self._study(solver), Effort(solver, time_limit, progress, (workers, client))
        return Scores(study, study.solve(effort, strict=True), effort, self.model)

    def select(
        self,
        method: str = "exhaustive",
        solver: str = "auto",
        *,
        max_sets: int | None = None,
        time_limit: float | None = None,
        workers: int | None = None,
        client: Any = None,
        progress: bool = True,
    ) -> Selection:
        """Choose the inputs and outputs that give high scores and yet few efficient units.

        Args:
            method: "exhaustive", "stepwise" or "scenarios".
            solver, workers, client, progress: As for `solve`.
            max_sets: The most sets of columns that an exhaustive search may try. The default
                allows a few minutes of work.
            time_limit: The seconds for the search.

        Returns:
            The scores under the chosen columns, and every set that was tried.
        """
        method = one_of(method, METHODS, "method")
        max_sets = None if max_sets is None else whole(max_sets, "max_sets")
        study, effort = self._study(solver), Effort(solver, time_limit, progress, (workers, client))
        return Selection(*searched(study, method, effort, max_sets), self.model)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> CrossCheck:
        """Compare the scores of several solvers, unit by unit.

        Args:
            solvers: Those to ask, by default all that fit. One of optik's own is always among them.
            time_limit: The seconds for each.

        Returns:
            What each says, and whether they agree.
        """
        settings_for(time_limit)
        names = None if solvers is None else [solvers] if isinstance(solvers, str) else [*solvers]
        self._check_names(names or [])
        return crosscheck(self._study(), names, time_limit)

    def _study(self, solver: str = "auto") -> Study:
        """The rules as they are now, out of the reach of later edits, if the solver takes them."""
        self._check_names([solver])
        model = self.model
        now = [model.objective, *(model.constraints.get(name) for name in ROWS)]
        if any(part is not stated for part, stated in zip(now, self._stated, strict=True)):
            raise ModelError(
                f"A score rests on the model's objective and on {listed(ROWS)}, and one of them "
                "was changed. Only add rules, or solve the changed model with .model.solve()."
            )
        rules = copy.deepcopy(model)
        rules.maximize(0)
        for name in ROWS:
            rules.remove(name)
        study = Study(rules, self._units, self._form)
        study.require_fit(solver)
        return study
