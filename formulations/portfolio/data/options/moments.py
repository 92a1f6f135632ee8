"""`option_moments`: from a table of instruments to `Estimates` that know their third moments."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from optik import CrossCheck, OptikWarning
from optik.extend import DEFAULT_BUDGET, counted, listed

from ..covariance import repaired
from ..estimates import Estimates
from .formulas import ClosedForm
from .instruments import Instruments, checked
from .sampling import compared

MOST_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class OptionMoments(Estimates):
    """The mean, covariance and third central moments of instruments' returns over the horizon.

    These are `Estimates`, so every portfolio problem takes them. `option_moments` makes them.

    Examples:
        >>> from optik.formulations import portfolio
        >>> market = pd.DataFrame({"spot": 100, "log_mean": 0.08, "volatility": 0.2}, ["A"])
        >>> terms = pd.DataFrame({"kind": ["stock", "put"], "strike": [None, 100]}, ["A", "put"])
        >>> moments = portfolio.option_moments(terms, market, rate=0.03)
        >>> bool(moments.third["put", "put", "put"] > 0)
        True
    """

    _form: ClosedForm = field(kw_only=True)

    @property
    def instruments(self) -> pd.DataFrame:
        """The terms of each instrument and of its underlying, with blanks filled in."""
        return self._form.instruments.table.copy()

    @property
    def third(self) -> pd.Series:
        """E (r_i - m_i)(r_j - m_j)(r_k - m_k), as `third[i, j, k]`. It is computed on first use."""
        values = np.ravel(np.asarray(self._form.third()))
        index = pd.MultiIndex.from_product([self.mean.index] * 3, names=["i", "j", "k"])
        return pd.Series(values, index, name="third_moment", copy=True)

    def crosscheck(self, *, time_limit: float | None = DEFAULT_BUDGET) -> CrossCheck:
        """Compare the closed forms with quadrature and a seeded simulation of the payoffs.

        Args:
            time_limit: The seconds after which the simulation makes do with the draws that it has.

        Returns:
            For each kind of moment, the figure that is furthest from its second opinion.
        """
        return CrossCheck.of_parts(compared(self._form, time_limit))

    def _joined(self, optimum: CrossCheck, time_limit: float | None) -> CrossCheck:
        return CrossCheck.of_parts({"optimum": optimum, **compared(self._form, time_limit)})


def option_moments(
    instruments: pd.DataFrame,
    market: pd.DataFrame,
    correlation: Any = None,
    *,
    horizon: float = 1.0,
    rate: float | None = None,
    hurst: float = 0.5,
) -> OptionMoments:
    """The moments of stocks held to the `horizon`, and of European options held to expiry.

    Args:
        instruments: A row for each, with its `kind` (stock, call or put), `underlying`, `strike`,
            `premium` and `expiry`. A blank expiry is the horizon.
        market: A row per underlying, with its `spot`, and the `log_mean` and `volatility` of its
            log return per unit of time.
        correlation: Of those log returns: a table, or one number for all pairs.
        horizon: The holding period, in that unit of time.
        rate: The riskless rate at which a blank premium is priced by Black-Scholes.
        hurst: Over a time t, a volatility grows by t to this power.

    Returns:
        The moments, for `OptionPortfolio`. A weight is the share of the budget paid as premium.

    Examples:
        >>> from optik.formulations import portfolio
        >>> market = pd.DataFrame({"spot": 100, "log_mean": 0.08, "volatility": 0.2}, ["A"])
        >>> terms = pd.DataFrame({"kind": ["stock", "put"], "strike": [None, 100]}, ["A", "put"])
        >>> moments = portfolio.option_moments(terms, market, rate=0.03)
        >>> moments.instruments["premium"].round(2).to_dict()
        {'A': 100.0, 'put': 6.46}
    """
    own = checked(instruments, market, correlation, horizon, rate, hurst)
    return moments_of(own, (f"returns over a horizon of {horizon:g}",))


def moments_of(instruments: Instruments, conventions: tuple[str, ...]) -> OptionMoments:
    """The moments of checked instruments."""
    form, labels = ClosedForm(instruments), instruments.labels
    rounding = form.rounding()
    if (rounding > MOST_ROUNDING).any():
        warnings.warn(
            f"The underlyings of {listed(list(labels[rounding > MOST_ROUNDING]))} hardly move "
            f"before expiry, so rounding may take {rounding.max():.0e} of their third moments.",
            OptikWarning,
            stacklevel=3,
        )
    # Parity makes the covariance singular, and then rounding alone can make it indefinite.
    covariance, _ = repaired(pd.DataFrame(form.covariance, labels, labels))
    options = counted(int(instruments.is_option.sum()), "option")
    note = f"lognormal prices; {options} held to expiry; a weight is the premium paid"
    mean = pd.Series(form.gross - 1, labels, name="mean")
    return OptionMoments(mean, covariance, (*conventions, note), _form=form)
