"""The former home of `common.black_scholes`, from which these names should be imported."""

from ..common.black_scholes import SIGNS, delta, payoff, price

__all__ = ["SIGNS", "delta", "payoff", "price"]
