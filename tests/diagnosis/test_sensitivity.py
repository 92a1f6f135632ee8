"""Duals, ranges and derivatives, against a textbook and against solving again."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import optik as ok
from optik.diagnosis import ranging
from support import public_data

INF = np.inf


def glass_company():
    """Hillier and Lieberman's Wyndor Glass example."""
    model = ok.Model()
    x = model.variable("x", pd.Index(["doors", "windows"], name="product"), lower=0)
    hours = pd.DataFrame([[1, 0], [0, 2], [3, 2]], pd.Index([1, 2, 3], name="plant"), x.indexes[0])
    model.require("hours", (x * hours).sum("product") <= pd.Series([4, 12, 18], hours.index))
    model.maximize(x @ np.array([3, 5]))
    return model


@pytest.mark.parametrize("solver", ["highs", "clarabel", "simplex"])
def test_textbook_ranges(solver):
    solution = glass_company().solve(solver)
    costs, sides = solution.cost_ranges("x"), solution.rhs_ranges("hours")
    assert list(costs.index) == ["doors", "windows"]
    np.testing.assert_allclose(
        costs[["cost", "low", "high"]], [[3, 0, 7.5], [5, 2, INF]], atol=1e-6
    )
    np.testing.assert_allclose(
        sides[["rhs", "low", "high"]], [[4, 2, INF], [12, 6, 18], [18, 12, 24]], atol=1e-6
    )
    np.testing.assert_allclose(solution.slack("hours"), [2, 0, 0], atol=1e-6)
    np.testing.assert_allclose(solution.dual("hours"), [0, 1.5, 1], atol=1e-6)
    assert costs["widest"].all()


class RandomLp:
    """Small whole numbers make ties and degenerate vertices common; real ones make them rare."""

    def __init__(self, seed, whole):
        rng = np.random.default_rng(seed)
        draw = (
            (lambda *size: rng.integers(-2, 3, size) * 1.0)
            if whole
            else lambda *size: rng.normal(size=size)
        )
        count, height = rng.integers(2, 6), rng.integers(1, 6)
        self.matrix, self.cost, self.sign = draw(height, count), draw(count), rng.choice([1, -1])
        inside = draw(count)
        self.bounds = np.column_stack([inside - np.abs(draw(count)), inside + np.abs(draw(count))])
        gaps = np.abs(draw(2, height)) * rng.choice([0, 1, 1], height)
        gaps[rng.integers(0, 2, height), np.arange(height)] += rng.choice([0, INF], height)
        self.lower, self.upper = self.matrix @ inside - gaps[0], self.matrix @ inside + gaps[1]
        self.model = ok.Model()
        x = self.model.variable("x", count, lower=self.bounds[:, 0], upper=self.bounds[:, 1])
        self.model.require("rows", ok.between(self.lower, self.matrix @ x, self.upper))
        (self.model.minimize if self.sign > 0 else self.model.maximize)(x @ self.cost)

    def optimum(self, cost=None, row=None, side=None, step=0.0):
        lower, upper = self.lower.copy(), self.upper.copy()
        if row is not None:
            lower[row] += step * (self.lower[row] == side)
            upper[row] += step * (self.upper[row] == side)
        sides, lines = np.concatenate([upper, -lower]), np.vstack([self.matrix, -self.matrix])
        cost, kept = self.cost if cost is None else cost, np.isfinite(sides)
        result = linprog(self.sign * cost, lines[kept], sides[kept], bounds=self.bounds)
        return self.sign * result.fun if result.status == 0 else np.nan


def probes(now, low, high):
    """Steps to each end of a range and just past it, with whether each is inside."""
    for end, way in (low, -1), (high, 1):
        yield (end - now if np.isfinite(end) else 100.0 * way), True
        if np.isfinite(end):
            yield end - now + way * 0.05 * max(1, abs(end - now)), False


