"""Writing a model: printing, curvature, derivatives, misuse and limits."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optik as ok
from optik.backend import SmoothProblem

ASSETS = pd.Index(["a", "b", "<c>"], name="asset")
MEAN = pd.Series([0.1, 0.2, 0.3], ASSETS, name="mean")


def allocation():
    model = ok.Model("allocation")
    w = model.variable("w", ASSETS, lower=0, upper=1)
    t = model.parameter("t", 0.1)
    model.require("budget", w.sum() == 1)
    model.minimize(0.5 * ok.quad(w, np.eye(3)) - t * (w @ MEAN))
    return model, w, t


def test_a_model_prints_as_algebra_in_the_users_names():
    model, w, _ = allocation()
    model.require("<cap>", 2 * (w - MEAN) <= w["<c>"])
    assert str(model).splitlines() == [
        "Model 'allocation': 3 variables, 4 constraints",
        "minimize",
        "  0.5 * quad(w, Q) - t * (w @ mean)",
        "subject to",
        "  budget: sum(w) == 1",
        "  <cap>: 2 * (w - mean) <= w[<c>]  for each asset (3)",
        "variables",
        "  0 <= w <= 1  for each asset (3)",
        "parameters",
        "  t = 0.1",
    ]
    page = model._repr_html_()
    assert "&lt;cap&gt;" in page
    assert "<cap>" not in page


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda x, p: 0 * x + 1 - x.sum(), "affine"),
        (lambda x, p: abs(x) + x**2 + ok.exp(x), "convex"),
        (lambda x, p: ok.log(p) + ok.sqrt(p) - ok.norm(x) + x.min(), "concave"),
        (lambda x, p: x**3, "unknown"),
        (lambda x, p: p**3 + 1 / p, "convex"),
        (lambda x, p: 1 / x, "unknown"),
        (lambda x, p: abs(x) ** 2 + ok.exp(x**2), "convex"),
        (lambda x, p: (abs(x) - 1) ** 2, "unknown"),
        (lambda x, p: ok.exp(-(x**2)), "unknown"),
        (lambda x, p: x[0] * x[1], "unknown"),
        (lambda x, p: x[0] * x[0] + x[0] * x[1] + x[1] ** 2, "convex"),
        (lambda x, p: x[0] ** 2 + 3 * x[0] * x[1] + x[1] ** 2, "unknown"),
        (lambda x, p: ok.quad(x, -np.eye(2)), "concave"),
        (lambda x, p: ok.sqrt(ok.sum_squares(x)) + ok.sqrt(ok.quad(x, np.eye(2))), "convex"),
        (lambda x, p: ok.quad(x, np.diag([1e12, -1e-3])), "unknown"),
        (lambda x, p: x**2 * np.array([1, -1]), "unknown"),
        (lambda x, p: ok.count_nonzero(x), "unknown"),
    ],
)
def test_curvature(write, expected):
    model = ok.Model()
    x, p = model.variable("x", 2), model.variable("p", 2, lower=0)
    assert write(x, p).curvature == expected


def test_curvature_follows_the_value_of_a_parameter():
    _, w, t = allocation()
    assert (t.curvature, (t * w**2).curvature) == ("constant", "convex")
    t.value = -1
    assert (t * w**2).curvature == "concave"


def smooth_parts(x, library, quad, norm):
    matrix = np.array([[2.0, 1, 0], [1, -3, 1], [0, 1, 1]])
    objective = quad(library.log(x), matrix) + (x[0] * library.exp(x[1] / x[2])) + norm(x - 3)
    return objective, library.sqrt(x) * x[::-1] ** 3 + (matrix @ x) ** 2


@given(st.integers(0, 2**31))
def test_derivatives_match_central_differences(seed):
    generator = np.random.default_rng(seed)
    model = ok.Model()
    objective, rows = smooth_parts(model.variable("x", 3), ok, ok.quad, ok.norm)
    model.minimize(objective)
    model.require("rows", rows == 0)
    point, duals = generator.uniform(0.7, 2, 3), generator.normal(size=3)
    found = SmoothProblem(model._instance().problem).at(point)

    def plain(x):
        return smooth_parts(x, np, lambda u, q: u @ q @ u, np.linalg.norm)

    def differences(function, at, step=1e-4):
        moves = step * np.eye(3)
        return np.array([(function(at + e) - function(at - e)) / (2 * step) for e in moves]).T

    def lagrangian_gradient(x):
        return differences(lambda y: plain(y)[0] - duals @ plain(y)[1], x)

    close = {"rtol": 1e-5, "atol": 1e-4}
    np.testing.assert_allclose(found.gradient, differences(lambda x: plain(x)[0], point), **close)
    jacobian = differences(lambda x: plain(x)[1], point)
    np.testing.assert_allclose(found.jacobian.toarray(), jacobian, **close)
    hessian = differences(lagrangian_gradient, point)
    np.testing.assert_allclose(found.hessian(duals).toarray(), hessian, **close)


def test_derivatives_of_a_chain_are_sparse():
    model = ok.Model()
    x = model.variable("x", 5000, start=1.0)
    model.minimize(ok.exp(x[1:] * x[:-1]).sum())
    smooth = SmoothProblem(model._instance().problem)
    assert smooth.at(smooth.start()).hessian().nnz == 3 * 5000 - 2


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda m, w: 0 <= w <= 1, "cannot be chained.*optik.between"),
        (lambda m, w: 1 if w.sum() >= 0 else 0, "'sum.w. >= 0' is a constraint.*binary"),
        (lambda m, w: 1 if w else 0, "cannot branch"),
        (lambda m, w: w < 1, "Use <= or >="),
        (lambda m, w: max(w["a"], w["b"]), "optik.maximum"),
        (lambda m, w: math.exp(w["a"]), "optik.exp"),
        (lambda m, w: MEAN @ w, "Write w @ data"),
        (lambda m, w: m.variable("y", MEAN), "Give its .index"),
        (lambda m, w: np.sin(w), "sin does not work"),
        (lambda m, w: m.variable("budget"), "already has a constraint named 'budget'"),
        (lambda m, w: m.require("w", w >= 0), "already has a variable named 'w'"),
        (lambda m, w: m.require(w >= 0), "first argument is the name"),
        (lambda m, w: m.require("c", True), "bool where a constraint"),
        (lambda m, w: m.minimize(w), r"shape \(3,\).*\.sum"),
        (lambda m, w: w + ok.Model("other").variable("y"), "'y' of another model, 'other'"),
        (lambda m, w: ok.Model("other").require("c", w >= 0), "'w'.*another model"),
        (lambda m, w: ok.Model("other").minimize(w.sum()), "'w'.*another model"),
        (lambda m, w: m.variable("y", ["a", "a"]), "repeats the label 'a'"),
        (lambda m, w: m.variable("y", ASSETS, ASSETS), "two dimensions named 'asset'"),
        (lambda m, w: m.variable("y", lower=w["a"]), "Write it as a constraint"),
        (lambda m, w: m.variable("y", ASSETS, upper=MEAN[:2]), "lacks '<c>'"),
        (lambda m, w: m.variable("y", lower=np.inf), "lower bound of y is inf"),
        (lambda m, w: w / (MEAN - 0.2), "divides by zero at asset='b'"),
        (lambda m, w: ok.quad(w, np.eye(2)), r"shape \(3, 3\), not \(2, 2\)"),
        (lambda m, w: setattr(m["t"], "value", np.nan), "'t' is NaN"),
        (lambda m, w: m["budgit"], "Did you mean 'budget'"),
        (lambda m, w: m.solve("hihgs"), "Did you mean 'highs'"),
        (lambda m, w: m.solve(time_limit=-1), "time_limit must be a positive"),
        (lambda m, w: ok.Model().solve(), "no variables"),
    ],
)
def test_misuse_names_the_place_and_the_remedy(misuse, words):
    model, w, _ = allocation()
    with pytest.raises(ok.OptikError, match=words):
        misuse(model, w)


def test_an_indefinite_matrix_is_refused_with_its_least_eigenvalue():
    model, w, _ = allocation()
    model.minimize(ok.quad(w, np.array([[1.0, 3, 0], [3, 1, 0], [0, 0, 1]])))
    with pytest.raises(ok.UnsupportedError, match=r"quad\(w, Q\).*least eigenvalue -2\).*scip"):
        model.solve("highs")


def test_data_is_copied_on_the_way_in():
    model = ok.Model()
    cost = np.array([1.0, 2.0])
    model.minimize(model.variable("x", 2, lower=1) @ cost)
    cost[:] = 100
    assert model.solve().objective == pytest.approx(3)


def test_long_sums_and_deep_chains_need_no_recursion():
    model = ok.Model()
    x = model.variable("x", 3000, lower=1)
    level = x[0]
    for _ in range(3000):
        level = 1 - level * 1.0
    model.require("deep", level >= 0)
    model.minimize(sum(x[n] for n in range(3000)) + level)
    assert pickle.loads(pickle.dumps(model)).solve().objective == pytest.approx(3001)


def test_a_sum_that_is_extended_twice_keeps_both_meanings():
    model = ok.Model()
    x = model.variable("x", lower=1, upper=1)
    base = x + x
    first, second = base + 10, base + 100
    doubled = x
    for _ in range(50):
        doubled = doubled + doubled
    model.require("huge", doubled / 2**50 >= 0)
    solution = model.solve()
    assert [solution[own] for own in (base, first, second, doubled)] == [2, 12, 102, 2**50]


def test_limits_refuse_before_taking_the_memory(monkeypatch):
    model = ok.Model()
    x, y = (model.variable(name, pd.RangeIndex(10**5, name=name)) for name in "xy")
    with pytest.raises(ok.LimitError, match="10,000,000,000 elements"):
        x * y
    monkeypatch.setattr(ok.limits, "nesting", 3)
    with pytest.raises(ok.LimitError, match="nested more than 3"):
        ok.exp(ok.exp(ok.exp(ok.exp(x))))
