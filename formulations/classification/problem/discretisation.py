"""`Discretisation`: cutting one real attribute into the intervals of least loss."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik.extend import (
    Claim,
    Formulation,
    Indices,
    Opinion,
    Residual,
    Settings,
    Stopwatch,
    all_pass,
    certify_conditions,
    check_elements,
    counted,
    settings_for,
    weakened,
)

from ..algebra.partition import formulate
from ..data.attribute import Attribute
from ..methods import partitioning
from ..methods.optimality import worst_shortcut
from ..methods.partitioning import Losses
from ..result import Partition

# Past this many blocks, a cross-check gives the solvers only the intervals that could matter.
MOST_BLOCKS = 100
# A candidate interval takes as much memory in a solve as this many numbers.
ELEMENTS_EACH = 100


class Discretisation(Formulation[Partition]):
    """The intervals of one attribute that best tell the classes apart, by REAL's loss.

    The methods are "shortest-path", which is exact, and REAL's own "greedy", whose answer is only
    `feasible` if the exact one is better.

    Args:
        values: The attribute of each example.
        classes: The class of each. Two pandas objects match by label.
        caution: r, from 1 to 20. The higher, the less a small group is trusted.
        longest_run: The most intervals that one greedy merge may join. None sets no limit.

    Examples:
        >>> from optik.formulations.classification import Discretisation
        >>> problem = Discretisation([1, 2, 3, 7, 8, 9], list("aaabbb"))
        >>> problem.solve().cuts.tolist()
        [5.0]
    """

    _methods = partitioning.METHODS

    def __init__(
        self, values: Any, classes: Any, caution: float = 2.0, *, longest_run: int | None = None
    ) -> None:
        self._attribute = Attribute.of(values, classes, caution)
        self._longest = partitioning.checked_run(longest_run)

    @property
    def candidates(self) -> pd.DataFrame:
        """Every interval that may be chosen. Its index is that of `model["chosen"]`."""
        return self._candidates.copy()

    @cached_property
    def _candidates(self) -> pd.DataFrame:
        count, each = self._attribute.blocks.count, ELEMENTS_EACH + len(self._attribute.classes)
        check_elements(each * count * (count + 1) // 2, f"The model of {counted(count, 'block')}")
        return self._runs(*np.triu_indices(count + 1, 1))

    def _runs(self, starts: Indices, ends: Indices) -> pd.DataFrame:
        totals = self._attribute.blocks.totals
        table = self._attribute.intervals(starts, ends, totals[ends] - totals[starts])
        return table.assign(start=starts, end=ends)

    def _formulate(self) -> ok.Model:
        return formulate(self._candidates)

    def _read(self, solution: ok.Solution) -> Partition:
        boundaries = None
        if solution.has_values:
            boundaries = np.r_[0, self._candidates["end"][solution["chosen"] > 0.5]]
        return Partition(solution, self._attribute, boundaries, solution.gap, self.model)

    def _prepare(self, method: str) -> None:
        partitioning.prepare("shortest-path", self._longest is not None)

    def _losses(self) -> Losses:
        return Losses(self._attribute.caution, len(self._attribute.values))

    def _run(self, method: str, settings: Settings) -> Partition:
        blocks, losses, watch = self._attribute.blocks, self._losses(), Stopwatch(method)
        settings = replace(settings, heartbeat=watch.tick)
        greedy = method == "greedy"
        merged = partitioning.greedy(blocks, losses, self._longest, settings) if greedy else None
        route = partitioning.shortest(blocks, losses, settings)
        boundaries = route.boundaries if merged is None else merged
        proof = None
        if route.distances is not None:
            caution = self._attribute.caution
            proof = worst_shortcut(blocks.totals, route.distances, caution, self._name, settings)
        watch.close()
        loss = float(self._attribute.partition(boundaries)["loss"].sum())
        claimed = losses.between(blocks, boundaries).sum()
        checks = [Residual("objective", abs(claimed - loss) / loss)]
        if proof is None or route.distances is None:
            gap, shortfall = None, settings.stop_reason() or "it was stopped"
        else:
            gap, shortfall = max(loss - float(route.distances[-1]), 0.0) / loss, ""
            checks.append(proof)
            if greedy and not all_pass([Residual("gap", gap)]):
                shortfall = f"its loss is {gap:.2%} above the least"
            else:
                checks.append(Residual("gap", gap))
        ruling = certify_conditions(method, Claim.OPTIMAL, loss, checks)
        ruling = weakened(ruling, shortfall) if shortfall else ruling
        return Partition(ruling, self._attribute, boundaries, gap)

    def _name(self, boundary: int) -> str:
        blocks = self._attribute.blocks
        return f"the value {blocks.values[max(blocks.edges[boundary] - 1, 0)]:g}"

    def _model_opinions(self, solvers: list[str] | None, time_limit: float | None) -> list[Opinion]:
        blocks = self._attribute.blocks
        if blocks.count <= MOST_BLOCKS or self._edited:
            return super()._model_opinions(solvers, time_limit)
        graph = partitioning.shortest(blocks, self._losses(), settings_for(time_limit)).graph
        runs = self._runs(*np.unique([graph.tails, graph.heads], axis=1))
        opinions = formulate(runs).crosscheck(solvers, time_limit=time_limit).opinions
        note = f"on the {len(runs):,} intervals that shortest-path generated"
        return [replace(own, note=own.note or note) for own in opinions]
