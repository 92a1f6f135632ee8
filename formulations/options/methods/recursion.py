"""Risk-neutral valuation on a lattice, as a decision process for the shared backward induction.

At each step the holder chooses whether to exercise, and then the market chooses a risk-neutral law.
Two moves have one such law. Three have many, of which the extreme ones rest on two moves that
straddle the growth of cash. The dearer at every node gives the upper bound on the price, and the
cheaper the lower.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from optik.extend import Indices, Mask, Settings, Vector

from ...common.induction import Choices, backward_induction
from ..data.lattice import Nodes


class Laws(NamedTuple):
    """A row for each extreme law: its lower and its higher move, and their probabilities."""

    moves: Indices
    probabilities: Vector


class Values(NamedTuple):
    """The value at each node and, before expiry, whether to exercise and which law applies."""

    wealth: Vector
    exercised: Mask
    laws: Indices


def extreme_laws(nodes: Nodes) -> Laws:
    """The laws on two moves under which the share grows, on average, as cash does."""
    moves, growth = nodes.moves, nodes.growth
    pairs = [(0, 1)] if len(moves) == 2 else [(0, 2), (0, 1) if moves[1] >= growth else (1, 2)]
    low, high = moves[np.array(pairs)].T
    rise = (growth - low) / (high - low)
    return Laws(np.array(pairs), np.column_stack([1 - rise, rise]))


def node_values(nodes: Nodes, settings: Settings, *, dearest: bool) -> Values | None:
    """The upper bound on the price at each node, or the lower. None if it is told to stop.

    The induction minimises, so the holder's cost is minus the value. So is the market's if it
    takes the dearest law. Otherwise the two are opponents, and the sign turns at each handover.
    """
    laws, turn = extreme_laws(nodes), 1.0 if dearest else -1.0
    turns: list[Choices] = []
    for step in range(nodes.steps):
        payoffs = nodes.floor[nodes.at(step)]
        turns += [_holder(payoffs, nodes.american, turn), _market(nodes, len(payoffs), laws, turn)]
    final = nodes.floor[nodes.inner :]
    costs, rows = backward_induction(turns, -final, settings)
    if len(costs) < len(turns):
        return None
    holder, market = np.concatenate(rows[::2]), np.concatenate(rows[1::2])
    wealth = np.concatenate([0.0 - np.concatenate(costs[::2]), final])
    return Values(wealth, (holder % 2 == 1) & nodes.american, market % len(laws.moves))


def _holder(payoffs: Vector, american: bool, turn: float) -> Choices:
    """Each node's first row holds on. Its second, if any, takes the payoff and leads nowhere."""
    count = len(payoffs)
    if not american:
        return Choices.of_chain(np.zeros(count), sparse.eye_array(count, format="csr"), turn)
    costs = np.column_stack([np.zeros(count), -payoffs]).ravel()
    entries = np.ones(count), np.arange(count), np.arange(1, 2 * count + 2) // 2
    return Choices(2 * np.arange(count + 1), costs, sparse.csr_array(entries), turn)


def _market(nodes: Nodes, count: int, laws: Laws, turn: float) -> Choices:
    """A row for each law at each of a step's `count` nodes."""
    rows, children = count * len(laws.moves), np.add.outer(np.arange(count), laws.moves).ravel()
    entries = np.tile(laws.probabilities.ravel(), count), children, 2 * np.arange(rows + 1)
    starts = len(laws.moves) * np.arange(count + 1)
    return Choices(starts, np.zeros(rows), sparse.csr_array(entries), turn / nodes.growth)


def hedge_of(nodes: Nodes, values: Values) -> dict[str, Vector]:
    """The variables of the replication LP. The hedge is exact at the two moves of each law."""
    pairs = extreme_laws(nodes).moves[values.laws]
    low, high = np.take_along_axis(nodes.children, pairs, axis=1).T
    shares = (values.wealth[high] - values.wealth[low]) / (nodes.spots[high] - nodes.spots[low])
    cash = values.wealth[: nodes.inner] - shares * nodes.spots[: nodes.inner]
    return {"wealth": values.wealth, "shares": shares, "cash": cash}


def duals_of(nodes: Nodes, values: Values) -> dict[str, Vector]:
    """The LP's duals are state prices, carried forwards until the option is exercised."""
    moves, probabilities = (own[values.laws] for own in extreme_laws(nodes))
    flows, reached = np.zeros(nodes.children.shape), np.zeros(nodes.count)
    np.put_along_axis(flows, moves, probabilities / nodes.growth, axis=1)
    reached[0] = 1.0
    for step in range(nodes.steps):
        here = nodes.at(step)
        reached[here] *= ~values.exercised[here]
        flows[here] *= reached[here, None]
        np.add.at(reached, nodes.children[here], flows[here])
    covers = {f"cover_{name}": flow for name, flow in zip(nodes.move_names, flows.T, strict=True)}
    return {"budget": reached[: nodes.inner], **covers}
