"""`Efficiency`: a table of units, and the model by which they are scored."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from optik import CrossCheck, ModelError, OptikWarning
from optik.extend import DEFAULT_BUDGET, listed, settings_for

from ..common.arguments import one_of, whole
from .algebra import INTERCEPT_BOUNDS, ORIENTATIONS, ROWS, Form, declare, state
from .data import checked_units, too_few
from .methods.selection import METHODS, Selection, select
from .methods.study import Effort, Study
from .result.comparison import crosscheck
from .result.scores import Scores

OTHER_NAMES = {"crs": "ccr", "vrs": "bcc", "drs": "nirs", "irs": "ndrs"}


class Efficiency:
    """Data envelopment analysis of a table whose index names the units.

    `returns` is "ccr" (constant), "bcc" (variable), "nirs" (non-increasing) or "ndrs"
    (non-decreasing). `orientation` says whether to shrink the "input" or to grow the "output".
    """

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
        self.model = declare(*units.one(0), self._form.returns)
        """One unit's multiplier LP. Rules added to it hold for every unit, in every table."""
        state(self.model, *units.frames(), self._form)
        self._stated = [self.model.objective, *(self.model[name] for name in ROWS)]

    def solve(
        self,
        solver: str = "auto",
        *,
        time_limit: float | None = None,
        workers: int | None = None,
        client: Any = None,
        progress: bool = True,
    ) -> Scores:
        """Score every unit, here or on `workers` processes or a Dask `client` or address."""
        study, effort = self._study(), Effort(solver, time_limit, progress, (workers, client))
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
        """Choose among the inputs and outputs: "exhaustive", "stepwise" or by "scenarios"."""
        method = one_of(method, METHODS, "method")
        max_sets = None if max_sets is None else whole(max_sets, "max_sets")
        effort = Effort(solver, time_limit, progress, (workers, client))
        return select(self._study(), method, effort, self.model, max_sets)

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> CrossCheck:
        """Compare the scores of every solver that fits, or of those named, unit by unit."""
        settings_for(time_limit)
        return crosscheck(self._study(), solvers, time_limit)

    def _study(self) -> Study:
        """The rules as they are now, out of the reach of later edits."""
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
        return Study(rules, self._units, self._form)
