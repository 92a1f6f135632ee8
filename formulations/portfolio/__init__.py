"""Portfolios: from prices to estimates, an exact frontier and a decision."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .data.covariance import FactorCovariance
    from .data.equilibrium import betas, black_litterman, implied_returns
    from .data.estimates import Estimates
    from .data.estimation import estimate
    from .data.factors import Premia, apt, estimate_capm, estimate_factors, index_model
    from .data.lognormal import estimate_lognormal
    from .data.options.moments import OptionMoments, option_moments
    from .data.reading import read_orlib, read_prices
    from .problem.linear import ConditionalValueAtRisk, MeanAbsoluteDeviation, SharpeLinear
    from .problem.markowitz import Markowitz
    from .problem.options import OptionPortfolio
    from .problem.program import Program, read_mdl
    from .result.capital_line import CapitalLine
    from .result.frontier import Frontier
    from .result.portfolio import Portfolio

__all__ = [
    "CapitalLine",
    "ConditionalValueAtRisk",
    "Estimates",
    "FactorCovariance",
    "Frontier",
    "Markowitz",
    "MeanAbsoluteDeviation",
    "OptionMoments",
    "OptionPortfolio",
    "Portfolio",
    "Premia",
    "Program",
    "SharpeLinear",
    "apt",
    "betas",
    "black_litterman",
    "estimate",
    "estimate_capm",
    "estimate_factors",
    "estimate_lognormal",
    "implied_returns",
    "index_model",
    "option_moments",
    "read_mdl",
    "read_orlib",
    "read_prices",
]
__getattr__, __dir__ = on_first_use(
    globals(),
    {
        "data.covariance": "FactorCovariance",
        "data.equilibrium": "betas black_litterman implied_returns",
        "data.estimates": "Estimates",
        "data.estimation": "estimate",
        "data.factors": "Premia apt estimate_capm estimate_factors index_model",
        "result.frontier": "Frontier",
        "problem.linear": "ConditionalValueAtRisk MeanAbsoluteDeviation SharpeLinear",
        "result.capital_line": "CapitalLine",
        "data.lognormal": "estimate_lognormal",
        "problem.markowitz": "Markowitz",
        "problem.program": "Program read_mdl",
        "data.options.moments": "OptionMoments option_moments",
        "problem.options": "OptionPortfolio",
        "data.reading": "read_orlib read_prices",
        "result.portfolio": "Portfolio",
    },
)
