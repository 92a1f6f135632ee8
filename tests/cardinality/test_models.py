"""Models that are no plain portfolio, against a QP solver run on every pattern of zeros."""

import itertools

import numpy as np
import pytest

import optik as ok

SIZE = 5


class Stating:
    """States a model with counts and floors, or with given zeros in their place."""

    def __init__(self, held=None):
        self.model, self.held = ok.Model(), held
        self.t = self.model.parameter("t", 0.0)
        self.zero = 0 * self.model.variable("idle", lower=0, upper=0)

    def indicators(self, argument, floor=None):
        """One or zero for each element of the argument."""
        if self.held is None:
            if floor is not None:
                self.model.require("floors", ok.zero_or_at_least(argument, floor))
            return ok.stack([ok.count_nonzero(argument[own]) for own in range(SIZE)])
        self.model.require("zeros", argument * (1 - self.held) == 0)
        if floor is not None:
            self.model.require("floors", (argument - floor) * self.held >= 0)
        return self.zero + 0 * argument + self.held


def portfolio(own, random, lower=0, upper=1):
    x = own.model.variable("x", SIZE, lower=lower, upper=upper)
    own.model.require("budget", x.sum() == 1)
    loadings = random.normal(size=(SIZE, random.integers(2, 8)))
    return x, ok.quad(x, loadings @ loadings.T) - own.t * (x @ random.normal(size=SIZE))


def few_trades(own, random):
    x, objective = portfolio(own, random)
    trades = x - random.dirichlet(np.ones(SIZE))
    own.model.require("few", own.indicators(trades).sum() <= 3)
    own.model.minimize(objective + 0.2 * abs(trades).sum())


def long_and_short(own, random):
    x, objective = portfolio(own, random, -1, 2)
    own.model.require("few", own.indicators(x).sum() <= 3)
    own.model.require("leverage", abs(x).sum() <= 1.8)
    own.model.minimize(objective)


def fixed_costs(own, random):
    x, objective = portfolio(own, random)
    own.model.minimize(objective + own.indicators(x) @ random.uniform(0, 0.4, SIZE))


def fees_from_the_budget(own, random):
    x, objective = portfolio(own, random)
    own.model.require("fees", 0.2 * own.indicators(x, 0.1).sum() + x[0] + x[1] <= 0.75)
    own.model.minimize(objective)


def weighted_counts(own, random):
    x, objective = portfolio(own, random)
    held = own.indicators(x, 0.15)
    own.model.require("weights", held @ random.integers(1, 4, SIZE) <= 6)
    own.model.require("implies", held[0] <= held[1])
    own.model.require("one_of", held[2] + held[3] == 1)
    own.model.minimize(objective)


def best_subset(own, random):
    x = own.model.variable("x", SIZE)
    data = random.normal(size=(random.integers(3, 9), SIZE)) * 10.0 ** random.integers(-2, 3, SIZE)
    own.model.require("few", own.indicators(x).sum() <= 2)
    seen, drift = random.normal(size=(2, len(data)))
    own.model.minimize(ok.sum_squares(data @ x - seen - own.t * drift))


def few_steps(own, random):
    x = own.model.variable("x", SIZE + 1)
    own.model.require("few", own.indicators(x[1:] - x[:-1]).sum() <= 2)
    own.model.minimize(
        ok.sum_squares(x - random.normal(size=SIZE + 1) - own.t * np.arange(SIZE + 1))
    )


def sales_in_lots(own, random):
    x, objective = portfolio(own, random)
    own.model.require("few", own.indicators(0.5 - x, 0.2).sum() <= 4)
    own.model.minimize(objective)


def moving_bounds(own, random):
    x, objective = portfolio(own, random, upper=0.6 + 0.1 * own.t)
    own.model.require("few", own.indicators(x, 0.1).sum() <= 3)
    own.model.require("first", x[0] + x[1] >= 0.3 + 0.1 * own.t)
    own.model.minimize(objective)


def moving_count(own, random):
    x, objective = portfolio(own, random)
    own.model.require("few", own.indicators(x, 0.1).sum() <= 3 + own.t)
    own.model.minimize(objective)


def linear_production(own, random):
    x = own.model.variable("x", SIZE, lower=0, upper=5000)
    own.model.require("stock", random.uniform(0, 3, (3, SIZE)) @ x <= 8000)
    own.model.require("few", own.indicators(x, 900).sum() <= 2)
    own.model.maximize(x @ random.uniform(1, 9, SIZE) + own.t * (x @ random.normal(size=SIZE)))


KINDS = [
    few_trades,
    long_and_short,
    fixed_costs,
    fees_from_the_budget,
    weighted_counts,
    best_subset,
    few_steps,
    sales_in_lots,
    moving_bounds,
    moving_count,
    linear_production,
]


def stated(kind, seed, held=None):
    own = Stating(held)
    kind(own, np.random.default_rng(seed))
    return own.model


def solved(model, value, solver):
    model["t"].value = value
    solution = model.solve(solver)
    assert solution.status in ("optimal", "infeasible"), solution
    return solution.objective if solution.status == "optimal" else np.nan


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 4))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_points_and_paths_equal_the_best_pattern_of_zeros(kind, seed):
    values = np.random.default_rng(seed).uniform([-3, 0], [0, 3])
    patterns = map(np.array, itertools.product([0.0, 1.0], repeat=SIZE))
    fixed = (stated(kind, seed, held) for held in patterns)
    table = [[solved(model, value, "clarabel") for value in values] for model in fixed]
    expected = (np.fmax if kind is linear_production else np.fmin).reduce(table)
    model = stated(kind, seed)
    path = model.trace("t", -3, 3)
    assert (path.solver, path.status) == ("cardinality", "optimal")
    points = [solved(model, value, "cardinality") for value in values]
    np.testing.assert_allclose(points, expected, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(path.values(model.objective, values), expected, rtol=1e-7, atol=1e-9)
    for piece in path.pieces:
        assert path.at((piece.low + piece.high) / 2).status == piece.status
