"""The options of `optik portfolio`. `running.py` acts on them."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from optik.extend import Command, Outcome


class PortfolioCommand(Command):
    """Chooses a portfolio, or traces the frontier, from files."""

    summary = "choose a portfolio or trace the frontier, from prices, moments or an MDL model"
    reads_tables = True

    def configure(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "files",
            nargs="+",
            metavar="FILE",
            help="a table of prices, a table of means and covariances, an OR-Library file, "
            ".ofc price files or their folder, or .mdl files",
        )
        _add_goals(parser)
        _add_rules(parser.add_argument_group("rules"))
        _add_estimation(parser.add_argument_group("estimation"))
        _add_views(parser.add_argument_group("Black-Litterman"))
        _add_filter(parser.add_argument_group("lognormal filter and MDL"))
        _add_options(parser.add_argument_group("an MDL model with puts or calls"))

    def run(self, arguments: Namespace) -> Outcome:
        from .running import run

        return run(arguments)


def _add(group: Any, flags: str, value: str, text: str, kind: Any = float, **more: Any) -> None:
    group.add_argument(*flags.split(), metavar=value, help=text, type=kind, **more)


def _flag(group: Any, flag: str, text: str) -> None:
    """A switch that is None when absent, like every other option that was not given."""
    group.add_argument(flag, action="store_true", default=None, help=text)


def _add_goals(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("goal (default: least risk; for MDL, the frontier)")
    one = group.add_mutually_exclusive_group()
    _add(one, "--risk-tolerance", "T", "minimise variance / 2 - T * return")
    _add(one, "--target-return", "R", "least risk with a return of at least R")
    _add(one, "--max-variance", "V", "most return with a variance of at most V")
    _add(one, "--max-volatility", "S", "most return with a volatility of at most S")
    _add(one, "--max-risk", "V", "most return within V of the measure that --risk names")
    _flag(one, "--min-variance", "least risk")
    _flag(one, "--max-sharpe", "highest Sharpe ratio")
    _flag(one, "--frontier", "every efficient portfolio")
    text = "the frontier beside your portfolios: a table with a column for each, or MDL vectors"
    _add(one, "--evaluate", "FILE|A,B", text, str)
    _add(group, "--risk-free-rate --risk-free", "R", "for the Sharpe ratio and CAPM (default: 0)")
    _add(group, "--lending-rate", "R", "cash may be held, and borrowed, at this rate")
    _add(group, "--borrowing-rate", "R", "a higher rate for borrowing; inf forbids it")
    text = "mean absolute deviation, CVaR or beta risk in place of variance"
    group.add_argument("--risk", choices=["variance", "mad", "cvar", "market"], help=text)
    _add(group, "--level", "A", "of CVaR (default: 0.95)")
    _add(group, "--concentration", "K", "for --risk market: no weight above K equal shares")


def _add_rules(group: Any) -> None:
    add = partial(_add, group)
    group.add_argument(
        "--budget", choices=["full", "at-most"], help="invest all (default), or less"
    )
    add("--max-assets", "K", "hold at most K assets", int)
    add("--min-assets", "K", "hold at least K assets", int)
    add("--min-weight", "L", "each weight is zero or at least L")
    add("--max-weight", "U", "each weight is at most U")
    add("--max-short", "U", "allow short sales, each of at most U; inf for no limit")
    add("--max-leverage", "G", "long plus short positions are at most G")
    add("--short", "A,B", "assets that are sold short against collateral", str)
    add("--collateral-rate", "R", "the interest on collateral")
    add("--benchmark", "ASSET", "track this column, which is not bought", str)
    add(
        "--asset-data",
        "FILE",
        "a row per asset, with any of the columns lower, upper, min_weight, group, holding, "
        "buy_cost, sell_cost, benchmark and market",
        str,
    )
    add(
        "--group",
        "NAME=LO:HI",
        "limits on a group; leave a side empty for none",
        str,
        action="append",
    )
    add("--max-turnover", "H", "purchases plus sales are at most H")
    add("--cost", "C", "the cost of buying or selling one unit of weight")


def _add_estimation(group: Any) -> None:
    add = partial(_add, group)
    _flag(group, "--returns", "the table holds simple returns, as fractions, and not prices")
    add("--assets", "A,B", "use only these columns", str)
    add("--exclude", "A,B", "leave these columns out", str)
    add("--since", "DATE", "leave out the rows before this date or year", str)
    add("--until", "DATE", "leave out the rows after this date or year", str)
    means = ["compounded", "arithmetic", "continuous"]
    group.add_argument("--mean", choices=means, help="(default: compounded)")
    group.add_argument("--covariance", choices=["sample", "ledoit-wolf"], help="(default: sample)")
    text = "use the dates of each pair (default), or those common to all assets"
    group.add_argument("--overlap", choices=["pairwise", "common"], help=text)
    add("--ddof", "D", "divide the sample covariance by T - D (default: 1)", int)
    add("--periods-per-year", "N", "(default: as the dates show)")
    _flag(group, "--repair", "replace an indefinite covariance by a valid one close to it")
    add("--market", "COLUMN", "estimate by CAPM against this column", str)
    add("--factors", "A,B|N", "an index model on these columns, or on N principal components", str)


def _add_views(group: Any) -> None:
    add = partial(_add, group)
    text = "such as 'A=0.1' or 'A - B=0.02', with a confidence if wanted: 'A=0.1@0.8'"
    add("--view", "VIEW", text, str, action="append")
    add("--tau", "T", "the prior's uncertainty (default: 0.05)")
    add("--risk-aversion", "D", "for the prior implied by a market column (default: 2.5)")


def _add_options(group: Any) -> None:
    add = partial(_add, group)
    add("--skewness-weight", "A", "use variance - A * third moment as the risk; optima are local")
    add("--starts", "N", "of the search for that optimum (default: one per asset, and 9)", int)
    add("--max-option-weight", "U", "each option's weight is at most U")
    add("--max-option-total", "U", "the options' weights add up to at most U")


def _add_filter(group: Any) -> None:
    add = partial(_add, group)
    _flag(group, "--lognormal", "estimate by the lognormal filter, as for .ofc files")
    add("--horizon", "H", "in intervals (default: 30, or up to the last expiry of options)")
    add("--hurst", "H", "the Hurst exponent (default: 0.5)")
    add("--samples", "N", "the number of returns (default: all)", int)
    add("--interval", "D", "trading days between prices (default: 1)", int)
    add("--final-date", "DATE", "of the last price used, as 2024-01-31", str)
    add("--correlation", "FILE|RHO", "for MDL: a table, or one number for all pairs", str)
    add("--prices", "PATH", "for MDL: a price table, or a folder of .ofc files", str)
