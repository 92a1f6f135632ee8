"""What `optik portfolio` does: build the problem, and solve it or trace its frontier."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optik import DataError
from optik.extend import Outcome, Result

from ..problem.allocation import Allocation
from ..problem.linear import ConditionalValueAtRisk, MeanAbsoluteDeviation, SharpeLinear
from ..problem.markowitz import Markowitz
from ..problem.options import OptionPortfolio
from .flags import Options
from .loading import FILTER, by_asset, load_asset_data, load_estimates, load_rules, with_views

if TYPE_CHECKING:
    from ..problem.program import Program

MDL_ENDINGS = (".mdl", ".cp")
LINEAR = {
    "mad": (MeanAbsoluteDeviation, ""),
    "cvar": (ConditionalValueAtRisk, "level"),
    "market": (SharpeLinear, "concentration"),
}


def run(arguments: Namespace) -> Outcome:
    """Read the input and answer what the options ask."""
    options, program = Options(arguments), None
    problem: Allocation
    if Path(arguments.files[0]).suffix.lower() in MDL_ENDINGS:
        program, problem = _from_mdl(options)
    else:
        problem = _from_data(options)
    by_variance = isinstance(problem, Markowitz)
    goal = options.take("risk_tolerance target_return max_risk")
    goal |= options.take("max_variance max_volatility max_sharpe") if by_variance else {}
    rates = options.take("lending_rate") if by_variance else {}
    rates |= options.take("borrowing_rate") if rates else {}
    unasked = not goal and "min_variance" not in options and "skewness_weight" not in options
    whole = "frontier" in options or "evaluate" in options or (unasked and bool(program or rates))
    if by_variance and not whole and not rates:
        goal |= options.take("risk_free_rate")
        if isinstance(problem, OptionPortfolio) and "skewness_weight" in options:
            goal |= options.take("skewness_weight starts")
    portfolios = _portfolios(options, program, problem)
    options.require_all_used()

    solver, limit = arguments.solver, arguments.time_limit
    solvers_check = partial(problem.crosscheck, time_limit=arguments.check_limit)
    if not whole and not rates:
        return Outcome(problem.solve(solver, time_limit=limit, **goal), solvers_check)
    frontier = problem.frontier(solver, time_limit=limit)
    if not frontier.has_values:
        return Outcome(frontier, solvers_check)
    frontier = frontier if portfolios is None else frontier.beside(portfolios)
    result: Result = frontier
    if rates:
        result = line = frontier.with_cash(**rates)
        if line.has_values and not whole:
            point = goal or {"max_variance": 0.0}  # The least risk is all in cash.
            result = line.lending if "max_sharpe" in goal else line.at(**point)
    return Outcome(result, partial(frontier.crosscheck, time_limit=arguments.check_limit))


def _from_data(options: Options) -> Allocation:
    estimates = load_estimates(options)
    data = load_asset_data(options, estimates.mean.index)
    estimates = with_views(estimates, options, data.get("market"))
    rules = load_rules(options, estimates.mean.index, data)
    risk = options.get("risk", "variance")
    if risk == "variance":
        return Markowitz(estimates, **options.take("repair"), **rules)
    if risk == "market" and "market" not in options and "factors" not in options:
        raise DataError("--risk market needs --market, naming the column of the market's index.")
    kind, own = LINEAR[risk]
    problem: Allocation = kind(estimates, **options.take(own), **rules)
    return problem


def _from_mdl(options: Options) -> tuple[Program, Markowitz]:
    from ..problem.program import read_mdl

    correlation = options.get("correlation")
    with suppress(TypeError, ValueError):  # Otherwise it is the name of a file, or nothing.
        correlation = float(correlation)
    settings = options.take(f"prices dialect {FILTER}")
    program = read_mdl(*options.get("files"), correlation=correlation, **settings)
    for line in program.printed:
        print(line, file=sys.stderr)
    data = load_asset_data(options, program.assets)
    if "market" in data:
        raise DataError("An MDL model sets its own means, so it cannot use a market column.")
    rules = load_rules(options, program.assets, data) | options.take("repair")
    if "short" in program:
        rules |= options.take("collateral_rate")
    if len(program.options):
        rules |= options.take("max_option_weight max_option_total")
    return program, program.problem(**rules)


def _portfolios(options: Options, program: Program | None, problem: Allocation) -> Any:
    """What --evaluate names: vectors of the MDL model, or the columns of a table."""
    typed = options.get("evaluate")
    if typed is None:
        return None
    if program is None or Path(typed).is_file():
        return by_asset(typed, problem.weights.indexes[0], options)
    named = {name.strip(): program[name.strip()] for name in typed.split(",")}
    for name, weights in named.items():
        if isinstance(weights, float):
            raise DataError(f"'{name}' is one number, and --evaluate needs a weight per asset.")
    return named