def check_ranges(lp, solver):
    """Inside its range the optimum is linear in a number, and just outside it is not."""
    solution = lp.model.solve(solver)
    values, duals = solution["x"].to_numpy(), solution.dual("rows").to_numpy()
    for column, (*ends, widest) in enumerate(solution.cost_ranges("x").to_numpy()):
        for step, inside in probes(*ends):
            again = lp.optimum(lp.cost + step * (np.arange(len(values)) == column))
            linear = abs(again - solution.objective - step * values[column]) < 1e-6 * (
                1 + abs(step)
            )
            assert linear == inside or not (inside or widest), (column, step)
    for row, (*ends, widest) in enumerate(solution.rhs_ranges("rows").to_numpy()):
        for step, inside in probes(*ends):
            again = lp.optimum(row=row, side=ends[0], step=step)
            linear = abs(again - solution.objective - step * duals[row]) < 1e-6 * (1 + abs(step))
            assert linear == inside or not (inside or widest), (row, step)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
@pytest.mark.parametrize("whole", [False, True], ids=["generic", "degenerate"])
@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 120), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_ranges_against_solving_again(solver, whole, seeds):
    for seed in seeds:
        check_ranges(RandomLp(seed, whole), solver)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_ranges_of_one_basis_hold_for_the_solution_given(monkeypatch, solver):
    monkeypatch.setattr(ranging, "MOST_WIDENING", 0)
    for seed in range(4):
        check_ranges(RandomLp(seed, whole=True), solver)


def test_afiro_stays_optimal_at_the_ends_of_its_cost_ranges():
    model = ok.read(public_data("netlib", "afiro.mps"))
    solution, x, objective = model.solve(), model["x"], model.objective
    for name, (cost, low, high, _) in solution.cost_ranges(x).iterrows():
        for step in np.clip([low - cost, high - cost], -50, 50):
            model.minimize(objective + step * x[name])
            expected = solution.objective + step * solution[x][name]
            assert model.solve().objective == pytest.approx(expected, rel=1e-7, abs=1e-7)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_reduced_costs_and_slacks(seed):
    lp = RandomLp(seed, whole=False)
    solution = lp.model.solve()
    activity = lp.matrix @ solution["x"].to_numpy()
    room = np.minimum(activity - lp.lower, lp.upper - activity)
    np.testing.assert_allclose(solution.slack("rows"), room, atol=1e-8)
    # Shifting both bounds of a column moves the one that binds. At a kink any slope between holds.
    slopes, column = [], seed % len(lp.cost)
    for step in (-1e-4, 1e-4):
        lp.bounds[column] += step
        slopes.append((lp.optimum() - solution.objective) / step)
        lp.bounds[column] -= step
    if np.isfinite(slopes).all():
        assert min(slopes) - 1e-4 <= solution.reduced_cost("x")[column] <= max(slopes) + 1e-4


def test_ranges_are_labelled_in_two_dimensions_and_none():
    model = ok.Model()
    x = model.variable("x", pd.Index(["a", "b"], name="i"), pd.Index([1, 2], name="j"), lower=0)
    total = model.require("total", x.sum() >= model.parameter("need", 3))
    model.minimize((x * np.array([[4, 2], [3, 5]])).sum())
    solution = model.solve()
    assert list(solution.cost_ranges(x).loc[("a", 2)]) == [2, 0, 3, True]
    assert list(solution.rhs_ranges(total).loc["total"]) == [3, 0, INF, True]


def assert_derivatives(model, solver="auto", step=1e-4):
    solution = model.solve(solver)
    for parameter in model.parameters.values():
        start, found = parameter.value, solution.derivative(parameter)
        assert type(found) is type(start)
        differences = []
        for unit in np.eye(parameter.size):
            ends = []
            for way in (1, -1):
                parameter.value = start + way * step * unit.reshape(parameter.shape)[()]
                ends.append(model.solve(solver).objective)
            differences.append((ends[0] - ends[1]) / (2 * step))
        parameter.value = start
        np.testing.assert_allclose(np.ravel(found), differences, 2e-3, 2e-4, err_msg=parameter.name)


