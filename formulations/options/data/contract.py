"""The terms of an option, and the put of unit strike and maturity to which each reduces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from optik import DataError
from optik.extend import Vector

from ...common import black_scholes
from ...common.arguments import number, one_of, whole
from ...common.black_scholes import SIGNS

MOST_DATES = 1_000_000
# Any less spread moves a price by under 1e-8 of the strike, and would merge the nodes of a tree.
LEAST_SPREAD = 1e-8


@dataclass(frozen=True)
class UnitPut:
    """A put with strike 1 and maturity 1, so that `spread` is the volatility over its life."""

    spot: float
    rate: float
    dividend: float
    spread: float
    dates: int | None

    def european(self, spot: ArrayLike, life: float = 1.0) -> Vector:
        """The value without early exercise."""
        return black_scholes.price("put", spot, 1.0, self.rate, self.spread, life, self.dividend)

    def delta(self, spot: float, life: float) -> float:
        """The slope of `european` in the spot."""
        terms = self.rate, self.spread, life, self.dividend
        return float(black_scholes.delta("put", spot, 1.0, *terms))

    @property
    def threshold_count(self) -> int:
        """0 if early exercise never pays, 1 if it does below a price, 2 if between two prices.

        Exercise earns the rate on the strike and gives up the dividend on the share.
        """
        if self.rate <= 0 and self.dividend >= self.rate:
            return 0
        return 1 if self.rate >= 0 else 2

    def exercise_limits(self, wait: float) -> tuple[float, float]:
        """The prices between which the payoff beats that of a forward sale after `wait`."""
        interest, income = -math.expm1(-self.rate * wait), -math.expm1(-self.dividend * wait)
        if self.threshold_count == 2:
            return interest / income, 1.0
        return 0.0, interest / income if income > interest else 1.0

    @property
    def growth(self) -> float:
        """The most that the strike is worth today, whenever it is paid."""
        return math.exp(max(-self.rate, 0.0))

    @property
    def shortfall(self) -> float:
        """The most by which the dates can leave the value below that of the American put.

        Waiting for the next date forgoes at most the interest less the dividend until then.
        """
        carry = max(self.rate, self.rate - self.dividend, 0.0)
        return 0.0 if self.dates is None else self.growth * carry / self.dates


@dataclass(frozen=True)
class Contract:
    """A put or a call on a lognormal price. Without `dates` it is American."""

    kind: str
    spot: float
    strike: float
    rate: float
    volatility: float
    maturity: float
    dividend: float
    dates: int | None

    @property
    def name(self) -> str:
        """Such as "American put"."""
        style = {None: "American", 1: "European"}.get(self.dates, "Bermudan")
        return f"{style} {self.kind}"

    @property
    def sign(self) -> float:
        """1 for a call and -1 for a put."""
        return SIGNS[self.kind]

    def payoff(self, prices: ArrayLike) -> Vector:
        """What exercise pays at these prices of the share."""
        return black_scholes.payoff(self.kind, self.strike, prices)

    @property
    def put(self) -> UnitPut:
        """The put that is worth as much, in units of `scale`.

        A call is a put with the spot and strike exchanged, and the rate and dividend too (McDonald
        and Schroder). A put's payoff is bounded, which keeps trees narrow and samples tame.
        """
        rate, dividend = self.rate * self.maturity, self.dividend * self.maturity
        spread = max(self.volatility * math.sqrt(self.maturity), LEAST_SPREAD)
        if self.kind == "put":
            return UnitPut(self.spot / self.strike, rate, dividend, spread, self.dates)
        return UnitPut(self.strike / self.spot, dividend, rate, spread, self.dates)

    @property
    def scale(self) -> float:
        """The strike of `put`, in money."""
        return self.strike if self.kind == "put" else self.spot

    @property
    def european(self) -> float:
        """The Black-Scholes value."""
        return self.scale * float(self.put.european(self.put.spot))

    def share_prices(self, unit_prices: Vector) -> Vector:
        """The prices of the share that those of `put` stand for."""
        return self.strike * unit_prices if self.kind == "put" else self.strike / unit_prices


def checked_contract(kind: Any, dates: Any, **terms: Any) -> Contract:
    """The contract, if floating point can price it. The limits also catch a misplaced percent."""
    contract = Contract(
        one_of(kind, SIGNS, "kind"),
        number(terms["spot"], "spot", least=1e-9, most=1e12),
        number(terms["strike"], "strike", least=1e-9, most=1e12),
        _fraction(terms["rate"], "rate", least=-1, most=1),
        _fraction(terms["volatility"], "volatility", above=0, most=10),
        number(terms["maturity"], "maturity", above=0, most=1000),
        _fraction(terms["dividend"], "dividend", least=-1, most=1),
        None if dates is None else whole(dates, "dates"),
    )
    if (contract.dates or 0) > MOST_DATES:
        raise DataError(
            f"dates must be at most {MOST_DATES:,}. Leave it out for an American option."
        )
    for name, rate in ("rate", contract.rate), ("dividend", contract.dividend):
        number(rate * contract.maturity, f"{name} times maturity", least=-5, most=100)
    number(contract.put.spread, "volatility times the square root of maturity", most=20)
    return contract


def _fraction(value: Any, name: str, **limits: float) -> float:
    try:
        return number(value, name, **limits)
    except DataError as error:
        raise DataError(f"{error} Give a fraction a year, such as 0.05 for 5%.") from None


class Curve(NamedTuple):
    """At each time, exercise is best between `lower` and `upper`. NaN stands for no threshold."""

    times: Vector
    lower: Vector
    upper: Vector
