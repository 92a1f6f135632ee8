"""`Liabilities`: what a fund owes its members, each of whom is a Markov chain."""

from __future__ import annotations

import time
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

import optik as ok
from optik import DataError
from optik.extend import (
    DEFAULT_BUDGET,
    STANDARD_ERRORS,
    Claim,
    Formulation,
    Opinion,
    Settings,
    StoppedError,
    Vector,
    certify_conditions,
)

from ...common.arguments import number, whole
from ..algebra import present_value
from ..data.chain import Chain
from ..data.members import fund_chain
from ..data.scheme import Scheme
from ..data.transitions import from_matrix, own_chain
from ..methods.moments import Stream
from ..methods.simulation import FEWEST_PATHS, simulate, usual_paths
from ..result.valuation import Figures, Valuation, sampling_errors


class Liabilities(Formulation[Valuation]):
    """What a fund owes its members, each of whom is a Markov chain.

    The methods are the exact "moments", and "simulation" with the options `paths` and `seed`.

    Args:
        members: A table, or one member's mapping. A member has an `age`, and either a `pension`,
            with any `spouse_age` and `dependant_ages`, or a `salary` and years of `service`.
        scheme: The life tables and the rules of benefits.
        discount: The worth of next year's unit, such as 1 / 1.05.

    Examples:
        >>> from optik.formulations.pensions import Liabilities, Scheme
        >>> scheme = Scheme({98: 0.5, 99: 0.5, 100: 1})
        >>> owed = Liabilities({"age": 98, "pension": 100}, scheme, discount=0.8)
        >>> round(owed.solve().present_value, 6)
        70.0
    """

    _methods = ("moments", "simulation")
    _options = MappingProxyType({"simulation": ("paths", "seed")})

    def __init__(
        self, members: pd.DataFrame | Mapping[str, Any], scheme: Scheme, *, discount: float
    ) -> None:
        if not isinstance(scheme, Scheme):
            raise DataError(f"scheme must be a pensions.Scheme, not a {type(scheme).__name__}.")
        discount = number(discount, "discount", above=0, most=1)
        self._begin(fund_chain(members, scheme), discount)

    @classmethod
    def of_chain(
        cls,
        transitions: Any,
        start: Hashable,
        *,
        discount: float,
        cash: Any = None,
        horizon: int | None = None,
    ) -> Liabilities:
        """One member of your own design.

        Args:
            transitions: A row per transition, with `from`, `to`, `probability`, `cash` and any
                `scale`. If `cash` is given apart, a square matrix of probabilities.
            start: The member's state.
            discount: The worth of next year's unit.
            cash: By state or as a matrix.
            horizon: The years after which the chain ends. It also ends in a state that nothing
                leaves.

        Returns:
            The liabilities, to solve like any others.
        """
        liabilities = cls.__new__(cls)
        discount = number(discount, "discount", above=0, most=1)
        table = transitions if cash is None else from_matrix(transitions, cash)
        liabilities._begin(own_chain(table, start, horizon), discount)
        return liabilities

    def _begin(self, chain: Chain, discount: float) -> None:
        self._stream = Stream(chain, discount, chain.years(discount))
        self._variances: dict[str, Opinion] = {}
        """What each method said of the variance, when a cross-check last asked for its value."""

    @property
    def transitions(self) -> pd.DataFrame:
        """The chain. Cash is per unit of pension or salary, and `scale` multiplies later cash."""
        chain = self._stream.chain
        columns = {
            "from": chain.states[chain.sources],
            **({} if chain.events is None else {"event": chain.events}),
            "to": chain.states[chain.targets],
            "probability": chain.probabilities,
            "cash": chain.cash,
            "scale": chain.scales,
        }
        return pd.DataFrame(columns).rename_axis("transition")

    def crosscheck(
        self, solvers: Iterable[str] | None = None, *, time_limit: float | None = DEFAULT_BUDGET
    ) -> ok.CrossCheck:
        """Compare the recursion's present value with the LP's and a simulation's.

        The variance is compared too, between the recursion and the simulation.

        Args:
            solvers: The methods and solvers to ask. By default, all that fit.
            time_limit: The seconds for each.

        Returns:
            The comparison, in the parts "present value" and "variance" if both methods answered.
        """
        self._variances.clear()
        value = super().crosscheck(solvers, time_limit=time_limit)
        if len(self._variances) < len(self._methods):
            return value
        variance = ok.CrossCheck(list(self._variances.values()))
        return ok.CrossCheck.of_parts({"present value": value, "variance": variance})

    def _opinion(self, method: str, time_limit: float | None) -> Opinion:
        began = time.monotonic()
        found = self._by_method(method, {"time_limit": time_limit})
        opinion = found._opinion(time.monotonic() - began)
        if not found.has_values:
            return opinion
        of_value, of_variance = self._allowances(found)
        size = found.variance + 1e-12 * opinion.size**2
        self._variances[method] = replace(
            opinion, objective=found.variance, size=size, error=of_variance
        )
        return replace(opinion, error=of_value)

    def _allowances(self, found: Valuation) -> list[float]:
        """How far a simulation's value and variance may be off.

        A sample that missed a rare and costly event understates its own errors, so those that the
        chain's exact moments imply are allowed too.
        """
        if (samples := found.samples) is None:
            return [0.0, 0.0]
        stream, chain = self._stream, self._stream.chain
        _, _, second, _, fourth = (own[chain.starts] for own in stream.central(stream.means(), 4))
        variance = chain.amounts**2 @ second
        of_fund = chain.amounts**4 @ (fourth - 3 * second**2) + 3 * variance**2
        errors = np.maximum(sampling_errors(variance, of_fund, len(samples)), found.standard_errors)
        # An error of zero would say that the method is exact, and then it must be optimal to count.
        return [max(STANDARD_ERRORS * float(error), np.finfo(float).tiny) for error in errors]

    def _formulate(self) -> ok.Model:
        return present_value(self._stream.chain, self._stream.discount)

    def _read(self, solution: ok.Solution) -> Valuation:
        stream, figures = self._stream, None
        if solution.has_values:
            variances = stream.central(stream.means(), 2)[2]
            figures = self._figures(solution["value"].to_numpy(), variances)
        return Valuation(solution, stream, figures, model=self.model)

    def _run(self, method: str, settings: Settings) -> Valuation:
        try:
            return self._recursion(settings) if method == "moments" else self._simulation(settings)
        except StoppedError:
            ruling = certify_conditions(method, Claim.FAILED, message=settings.stop_reason())
            return Valuation(ruling, self._stream)

    def _recursion(self, settings: Settings) -> Valuation:
        stream = self._stream
        means = stream.means(settings)
        variances = stream.central(means, 2, settings)[2]
        figures = self._figures(means, variances)
        residuals = stream.residuals(means, variances, figures.flows)
        ruling = certify_conditions("moments", Claim.OPTIMAL, float(figures.means.sum()), residuals)
        return Valuation(ruling, stream, figures)

    def _figures(self, means: Vector, variances: Vector) -> Figures:
        """From the moments of a unit in each state to those of the members."""
        chain = self._stream.chain
        own = chain.amounts**2 * variances[chain.starts]
        return Figures(
            self._stream.flows(), chain.amounts * means[chain.starts], own, float(own.sum())
        )

    def _simulation(self, settings: Settings) -> Valuation:
        stream, options = self._stream, settings.options
        paths = whole(options.get("paths", usual_paths(stream)), "paths", least=FEWEST_PATHS)
        draws = simulate(stream, paths, whole(options.get("seed", 0), "seed", least=0), settings)
        totals, members = draws.totals, draws.members
        figures = Figures(
            draws.years.means, members.means, members.variances, float(totals.var(ddof=1))
        )
        stopped = f", stopped short of {paths:,}" * (len(totals) < paths)
        message = f"an estimate from {len(totals):,} paths{stopped}"
        ruling = certify_conditions(
            "simulation", Claim.LIMIT, float(totals.mean()), message=message
        )
        return Valuation(ruling, stream, figures, draws)
