"""`MarkovDecisions`: a process given by its transitions and its costs or rewards."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Ruling

from ...common.induction import Induction
from ..data.process import Process, discounts, horizon
from ..data.transition_arrays import from_arrays
from ..data.transition_tables import from_tables
from ..data.transitions import start_weights, terminal_values
from ..result.policy import Policy
from .process import ProcessFormulation


class MarkovDecisions(ProcessFormulation[Policy]):
    """The policy of least expected cost, or greatest expected reward.

    The model is an LP in the values. With a horizon the method is "backward-induction". Without
    one, the methods are "policy-iteration" and "value-iteration".

    Args:
        transitions: A table with `state`, `action`, `next_state` and `probability`, or an array of
            states by actions by next states, dense or sparse. It may vary by period.
        costs: What each action costs in each state, in the same form, to be minimised. The table
            of transitions may hold a column `cost` or `reward` instead.
        rewards: In place of `costs`, to be maximised.
        discount: What a unit of the next period is worth in this one. With a horizon it may vary
            by period, and without one it must be below 1.
        periods: The length of the horizon. Without it the process has no end, unless the data
            varies by period.
        terminal: The value of each state after the last period, by default zero.
        start: A state, whose value is the objective, or weights on the states. By default the
            objective is the sum of the values.

    Examples:
        >>> from optik.formulations import decisions
        >>> machine = pd.DataFrame(
        ...     [("new", "run", "worn", 1, 0), ("worn", "run", "worn", 1, 4)]
        ...     + [("worn", "replace", "new", 1, 3)],
        ...     columns=["state", "action", "next_state", "probability", "cost"],
        ... )
        >>> decisions.MarkovDecisions(machine, discount=0.5).solve().actions.to_dict()
        {'new': 'run', 'worn': 'replace'}
    """

    def __init__(
        self,
        transitions: Any,
        costs: Any = None,
        *,
        rewards: Any = None,
        discount: Any = 1.0,
        periods: int | None = None,
        terminal: Any = None,
        start: Any = None,
    ) -> None:
        if costs is not None and rewards is not None:
            raise DataError("Give costs to minimise or rewards to maximise, not both.")
        read = from_tables if isinstance(transitions, pd.DataFrame) else from_arrays
        data = read(transitions, costs, rewards)
        labels = horizon(periods, len(data.states))
        if data.periods is not None:
            if labels is not None and len(labels) != len(data.periods):
                raise DataError(f"periods is {periods}, but the data has {len(data.periods)}.")
            labels = data.periods
        if labels is None and terminal is not None:
            raise DataError("A process without end has no terminal values. Give periods too.")
        factors = discounts(discount, labels)
        steps = [
            replace(step, choices=replace(step.choices, discount=factor))
            for step, factor in zip(
                data.steps * (len(factors) // len(data.steps)), factors, strict=True
            )
        ]
        ending = np.zeros(0)
        if labels is not None:
            ending = terminal_values(0.0 if terminal is None else terminal, data.states, data.ends)
        weights = start_weights(start, data.states[steps[0].states])
        super().__init__(
            Process(
                steps, labels, data.states, data.actions, weights, data.sign * ending, data.sign
            )
        )

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Policy:
        return Policy(outcome, model, self._process, found)