@pytest.mark.parametrize(
    ("kind", "sense"),
    [("lp", 1), ("lp", -1), ("qp", 1), ("conic", -1), ("kinked", 1), ("integer", -1)],
)
def test_derivatives_by_costs_matrices_sides_and_bounds(kind, sense):
    rng, model = np.random.default_rng(5), ok.Model()
    items, rules = pd.Index(list("abcd"), name="item"), pd.Index([1, 2], name="rule")
    cost = model.parameter("cost", pd.Series(rng.normal(size=4) - 1, items))
    matrix = model.parameter("matrix", pd.DataFrame(rng.uniform(0.5, 2, (2, 4)), rules, items))
    side = model.parameter("side", pd.Series([4.3, 5.1], rules))
    cap, shift = model.parameter("cap", 1.3), model.parameter("shift", 0.45)
    model.parameter("unused", 1.0)
    integer = np.array([1, 0, 0, 0]) * (kind == "integer")
    x = model.variable("x", items, lower=shift - 0.6, upper=cap**2, integer=integer)
    model.require("rows", (matrix * x).sum("item") <= side)
    objective = (cost * x).sum() + ok.exp(shift)
    if kind == "qp":
        objective += shift * ok.sum_squares(x - cap)
    if kind == "conic":
        model.require("ball", ok.norm(x - shift) <= cap)
        objective += ok.exp(shift * x).sum()
    if kind == "kinked":
        objective += 1.5 * abs(x - shift).sum() + ok.max(x * cap)
    (model.minimize if sense > 0 else model.maximize)(sense * objective)
    assert_derivatives(model, step=1e-3)


def test_derivatives_with_cardinality():
    model = ok.Model()
    least, held = model.parameter("least", 0.3), model.parameter("held", 0.15)
    x = model.variable("x", 4, lower=0, upper=1)
    y = model.variable("y", 2, lower=0, upper=1)
    model.require("budget", x.sum() == model.parameter("wealth", 1.0))
    model.require("lots", ok.zero_or_at_least(x, least * np.array([0, 1, 1, 1])))
    model.require("few", ok.count_nonzero(x) <= 3)
    model.require("one trade", ok.count_nonzero(y - held) <= 1)
    target = model.parameter("target", np.array([0.5, 0.35, 0.22, 0.01]))
    model.minimize(ok.sum_squares(x - target) + y @ np.array([1, 2]))
    assert_derivatives(model, step=1e-3)


def test_derivative_at_a_local_optimum():
    model = ok.Model()
    x = model.variable("x", 2, lower=0.1, upper=9, start=1)
    model.require("fence", x[0] + 2 * x[1] == model.parameter("length", 8.0))
    model.maximize(x[0] * x[1])
    assert model.solve().derivative("length") == pytest.approx(2.0, rel=1e-4)  # Of length^2 / 8.


def test_a_solution_is_a_snapshot():
    model = ok.Model()
    target = model.parameter("target", 3.0)
    model.minimize((model.variable("x", upper=1) - target) ** 2)
    solution = model.solve()
    target.value = 10.0
    assert solution.derivative(target) == pytest.approx(4.0)
    with pytest.raises(ok.ModelError, match="not a parameter of the model that was solved"):
        solution.derivative(model.parameter("later", 1.0))


def test_refusals():
    model = glass_company()
    with pytest.raises(ok.ModelError, match="not a variable"):
        model.solve().cost_ranges("hours")
    with pytest.raises(ok.ModelError, match="not a parameter"):
        model.solve().derivative("x")
    model.require("absurd", model["x"].sum() >= model.parameter("need", 100))
    for ask, name in ("cost_ranges", "x"), ("rhs_ranges", "hours"), ("derivative", "need"):
        with pytest.raises(ok.NoSolutionError, match="infeasible"):
            getattr(model.solve(), ask)(name)
    model.remove("absurd")
    model.minimize(ok.sum_squares(model["x"]))
    with pytest.raises(ok.UnsupportedError, match="not linear"):
        model.solve().rhs_ranges("hours")
