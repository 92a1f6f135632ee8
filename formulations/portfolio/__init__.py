"""Portfolios: from prices to estimates, an exact frontier and a decision."""

from typing import TYPE_CHECKING

from optik.extend import on_first_use

if TYPE_CHECKING:
    from .covariance import FactorCovariance
    from .equilibrium import betas, black_litterman, implied_returns
    from .estimates import Estimates
    from .estimation import estimate
    from .factors import Premia, apt, estimate_capm, estimate_factors, index_model
    from .frontier import Frontier
    from .linear import ConditionalValueAtRisk, MeanAbsoluteDeviation, SharpeLinear
    from .lines import CapitalLine
    from .lognormal import estimate_lognormal
    from .markowitz import Markowitz
    from .mdl.program import Program, read_mdl
    from .options.moments import OptionMoments, option_moments
    from .options.problem import OptionPortfolio
    from .reading import read_orlib, read_prices
    from .result import Portfolio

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
        "covariance": "FactorCovariance",
        "equilibrium": "betas black_litterman implied_returns",
        "estimates": "Estimates",
        "estimation": "estimate",
        "factors": "Premia apt estimate_capm estimate_factors index_model",
        "frontier": "Frontier",
        "linear": "ConditionalValueAtRisk MeanAbsoluteDeviation SharpeLinear",
        "lines": "CapitalLine",
        "lognormal": "estimate_lognormal",
        "markowitz": "Markowitz",
        "mdl.program": "Program read_mdl",
        "options.moments": "OptionMoments option_moments",
        "options.problem": "OptionPortfolio",
        "reading": "read_orlib read_prices",
        "result": "Portfolio",
    },
)
