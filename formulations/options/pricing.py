"""Running each method on a contract, and checking what it returns."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial

import numpy as np

from optik.extend import (
    STANDARD_ERRORS,
    Residual,
    Result,
    Settings,
    StoppedError,
    Stopwatch,
    Vector,
    counted,
)

from ..common.arguments import number
from . import tree
from .contract import Contract, UnitPut
from .grid import Grid
from .obstacle import complementarity
from .simulation import RULES, SEARCHES, Sampling, Simulation
from .thresholds import exercise_curve
from .valuation import Quote, Valuation

# The tree's aim, as a fraction of the strike: 6e-4 on 40. A grid is measured by a rougher tree.
ACCURACY, ROUGH_ACCURACY = 1.5e-5, 3e-4
# A simulation takes at most MOST_DATES. For an option with more, or an American one, the tree's
# rule is followed on that many, and a search, whose cost grows with their square, on SEARCH_DATES.
MOST_DATES, SEARCH_DATES = 1000, 50
# A threshold that is off by d loses in the order of d squared. This many resolutions allow for
# that, and for exercise that is too rare to show in the standard error.
RULE_LOSS = 0.2
OPTIONS = {"tree": ["accuracy"], **{name: [own.name for own in fields(Sampling)] for name in RULES}}


def by_method(grid: Grid, method: str, settings: Settings) -> Valuation:
    """Run one of the methods with the user's options, showing the time taken if that is long."""
    options, watch = settings.options, Stopwatch(method)
    settings = replace(settings, heartbeat=watch.tick)
    try:
        if method == "tree":
            accuracy = number(options.get("accuracy", ACCURACY), "accuracy", least=1e-8, most=1)
            return by_tree(grid.contract, settings, accuracy)
        if method == "sweep":
            return by_sweep(grid, settings)
        return by_simulation(grid.contract, method, Sampling.checked(options), settings)
    finally:
        watch.close()


def by_tree(contract: Contract, settings: Settings, accuracy: float = ACCURACY) -> Valuation:
    """Refine until the error is within `accuracy` of the strike."""
    put, scale = contract.put, contract.scale
    # A call far in the money is worth so many strikes that only a relative aim can be met.
    aim = accuracy * max(contract.strike / scale, 0.01)
    found = tree.refined(put, aim, settings.should_stop)
    quote = Quote(
        price=scale * found.value,
        curve=partial(exercise_curve, put),
        method=f"a trinomial tree of {found.steps:,} steps, with its error from two coarser ones",
        error=scale * found.error,
        delta=found.slope if contract.kind == "put" else found.value - put.spot * found.slope,
    )
    residuals = [_beyond_bounds(put, found), _european_miss(put)]
    outcome = Result._by("tree", quote.price, residuals, "feasibility")
    if found.error > aim:
        cause = settings.stop_reason() if settings.should_stop() else "the tree is at its largest"
        why = f"{cause}, at an error of {quote.error:.1e}"
        outcome = Result._short("tree", quote.price, residuals, why)
    return Valuation(contract, quote, **outcome)


def _beyond_bounds(put: UnitPut, found: tree.Estimate) -> Residual:
    """The value lies between the European one, and that plus all the interest on the strike."""
    european = float(put.european(put.spot))
    most = european + replace(put, dates=1).shortfall
    least = max(european, 1 - put.spot) if put.dates is None else european
    excess = np.max([least - found.value - found.error, found.value - most - found.error, 0.0])
    return Residual("arbitrage bounds", float(excess) / put.growth, lambda _: "the price")


def _european_miss(put: UnitPut) -> Residual:
    """Without early exercise, a tree must give the Black-Scholes value."""
    found = tree.refined(replace(put, dates=1), 1e-7 * put.growth, lambda: False)
    miss = abs(found.value - float(put.european(put.spot))) / put.growth
    return Residual("Black-Scholes", miss, lambda _: "the European price")


def by_sweep(grid: Grid, settings: Settings) -> Valuation:
    """The grid's exact solution."""
    from .sweep import swept

    values = swept(grid, settings.should_stop)
    if values is None:
        return Valuation(grid.contract, None, **Result._failed("sweep", settings.stop_reason()))
    quote = with_error(grid_quote(grid, values), grid.contract, settings)
    outcome = Result._by("sweep", quote.price, [complementarity(grid, values)])
    return Valuation(grid.contract, quote, **outcome)


def grid_quote(grid: Grid, values: Vector) -> Quote:
    """What the values on a grid say."""
    price, delta = grid.at_spot(values)
    method = f"implicit differences on {len(grid.prices):,} prices by {counted(grid.steps, 'step')}"
    return Quote(price, partial(grid.exercise_curve, values), method, delta=delta)


def with_error(quote: Quote, contract: Contract, settings: Settings) -> Quote:
    """A grid's quote, with its distance from a tree plus that tree's own error."""
    fine = tree.refined(contract.put, ROUGH_ACCURACY, settings.should_stop)
    error = abs(quote.price - contract.scale * fine.value) + contract.scale * fine.error
    return replace(quote, error=error)


def by_simulation(
    contract: Contract, method: str, sampling: Sampling, settings: Settings
) -> Valuation:
    """The value of one exercise rule, on paths that played no part in choosing it."""
    dates = contract.dates
    if dates is None or dates > MOST_DATES:
        dates = SEARCH_DATES if method in SEARCHES else MOST_DATES
    put, scale = replace(contract.put, dates=dates), contract.scale
    simulation = Simulation(put, sampling, settings.should_stop)
    try:
        if put.threshold_count:
            RULES[method](simulation)
    except StoppedError:
        return Valuation(contract, None, **Result._failed(method, settings.stop_reason()))
    value, standard_error, paths, _ = simulation.price()
    error = STANDARD_ERRORS * standard_error + RULE_LOSS * sampling.resolution * put.growth
    if dates != contract.dates:
        error += put.shortfall
    quote = Quote(
        price=scale * max(value, 1 - put.spot if contract.dates is None else 0.0),
        curve=simulation.curve,
        method=f"{paths:,} paths over {counted(dates, 'date')}, from seed {sampling.seed}",
        error=scale * error,
        standard_error=scale * standard_error,
    )
    message = f"it is the simulated value of one exercise rule, within {quote.error:.1e}"
    return Valuation(contract, quote, **Result._estimated(method, quote.price, message))
