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

    `transitions` is a table with `state`, `action`, `next_state` and `probability`, or an array of
    states by actions by next states, dense or sparse. Give `costs` or `rewards` in the same form;
    the table of transitions may hold them instead. Transitions may vary by period.

    With a horizon the method is "backward-induction", and `terminal` is the value of each state at
    the end. Without one, the methods are "policy-iteration" and "value-iteration".

    The objective is the value of the state `start`, or the values weighed by `start`, or their sum.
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
