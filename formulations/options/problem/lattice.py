"""`Lattice`: an option on a binomial or trinomial lattice, priced by replication."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import optik as ok
from optik import DataError
from optik.extend import (
    Claim,
    Formulation,
    Settings,
    Vector,
    certify,
    certify_conditions,
    check_elements,
    quoted,
)

from ...common import black_scholes
from ...common.arguments import number, one_of, whole
from ...common.black_scholes import SIGNS
from ...common.scenarios import ROUNDING
from .. import algebra
from ..data.lattice import Nodes
from ..methods import recursion
from ..result.replication import Replication

# The model and its certificate hold about this many numbers for each move from each node.
NUMBERS_PER_MOVE = 25
# Prices stay within this many powers of e of the spot, so that their products do not overflow.
WIDEST = 250


class Lattice(Formulation[Replication]):
    """A "put", a "call" or any function of an array of prices, after `steps` moves of a share.

    Each step multiplies the share by `up` or by `down`, which is 1/up by default, and cash by
    `growth`. A `trinomial` lattice has a third move, the geometric mean of the two, so that the
    nodes recombine. `.model` is the replication LP, and "recursion" the classical method.
    """

    _methods = ("recursion",)
    _many_variables = 300

    def __init__(
        self,
        payoff: str | Callable[[Vector], ArrayLike],
        *,
        spot: float,
        strike: float | None = None,
        up: float,
        down: float | None = None,
        growth: float = 1.0,
        steps: int = 1,
        american: bool = False,
        trinomial: bool = False,
    ) -> None:
        spot, up = number(spot, "spot", least=1e-9, most=1e12), number(up, "up", above=0)
        down = 1 / up if down is None else number(down, "down", above=0)
        growth, steps = number(growth, "growth", above=0), whole(steps, "steps")
        _refuse_arbitrage(down, growth, up)
        for name, flag in ("american", american), ("trinomial", trinomial):
            if not isinstance(flag, bool | np.bool_):
                raise DataError(f"{name} must be True or False, not {quoted(flag)}.")
        moves = np.array([down, math.sqrt(down * up), up] if trinomial else [down, up])
        count = (steps + 1) * (2 + steps * (len(moves) - 1)) // 2
        check_elements(count * len(moves) * NUMBERS_PER_MOVE, f"A lattice of {steps:,} steps")
        if steps * np.abs(np.log(moves)).max() > WIDEST:
            raise DataError(
                f"After {steps:,} steps the prices would overflow. up and down are the factors "
                "of one step: bring them nearer to 1, or take fewer steps."
            )
        self._nodes = Nodes(spot, moves, growth, steps, bool(american), _pays(payoff, strike))
        _ = self._nodes.floor  # A faulty payoff is an error now.

    def step_moments(
        self, up_probability: float, down_probability: float | None = None
    ) -> pd.DataFrame:
        """The mean and standard deviation of one step's price ratio, and of its logarithm.

        The probabilities are the real ones, which play no part in the price. The middle move of a
        trinomial lattice takes what is left.
        """
        moves, rise = self._nodes.moves, number(up_probability, "up_probability", least=0, most=1)
        fall = 1 - rise if down_probability is None else down_probability
        fall = number(fall, "down_probability", least=0, most=1)
        law = np.array([fall, rise] if len(moves) == 2 else [fall, max(1 - fall - rise, 0), rise])
        if abs(law.sum() - 1) > ROUNDING:
            raise DataError(f"up_probability and down_probability add to {rise + fall:g}, not 1.")
        outcomes = np.array([moves, np.log(moves)])
        mean = outcomes @ law
        deviation = np.sqrt((outcomes - mean[:, None]) ** 2 @ law)
        return pd.DataFrame({"mean": mean, "deviation": deviation}, ["ratio", "log"])

    def _formulate(self) -> ok.Model:
        return algebra.dynamic_hedge(self._nodes)

    def _read(self, solution: ok.Solution) -> Replication:
        return Replication(solution, self.model, self._nodes, edited=self._edited)

    def _run(self, method: str, settings: Settings) -> Replication:
        nodes = self._nodes
        values = recursion.backwards(nodes, settings, dearest=True)
        if values is None:
            stopped = certify_conditions(method, Claim.FAILED, message=settings.stop_reason())
            return Replication(stopped, None, nodes, edited=False)
        hedge, duals = recursion.hedge_of(nodes, values), recursion.duals_of(nodes, values)
        return self._read(certify(self.model, method, hedge, duals))


def _refuse_arbitrage(down: float, growth: float, up: float) -> None:
    if down >= up:
        raise DataError(f"up ({up:g}) must be above down ({down:g}).")
    if growth >= up:
        raise DataError(
            f"The lattice admits arbitrage: growth ({growth:g}) is not below up ({up:g}), so "
            "selling the share short and holding cash cannot lose. Raise up or lower growth."
        )
    if growth <= down:
        raise DataError(
            f"The lattice admits arbitrage: growth ({growth:g}) is not above down ({down:g}), so "
            "borrowing to buy the share cannot lose. growth is a factor: 1.02 for 2% a step."
        )


def _pays(payoff: Any, strike: float | None) -> Callable[[Vector], ArrayLike]:
    if callable(payoff):
        if strike is not None:
            raise DataError("strike is for a put or a call. Put it inside your payoff function.")
        return payoff  # type: ignore[no-any-return]
    kind = one_of(payoff, SIGNS, "payoff")
    return partial(black_scholes.payoff, kind, number(strike, "strike", least=0))
