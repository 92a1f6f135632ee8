"""`sweep`: one model, many scenarios, one table."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from optik.errors import DataError, ModelError, OptikWarning, SolverError, UnsupportedError
from optik.interrupts import Interruptible
from optik.language.dimensions import element_name
from optik.language.operands import Operand
from optik.model import Model
from optik.progress import progress_bar
from optik.solution import Solution
from optik.solving import registry
from optik.solving.settings import settings_for
from optik.sweeps.journal import Journal, fingerprint, scenario_key
from optik.sweeps.scenarios import Scenario, as_table, scenario_values
from optik.tables.disk import PathLike
from optik.workers.spreading import spread
from optik.workers.tasks import Lost

COLUMNS = ["status", "objective", "verdict", "gap", "solver", "seconds", "message"]
Row = dict[str, Any]


def sweep(
    model: Model,
    scenarios: Any,
    solver: str = "auto",
    *,
    values: Any = (),
    workers: int | None = None,
    client: Any = None,
    results: PathLike | None = None,
    progress: bool = True,
    time_limit: float | None = None,
    tolerance: float | None = None,
    gap: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Solve a model for each row of a table. Its own parameters keep their values.

    Args:
        model: The model.
        scenarios: Each column names a parameter, or one element of it, as in `price[3]`.
        solver: As for `Model.solve`.
        values: A list of variables to record, or a mapping from column names to expressions.
        workers: A number of local processes.
        client: A Dask client or scheduler address.
        results: A file in which rows are saved as they finish. A later call takes up the rest.
        progress: Whether a long sweep shows a bar.
        time_limit: As for `Model.solve`, for each scenario.
        tolerance: Likewise.
        gap: Likewise.
        options: Likewise.

    Returns:
        A row for each scenario, in the same order: its columns, `status`, `objective`, `verdict`,
        `gap`, `solver`, `seconds`, `message` and the recorded values.

    Examples:
        >>> m = ok.Model()
        >>> m.minimize(3 * m.variable("x", lower=m.parameter("need", 0)))
        >>> ok.sweep(m, pd.DataFrame({"need": [1, 2]}))["objective"].tolist()
        [3.0, 6.0]
    """
    table = as_table(scenarios)
    tasks = scenario_values(table, model.parameters)
    job = _Job(
        model, solver, _recorded(model, values), (time_limit, tolerance, gap, False, options)
    )
    names = job.value_names()
    clashes = {*table.columns} & {*COLUMNS, *names} or {*COLUMNS} & {*names}
    if clashes:
        raise DataError(f"The results would have two columns named '{clashes.pop()}'. Rename one.")
    journal = None if results is None else _journal(results, job, table)
    rows = _rows(job, tasks, journal, workers, client, progress)
    found = pd.DataFrame(rows, index=table.index, columns=COLUMNS)
    found = found.astype(dict.fromkeys(["objective", "gap", "seconds"], float))
    numbers = np.array([row.get("values") or [np.nan] * len(names) for row in rows], dtype=float)
    recorded = pd.DataFrame(numbers.reshape(len(rows), len(names)), table.index, names)
    return pd.concat([table, found, recorded], axis=1)


def _recorded(model: Model, values: Any) -> dict[str, Operand]:
    if isinstance(values, str | Operand):
        values = [values]
    pairs: Iterable[Any] = (
        values.items() if isinstance(values, Mapping) else ((None, v) for v in values)
    )
    recorded = {}
    for name, value in pairs:
        expression = model[value] if isinstance(value, str) else value
        if not isinstance(expression, Operand):
            raise ModelError(f"values lists variables and expressions, and '{value!r}' is neither.")
        model._check_own(expression._node, "A recorded value")
        recorded[expression._text if name is None else str(name)] = expression
    return recorded


class _Job:
    """What is the same for every scenario, and so goes to each worker once."""

    def __init__(self, model: Model, solver: str, recorded: dict[str, Operand], asked: Any) -> None:
        self.model, self.solver, self.recorded, self.asked = model, solver, recorded, asked
        settings_for(*asked)
        if solver not in registry.CHOOSERS:
            registry.create(solver)

    def value_names(self) -> list[str]:
        return [
            element_name(name, expression._axes, position)
            for name, expression in self.recorded.items()
            for position in range(expression._node.size)
        ]


def _solve(job: _Job, scenario: Scenario) -> Row:
    """One row. Only an error that would be the same for every scenario ends the sweep."""
    model = job.model
    try:
        instance = model._instance({model[name]._node: own for name, own in scenario.items()})
        solution = Solution(*model._driver.solve(instance, job.solver, settings_for(*job.asked)))
    except (DataError, UnsupportedError, MemoryError) as error:
        return _without_answer("failed", str(error) or "it ran out of memory")
    row = {
        name: getattr(solution, name)
        for name in ("status", "objective", "gap", "solver", "seconds")
    }
    row.update(verdict=solution.certificate.verdict, message=solution.message)
    if solution.has_values and job.recorded:
        parts = [solution._evaluated(expression._node) for expression in job.recorded.values()]
        row["values"] = np.concatenate(parts).tolist()
    return row


def _without_answer(status: str, message: str) -> Row:
    return {"status": status, "verdict": "unverified", "message": message}


def _journal(path: PathLike, job: _Job, table: pd.DataFrame) -> Journal:
    if str(path).lower().endswith((".csv", ".xlsx")):
        raise SolverError(
            f"The results file holds JSON lines, so name it like 'sweep.jsonl', not '{path}'. For "
            "a spreadsheet, call .to_csv or .to_excel on the table that sweep returns."
        )
    nodes = {name: expression._node for name, expression in job.recorded.items()}
    model = fingerprint(job.model._statement(), table.columns, nodes)
    return Journal(path, job.model.name, model, job.value_names())


def _rows(
    job: _Job,
    tasks: list[Scenario],
    journal: Journal | None,
    workers: int | None,
    client: Any,
    progress: bool,
) -> list[Row]:
    keys = [scenario_key(task) for task in tasks] if journal else []
    rows = {n: journal.rows[key] for n, key in enumerate(keys) if journal and key in journal.rows}
    open_ = [number for number in range(len(tasks)) if number not in rows]
    finished = spread(_solve, job, [tasks[number] for number in open_], workers, client)
    bar = progress_bar(len(open_), "sweep", shown=progress, unit="scenario")
    with Interruptible(), bar, closing(finished):
        for position, row in finished:
            number = open_[position]
            rows[number] = _without_answer("failed", row.reason) if isinstance(row, Lost) else row
            # A failure may be the machine's, so it is not saved and the next run tries again.
            if journal and rows[number]["status"] != "failed":
                journal.append(keys[number], rows[number])
            bar.update()
    if len(rows) < len(tasks):
        message = f"The sweep was interrupted after {len(rows)} of {len(tasks)} scenarios."
        warnings.warn(message, OptikWarning, stacklevel=3)
    skipped = _without_answer("failed", "not solved: the sweep was interrupted")
    return [rows.get(number, skipped) for number in range(len(tasks))]
