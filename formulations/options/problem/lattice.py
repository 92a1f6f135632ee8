"""`Lattice`: an option on a binomial or trinomial lattice, priced by replication."""

from __future__ import annotations

from collections.abc import Callable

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
)

from ...common.arguments import number
from ...common.scenarios import ROUNDING
from .. import algebra
from ..data.lattice import checked_lattice
from ..methods import recursion
from ..result.replication import Replication


class Lattice(Formulation[Replication]):
    """An option on a share that moves on a binomial or trinomial lattice, priced by replication.

    `.model` is the replication LP, and "recursion" the classical method.

    Args:
        payoff: "put", "call", or a function from an array of prices to what is paid at each.
        spot: Today's price of the share.
        strike: That of a put or a call.
        up: What a move up multiplies the share by.
        down: What a move down multiplies it by, by default 1 / `up`.
        growth: What each step multiplies cash by: 1.02 for 2%.
        steps: The number of moves until expiry.
        american: Whether the payoff may be claimed at every node, and not only at expiry.
        trinomial: Whether there is a third move. It is the geometric mean of the other two, so
            that the nodes recombine.

    Examples:
        >>> from optik.formulations import options
        >>> lattice = options.Lattice("call", spot=10, strike=11, up=2)
        >>> round(lattice.solve().price, 6)
        3.0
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
        self._nodes = checked_lattice(
            payoff, strike, spot, up, down, growth, steps, american=american, trinomial=trinomial
        )

    def step_moments(
        self, up_probability: float, down_probability: float | None = None
    ) -> pd.DataFrame:
        """The mean and standard deviation of one step's price ratio, and of its logarithm.

        Args:
            up_probability: The real probability of a move up, which plays no part in the price.
            down_probability: That of a move down, by default all the rest. The middle move of a
                trinomial lattice takes what is left.

        Returns:
            The rows `ratio` and `log`, with the columns `mean` and `deviation`.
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
        values = recursion.node_values(nodes, settings, dearest=True)
        if values is None:
            stopped = certify_conditions(method, Claim.FAILED, message=settings.stop_reason())
            return Replication(stopped, None, nodes, edited=False)
        hedge, duals = recursion.hedge_of(nodes, values), recursion.duals_of(nodes, values)
        return self._read(certify(self.model, method, hedge, duals))
