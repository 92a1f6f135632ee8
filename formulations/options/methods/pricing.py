"""Running each method on a contract, and handing in what it found to be judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

import optik as ok
from optik.extend import (
    STANDARD_ERRORS,
    Claim,
    Residual,
    Ruling,
    Settings,
    StoppedError,
    Vector,
    certify,
    certify_conditions,
    counted,
    weakened,
)

from ...common.arguments import number
from ..data.contract import Contract, Curve, UnitPut
from ..data.grid import Grid
from . import tree
from .simulation import RULES, SEARCHES, Sampling, Simulation
from .thresholds import exercise_curve

# The tree's aim, as a fraction of the strike: 6e-4 on 40. A grid is measured by a rougher tree.
ACCURACY, ROUGH_ACCURACY = 1.5e-5, 3e-4
# A simulation takes at most MOST_DATES. For an option with more, or an American one, the tree's
# rule is followed on that many, and a search, whose cost grows with their square, on SEARCH_DATES.
MOST_DATES, SEARCH_DATES = 1000, 50
# A threshold that is off by d loses in the order of d squared. This many resolutions allow for
# that, and for exercise that is too rare to show in the standard error.
RULE_LOSS = 0.2
OPTIONS = {"tree": ["accuracy"], **{name: [own.name for own in fields(Sampling)] for name in RULES}}


@dataclass(frozen=True)
class Quote:
    """What a method found, in money. The curve is that of the unit put, and made when asked for."""

    price: float
    curve: Callable[[], Curve]
    method: str
    error: float | None = None
    delta: float | None = None
    standard_error: float | None = None


def by_method(contract: Contract, method: str, settings: Settings) -> tuple[Ruling, Quote | None]:
    """Run the tree or a simulation, with the options in `settings`."""
    if method == "tree":
        return _by_tree(contract, settings)
    return _by_simulation(contract, method, settings)


def _by_tree(contract: Contract, settings: Settings) -> tuple[Ruling, Quote]:
    """Refine until the error is within the option `accuracy` of the strike."""
    accuracy = number(settings.options.get("accuracy", ACCURACY), "accuracy", least=1e-8, most=1)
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
    ruling = certify_conditions("tree", Claim.OPTIMAL, quote.price, residuals, sufficient=False)
    if found.error > aim:
        cause = settings.stop_reason() if settings.should_stop() else "the tree is at its largest"
        ruling = weakened(ruling, f"{cause}, at an error of {quote.error:.1e}")
    return ruling, quote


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


def by_sweep(grid: Grid, model: ok.Model, settings: Settings) -> ok.Solution | Ruling:
    """The exact solution of the grid's `model`, unless time runs out."""
    from .brennan_schwartz import holding_duals, obstacle_values

    values = obstacle_values(grid, settings.should_stop)
    if values is None:
        return certify_conditions("sweep", Claim.FAILED, message=settings.stop_reason())
    return certify(model, "sweep", {"value": values}, {"holding": holding_duals(grid, values)})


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


def _by_simulation(
    contract: Contract, method: str, settings: Settings
) -> tuple[Ruling, Quote | None]:
    """The value of one exercise rule, on paths that played no part in choosing it."""
    dates, sampling = contract.dates, Sampling.checked(settings.options)
    if dates is None or dates > MOST_DATES:
        dates = SEARCH_DATES if method in SEARCHES else MOST_DATES
    put, scale = replace(contract.put, dates=dates), contract.scale
    simulation = Simulation(put, sampling, settings.should_stop)
    try:
        if put.threshold_count:
            RULES[method](simulation)
    except StoppedError:
        return certify_conditions(method, Claim.FAILED, message=settings.stop_reason()), None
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
    return certify_conditions(method, Claim.LIMIT, quote.price, message=message), quote
