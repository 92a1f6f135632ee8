"""The classical unconstrained methods side by side, on one truss."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from optik import DataError
from optik.extend import Interruptible, drawn, interrupted

from ...common.arguments import number, one_of
from .. import plots
from ..data.structure import Structure
from .equilibrium import Equilibrium

METHODS = (
    "univariate",
    "steepest",
    "powell",
    "fletcher-reeves",
    "newton",
    "frozen-newton",
    "sr1",
    "dfp",
    "bfgs",
)
FULL_STEPS = ("newton", "frozen-newton")
MOST_SHOWN = 4


class Comparison:
    """How each method fared. A row's energy and gradient are those of its last iterate.

    Attributes:
        results: The result of each method, by name.
        traces: By method and iteration: energy, gradient, step, and up to 20 displacements.

    Examples:
        >>> from optik.formulations.truss import Truss, synthetic_girder
        >>> truss = Truss(*synthetic_girder(1), area=1, e1=1000)
        >>> truss.compare(["newton"]).table["outcome"].to_dict()
        {'newton': 'equilibrium'}
    """

    def __init__(self, structure: Structure, results: dict[str, Equilibrium]) -> None:
        self._structure = structure
        self.results = results
        histories = {name: own.history.drop(columns="ending") for name, own in results.items()}
        self.traces = pd.concat(histories, names=["method"])

    @property
    def table(self) -> pd.DataFrame:
        """A row per method: outcome, iterations, up to 4 displacements, energy, gradient, time."""
        names = self._structure.freedom_names
        shown = [*(names if len(names) <= MOST_SHOWN else []), "energy", "gradient"]
        rows = {
            name: {
                "outcome": own.outcome,
                "iterations": len(own.history) - 1,
                **own.history[shown].iloc[-1],
                "seconds": own.solution and own.solution.seconds,
            }
            for name, own in self.results.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def plot(self, kind: str = "convergence") -> Any:
        """Draw the methods side by side.

        Args:
            kind: "convergence" or, for a truss with two freedoms, "paths".

        Returns:
            A Matplotlib figure.
        """
        if one_of(kind, ["convergence", "paths"], "kind") == "convergence":
            return drawn(partial(plots.draw_convergence, traces=self.traces))
        names = self._structure.freedom_names
        if len(names) != 2:
            raise DataError(f"'paths' needs two freedoms, and this truss has {len(names):,}.")
        paths = self.traces[names]
        return drawn(partial(plots.draw_paths, structure=self._structure, paths=paths))

    def __repr__(self) -> str:
        formats = {"energy": "{:.10g}".format, "gradient": "{:.1e}".format}
        return str(self.table.to_string(formatters={**formats, "seconds": "{:.3f}".format}))

    def _repr_html_(self) -> str:
        return str(self.table.to_html())


def compare(
    structure: Structure,
    solve: Callable[[str, dict[str, Any]], Equilibrium],
    methods: Iterable[str] | None,
    line_search: str,
    stop: float | None,
    time_limit: float | None,
) -> Comparison:
    """Solve by each method in turn. Ctrl-C ends the list early."""
    names = [methods] if isinstance(methods, str) else list(METHODS if methods is None else methods)
    names = [one_of(name, [*METHODS, "modified-newton"], "method") for name in names]
    if not names:
        raise DataError("methods is empty. Leave it out to compare all nine.")
    search = {"line_search": one_of(line_search, ["exact", "doubling"], "line_search")}
    ending = {} if stop is None else {"stop": number(stop, "stop", above=0)}
    results = {}
    with Interruptible():
        for name in names:
            options = ending if name in FULL_STEPS else {**ending, **search}
            results[name] = solve(f"descent:{name}", {"time_limit": time_limit, "options": options})
            if interrupted():
                break
    return Comparison(structure, results)
