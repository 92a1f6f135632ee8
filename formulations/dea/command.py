"""`optik dea`."""

from __future__ import annotations

import csv
import math
import re
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

from optik import DataError
from optik.extend import Command, Outcome, listed

if TYPE_CHECKING:
    import pandas as pd

    from optik import Model
    from optik.extend import Table

TABLES = "scores targets slacks peers multipliers scale super-efficiency inverted"


class DeaCommand(Command):
    """Scores the units of a table."""

    summary = "score the efficiency of the units in a table (data envelopment analysis)"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("file", metavar="FILE", help="a CSV or xlsx table with a row per unit")
        columns: dict[str, Any] = {"required": True, "metavar": "A,B", "action": "append"}
        add("--inputs", help="the columns of what the units use", **columns)
        add("--outputs", help="the columns of what they make", **columns)
        add("--names", metavar="COLUMN", help="the column of unit names (default: the first)")
        add(
            "--returns",
            default="bcc",
            metavar="ccr|bcc|nirs|ndrs",
            help="returns to scale: constant, variable (default), non-increasing, non-decreasing",
        )
        add(
            "--orientation",
            default="input",
            metavar="input|output",
            help="shrink the inputs (default), or grow the outputs",
        )
        add(
            "--restrict",
            action="append",
            default=[],
            metavar="RULE",
            help="a rule on two columns' weights, such as 'doctors >= 2*nurses'; may be repeated",
        )
        add(
            "--select",
            metavar="exhaustive|stepwise|scenarios",
            help="choose the best set of columns among the inputs and outputs",
        )
        add("--max-sets", type=int, metavar="N", help="allow an exhaustive search of N sets")
        add(
            "--table",
            choices=TABLES.split(),
            metavar="NAME",
            help=f"the table to print, or to write as CSV: {TABLES.replace(' ', ', ')}",
        )
        add("--workers", type=int, metavar="N", help="spread the work over N processes")
        add("--scheduler", metavar="ADDRESS", help="spread it over a Dask cluster")

    def run(self, arguments: Namespace) -> Outcome:
        from optik.extend import read_table

        from .problem import Efficiency
        from .result.comparison import crosscheck

        if arguments.max_sets is not None and arguments.select is None:
            raise DataError("--max-sets limits a search. Add --select exhaustive, or leave it out.")
        table = read_table(arguments.file, arguments.dialect)
        inputs, outputs = _columns(table, arguments.inputs), _columns(table, arguments.outputs)
        units = _units(table, list(dict.fromkeys(inputs + outputs)), arguments.names)
        problem = Efficiency(units, inputs, outputs, arguments.returns, arguments.orientation)
        for rule in dict.fromkeys(arguments.restrict):
            _restrict(problem.model, table, rule)
        solve: Any = problem.solve
        if arguments.select is not None:
            solve = partial(problem.select, arguments.select, max_sets=arguments.max_sets)
        result = solve(
            solver=arguments.solver,
            time_limit=arguments.time_limit,
            workers=arguments.workers,
            client=arguments.scheduler,
        )
        if arguments.table is not None:
            result._show(arguments.table.replace("-", "_"))
        # After a selection, the study of the result has only the chosen columns.
        check = partial(crosscheck, result._study, None, arguments.check_limit)
        return Outcome(result, partial(check, also=arguments.solver))


def _columns(table: Table, lists: list[str]) -> list[str]:
    """The headers in some comma-separated lists. A header may itself hold a comma."""
    found = []
    for text in lists:
        names = [text] if table.has(text) else next(csv.reader([text], skipinitialspace=True), [])
        found += [table.column(name) for name in names if name.strip()]
    return found


def _units(table: Table, scored: list[str], names: str | None) -> pd.DataFrame:
    """The numbers, by unit. If the first column is scored and so holds no names, by row."""
    import pandas as pd

    numbers = table.numbers(scored)
    column = table.columns[0] if names is None else table.column(names)
    if names is None and column in scored:
        return numbers.set_axis(pd.RangeIndex(1, len(numbers) + 1, name="unit"))
    return numbers.set_axis(pd.Index(table.labels(column), name=column or "unit"))


def _restrict(model: Model, table: Table, rule: str) -> None:
    parts = re.split(r"(<=|>=|==?)", rule)
    if len(parts) != 3:
        raise DataError(
            f"Cannot read the rule '{rule}'. Compare two columns with <=, >= or =, as in "
            "'doctors >= 2*nurses', and put it in quotes."
        )
    excess = _weight(model, table, parts[0], rule) - _weight(model, table, parts[2], rule)
    model.require(rule, {"<=": excess <= 0, ">=": excess >= 0}.get(parts[1], excess == 0))


def _weight(model: Model, table: Table, term: str, rule: str) -> Any:
    """The expression for `name` or `number * name`."""
    number, _, name = ("", "", term) if table.has(term) else term.rpartition("*")
    try:
        factor = float(number or 1)
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        raise DataError(
            f"In the rule '{rule}', '{number.strip()}' must be a positive number such as 2.5, "
            "written before the column."
        )
    sides, column = (model["input_weights"], model["output_weights"]), table.column(name.strip())
    for weights in sides:
        if column in weights.indexes[0]:
            return factor * weights[column]
    scored = [label for weights in sides for label in weights.indexes[0]]
    raise DataError(
        f"The rule '{rule}' names '{column}', which has no weight. The inputs and outputs are "
        f"{listed(scored, 12)}."
    )
