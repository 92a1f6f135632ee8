"""The comparisons that make up an option's cross-check."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

import optik as ok
from optik.extend import Opinion, Result, gather_opinions, settings_for

from ..data.contract import Contract
from ..data.grid import Grid
from ..methods import pricing
from ..result.valuation import Valuation

# The cost of a search grows with the square of its dates, so it is compared on at most these.
SEARCHED_DATES = 25
# With the control variate, so few paths find a rule that is as good for the purpose.
SAMPLING = {"paths": 20_000}


def on_grid(
    grid: Grid, model: ok.Model, others: list[Opinion], time_limit: float | None
) -> ok.CrossCheck:
    """The sweep against LP solvers, by the sum of all values.

    Every feasible point is at least the optimum at each node, so equal sums mean equal values.
    """
    own = gather_opinions({"sweep": partial(_sweep_opinion, grid, model, time_limit)})
    return ok.CrossCheck([*own, *others])


def _sweep_opinion(grid: Grid, model: ok.Model, time_limit: float | None) -> Opinion:
    began, outcome = time.monotonic(), pricing.by_sweep(grid, model, settings_for(time_limit))
    said = Result(outcome)._opinion(time.monotonic() - began)
    return replace(said, size=max(said.size, grid.contract.strike))


def by_sampling(
    contract: Contract, searches: list[str], time_limit: float | None
) -> dict[str, ok.CrossCheck]:
    """The tree against a simulation of its own rule, and against rules that are searched for.

    The first shows that the price can be earned, and the second that no other rule earns more.
    """
    if contract.dates is not None and contract.dates <= SEARCHED_DATES:
        return {"Price": _with_tree(contract, ["simulation", *searches], time_limit)}
    parts = {"Price": _with_tree(contract, ["simulation"], time_limit)}
    if searches:
        bermudan = replace(contract, dates=SEARCHED_DATES)
        parts[f"On {SEARCHED_DATES} dates"] = _with_tree(bermudan, searches, time_limit)
    return parts


def _with_tree(contract: Contract, methods: list[str], time_limit: float | None) -> ok.CrossCheck:
    askers = {
        name: partial(_price_opinion, contract, name, time_limit) for name in ("tree", *methods)
    }
    return ok.CrossCheck(gather_opinions(askers))


def _price_opinion(contract: Contract, method: str, time_limit: float | None) -> Opinion:
    began, settings = time.monotonic(), settings_for(time_limit, options=SAMPLING)
    ruling, quote = pricing.by_method(contract, method, settings)
    return Valuation(ruling, None, contract, quote)._opinion(time.monotonic() - began)
