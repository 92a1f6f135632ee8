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
    """The mean, covariance and third central moments of instruments' returns over the horizon."""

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
        """Compare the closed forms with quadrature and a seeded simulation of the payoffs."""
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

    `instruments` has a row for each, with its `kind` (stock, call or put), `underlying`, `strike`,
    `premium` and `expiry`. A blank expiry is the horizon, and a blank premium is the Black-Scholes
    value at `rate`. `market` has a row per underlying, with its `spot`, and the `log_mean` and
    `volatility` of its log return per unit of time. `correlation`, of those log returns, is a table
    or one number for all pairs. Over a time t, a volatility grows by t ** `hurst`.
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
