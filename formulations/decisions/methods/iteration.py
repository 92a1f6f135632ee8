"""Value iteration and policy iteration, for a discounted process without a horizon.

Each yields answers for its caller to check, and goes on to a more careful one if it is asked again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from optik.extend import Indices, Settings, Vector, progress_bar

from ...common.induction import MANY_ROWS, TIE, Choices
from .bellman_equation import term_sizes
from .policy_evaluation import Evaluator, macqueen_shift

# A policy that may yet change is evaluated until at most this share of its residual is left.
FORCING = 0.1
# The share of the values' next move, as guessed, by which an action may trail and still be kept.
MARGIN = 0.6
# Policy iteration needs about a round for each state at worst, and some to reach the accuracy.
SPARE_ROUNDS = 100
# Value iteration works out afresh what residuals are allowed after this many backups.
REFRESH = 8


def value_iteration(choices: Choices, settings: Settings) -> Iterator[tuple[Vector, Indices]]:
    """Back up until the error, at most the last step over 1 - g, is within the tolerance."""
    discount, values = float(choices.discount), np.zeros(choices.count)
    rounds = math.ceil(100 / (1 - discount))  # The error falls by a factor e in 1 / (1 - g).
    with progress_bar(None, "value iteration", unit="backup") as bar:
        for done in range(rounds):
            least, rows = choices.backup(values)
            if done % REFRESH == 0:
                allowed = _allowed(choices, rows, values, settings.tolerance)
            residual = least - values
            if not (np.abs(residual) > allowed).any() or settings.should_stop():
                break
            values = least + macqueen_shift(residual, discount)
            bar.update()
    yield values, rows


def policy_iteration(choices: Choices, settings: Settings) -> Iterator[tuple[Vector, Indices]]:
    """Evaluate the policy by (I - g P) f = c, improve it greedily, and repeat.

    On a large process a first run drops the actions that fall far behind. That is a guess, so a
    second run can take up its values with every action again.
    """
    values, evaluator = np.zeros(choices.count), Evaluator(settings)
    for dropping in (len(choices.costs) >= MANY_ROWS, False):
        values, rows = _improved(choices, values, evaluator, settings, dropping=dropping)
        yield values, rows


def _improved(
    choices: Choices, values: Vector, evaluator: Evaluator, settings: Settings, *, dropping: bool
) -> tuple[Vector, Indices]:
    """A policy is evaluated the more roughly, the more of its actions are new.

    The aim tightens at every round, so this ends as exact policy iteration, which cannot cycle.
    """
    aim, tried, leverage, kept = math.inf, math.inf, 0.0, np.arange(len(choices.costs))
    chain, taken = choices, np.full(choices.count, -1)
    with progress_bar(None, "policy iteration", unit="policy") as bar:
        for _ in range(SPARE_ROUNDS + choices.count):
            worth = choices.worth(values) if values.any() else choices.costs
            least, rows = choices.best(worth)
            before, taken = taken, kept[rows]
            changed = np.count_nonzero(taken != before) / len(taken)
            residual = least - values
            spread = float(np.ptp(residual))
            # A row gains on another by at most the spread of what the values have yet to move,
            # which is guessed from how far they last moved for their residual.
            margin = MARGIN * leverage * spread
            if dropping and leverage and margin < tried / 2 and len(worth) >= 2 * len(rows):
                choices, rows, near = _shortlist(choices, worth, rows, margin)
                kept, tried = kept[near], margin
            chain = choices.taking(rows) if changed else chain
            allowed = _allowed(choices, rows, values, settings.tolerance)
            if not (np.abs(residual) > allowed).any() or settings.should_stop():
                break
            aim = min(aim / 2, min(FORCING, math.sqrt(changed)) * spread)
            before, values = values, evaluator.evaluate(chain, least, np.maximum(allowed / 2, aim))
            leverage = float(np.ptp(values - before)) / spread if spread else 0.0
            bar.update()
    return values, taken


def _shortlist(
    choices: Choices, worth: Vector, rows: Indices, margin: float
) -> tuple[Choices, Indices, Indices | slice]:
    """The choices within `margin` of the best `rows`, those rows among them, and which were kept.

    Copying them pays only if at least half are dropped.
    """
    from .kernels import near_best

    near, starts, best = near_best(choices.starts, worth, rows, margin)
    if 2 * len(near) > len(worth):
        return choices, rows, slice(None)
    return choices.taking(near, starts), best, near


def accuracy(choices: Choices, tolerance: float) -> float:
    """The relative error to aim for: the tolerance, unless rounding allows no less."""
    return max(tolerance, 2 * TIE / (1 - float(choices.discount)))


def _allowed(choices: Choices, rows: Indices, values: Vector, tolerance: float) -> Vector:
    share = accuracy(choices, tolerance) * (1 - float(choices.discount))
    return share * term_sizes(choices, rows, values, values)
