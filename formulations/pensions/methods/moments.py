"""The present value of a Markov chain's cash: its moments and its yearly flows.

Transition j of state s has the probability p_j, the cash x_j, the scale k_j and the target s_j.
With the discount g, and zero where the chain has ended:

    M1(s) = sum_j p_j (x_j + g k_j M1(s_j))
    M2(s) = sum_j p_j (x_j^2 + 2 g k_j x_j M1(s_j) + g^2 k_j^2 M2(s_j)),    Var = M2 - M1^2
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from optik.extend import Residual, Settings, StoppedError, Vector, quoted

from ...common.induction import Choices, backward_induction
from ..data.chain import Chain

# Backward induction keeps the values of each step, so it is given this many numbers at a time.
MOST_KEPT = 5_000_000


@dataclass(frozen=True, eq=False)
class Stream:
    """A chain's cash, discounted, over the years that count."""

    chain: Chain
    discount: float
    years: int

    def means(self, settings: Settings | None = None) -> Vector:
        """M1 of each state."""
        return self._accumulated(self.chain.expected(self.chain.cash), 1, settings)

    def central(self, means: Vector, order: int, settings: Settings | None = None) -> list[Vector]:
        """The central moments of each state, from the zeroth to that order.

        M2 - M1^2 would cancel where the cash is nearly certain. So each transition's surprise, the
        change that it makes to the expected value, is expanded with the moments that follow it.
        """
        chain, carried = self.chain, self.discount * self.chain.scales
        surprise = chain.cash + carried * means[chain.targets] - means[chain.sources]
        moments = [np.ones(len(means)), np.zeros(len(means))]
        for n in range(2, order + 1):
            terms = [
                comb(n, i) * surprise ** (n - i) * carried**i * moments[i][chain.targets]
                for i in range(n)
            ]
            moments.append(self._accumulated(chain.expected(np.sum(terms, axis=0)), n, settings))
        return moments

    def flows(self) -> Vector:
        """The expected cash of each year, by pushing the members forward."""
        chain = self.chain
        forward, yearly, mass = chain.matrix(1).T, chain.expected(chain.cash), chain.weights
        flows = np.zeros(self.years)
        for year in range(self.years):
            flows[year], mass = mass @ yearly, forward @ mass
        return flows

    @cached_property
    def beyond(self) -> float:
        """The value, in the last year that counts, of what a chain with cycles pays after it."""
        forward, mass = self.chain.matrix(1).T, self.chain.weights
        for _ in range(self.years):
            mass = forward @ mass
        return self.discount * float(mass @ self.means()) if mass[self.chain.live].any() else 0.0

    def residuals(self, means: Vector, variances: Vector, flows: Vector) -> list[Residual]:
        """How far the figures are from the equations for M1 and M2, and from each other."""
        chain, x = self.chain, self.chain.cash
        carried, squares = self.discount * chain.scales, variances + means**2
        later = carried * means[chain.targets]
        discounted = flows * self.discount ** np.arange(len(flows))
        size = np.abs(discounted).sum() + chain.weights @ chain.expected(np.abs(x))
        return [
            self._residual("first moment", means, [x, later]),
            self._residual(
                "second moment", squares, [x**2, 2 * x * later, carried**2 * squares[chain.targets]]
            ),
            Residual("flows", abs(discounted.sum() - chain.weights @ means) / (size or 1.0)),
        ]

    def _residual(self, check: str, found: Vector, terms: list[Vector]) -> Residual:
        chain = self.chain
        sizes = chain.expected(np.abs(terms).sum(axis=0))
        # A chain with cycles is cut off, which shows in a state whose own figures are near zero.
        sizes += 1e-6 * sizes.max() or 1.0
        errors = (chain.expected(np.sum(terms, axis=0)) - found) / sizes
        return Residual.largest(check, errors, lambda n: f"state {quoted(chain.states[n])}")

    def _accumulated(self, yearly: Vector, power: int, settings: Settings | None) -> Vector:
        """The sum over the years of a figure by state, carried back with (g k)^power."""
        step = Choices.of_chain(yearly, self.chain.matrix(power), self.discount**power)
        values, block = np.zeros(len(yearly)), max(MOST_KEPT // len(yearly), 1)
        for done in range(0, self.years, block):
            steps = [step] * min(block, self.years - done)
            found = backward_induction(steps, values, settings).values
            if len(found) < len(steps):
                raise StoppedError
            values = found[0]
        return values
