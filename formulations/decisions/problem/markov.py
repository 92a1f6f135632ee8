"""`MarkovDecisions`: a process given by its transitions and its costs or rewards."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import Indices, Ruling, Vector, quoted

from ...common.induction import Induction
from ...common.labels import aligned, flat
from ..data.columns import position
from ..data.process import Process, discounts, horizon
from ..data.transition_arrays import from_arrays
from ..data.transition_tables import from_tables
from ..result.policy import Policy
from .process import Staged


class MarkovDecisions(Staged[Policy]):
    """The policy of least expected cost, or greatest expected reward.

    `transitions` is a table with `state`, `action`, `next_state` and `probability`, or an array of
    states by actions by next states, dense or sparse. Give `costs` or `rewards` in the same form;
    the table of transitions may hold them instead. Data may vary by period.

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
            ending = _terminal(0.0 if terminal is None else terminal, data.states, data.ends)
        weights = _weights(start, data.states[steps[0].states])
        super().__init__(
            Process(
                steps, labels, data.states, data.actions, weights, data.sign * ending, data.sign
            )
        )

    def _result(
        self, outcome: ok.Solution | Ruling, model: ok.Model | None, found: Induction | None
    ) -> Policy:
        return Policy(outcome, model, self._process, found)


def _weights(start: Any, states: pd.Index) -> Vector:
    if start is None:
        return np.ones(len(states))
    if isinstance(start, Hashable):
        return np.eye(1, len(states), position(start, states, "starting state")).ravel()
    weights = aligned(start, states, "start", absent=0.0)
    if weights.min() < 0:
        raise DataError(f"start gives state {quoted(states[weights.argmin()])} a negative weight.")
    if not weights.any():
        raise DataError("start gives no state any weight.")
    return weights


def _terminal(given: Any, states: pd.Index, ends: Indices) -> Vector:
    """Labelled values may cover states that the last period does not lead to."""
    if isinstance(given, Mapping | pd.Series):
        spare = set(states.delete(ends))
        given = (
            pd.Series([*dict(given).values()], flat([*given.keys()]))
            if isinstance(given, Mapping)
            else given
        )
        given = given[[label not in spare for label in given.index]]
    return aligned(given, states[ends], "terminal")
