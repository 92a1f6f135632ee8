"""A third party's function, backend and formulation, each one short file on `optik.extend`."""

import ast
import math
import runpy
from functools import cache

import numpy as np
import pytest

import optik as ok
from optik.extend import Claim, Function, apply, certify, register
from support import ROOT
from support.solvers import require_solver

KINDS = ["function", "backend", "formulation"]


@cache
def example(kind):
    names = runpy.run_path(str(ROOT / "examples" / f"extend_{kind}.py"))
    register("linprog", None)
    return names


@pytest.mark.parametrize("kind", KINDS)
def test_each_is_short_and_needs_only_the_public_surface(kind):
    source = (ROOT / "examples" / f"extend_{kind}.py").read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {own.name for node in nodes if isinstance(node, ast.Import) for own in node.names}
    assert {name for name in modules if name.startswith("optik")} == {"optik", "optik.extend"}
    assert len(source.splitlines()) < 80


@pytest.mark.parametrize(
    "solver", ["auto", "clarabel", "interior-point", "ipopt", "grg", "descent"]
)
def test_the_logistic_regression_gives_the_observed_odds(solver):
    require_solver(solver)
    solution = example("function")["model"].solve(solver)
    assert (solution.status, solution.certificate.verdict) == ("optimal", "optimality")
    # With one yes-or-no regressor the fitted odds are the observed ones: 1/2, and 3.
    assert np.exp([solution["base"], solution["effect"]]) == pytest.approx([0.5, 6], rel=1e-5)
    likelihood = 0.75**3 * 0.25 * (1 / 3) * (2 / 3) ** 2
    assert solution.objective == pytest.approx(-math.log(likelihood), rel=1e-8)


def test_a_new_function_prints_has_curvature_and_is_refused_by_name():
    model = ok.Model()
    x = model.variable("x", lower=0)
    bent = example("function")["softplus"](2 * x)
    assert (repr(bent), bent.curvature, (-bent).curvature) == (
        "softplus(2 * x)",
        "convex",
        "concave",
    )
    model.minimize(bent)
    with pytest.raises(ok.UnsupportedError, match=r"'softplus\(2 \* x\)' goes beyond"):
        model.solve("highs")


def test_a_function_that_says_nothing_of_its_shape_is_never_taken_for_convex():
    class Wave(Function):
        name, arity = "wave", 1

        def value(self, argument, groups):
            return np.cos(argument)

        def slopes(self, argument, groups):
            return -np.sin(argument)

    model = ok.Model()
    wave = apply(Wave(), model.variable("x"))
    model.minimize(wave)
    assert wave.curvature == "unknown"
    with pytest.raises(ok.UnsupportedError, match="only convex models"):
        model.solve("clarabel")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f, x: apply(f, x, x), "takes 1 argument"),
        (lambda f, x: apply(f, x, over=0), "only a reduction"),
        (lambda f, x: apply(type(f), x), "needs an instance"),
    ],
)
def test_a_function_that_is_applied_wrongly_is_refused(call, message):
    with pytest.raises(ok.ModelError, match=message):
        call(example("function")["Softplus"](), ok.Model().variable("x", 2))


@pytest.fixture
def linprog():
    register("linprog", example("backend")["Linprog"])
    yield "linprog"
    register("linprog", None)


def test_the_backend_gives_the_textbook_plan_and_prices(linprog):
    solution = example("backend")["model"].solve(linprog)
    assert (solution.certificate.verdict, solution.objective) == ("optimality", pytest.approx(36))
    assert solution["make"].tolist() == pytest.approx([2, 6])
    prices = [solution.dual(name) for name in ("metal", "wood", "assembly")]
    assert prices == pytest.approx([0, 1.5, 1])


def test_the_backend_gets_lowering_and_rays_from_the_core(linprog):
    model = ok.Model()
    x = model.variable("x", 2)
    model.minimize(ok.norm(x - 3e6, 1))
    model.require("total", x.sum() <= 4e6)
    assert model.solve(linprog).objective == pytest.approx(2e6)
    model.require("floor", x >= 3e6)
    assert model.solve(linprog).certificate.verdict == "infeasibility"


@pytest.mark.parametrize("solver", ["auto", "merit-order", "highs"])
def test_the_formulation_dispatches_in_order_of_cost(solver):
    names = example("formulation")
    result = names["Dispatch"](names["plants"], 500).solve(solver)
    assert (result.status, result.verdict) == ("optimal", "optimality")
    assert (result.objective, result.price) == pytest.approx((200 * 5 + 300 * 30, 30))
    assert result.solver == ("merit-order" if solver == "auto" else solver)
    with pytest.raises(AttributeError):
        result.status = "feasible"


def test_a_wrong_method_is_rejected_and_auto_goes_on_to_the_model():
    names = example("formulation")

    class DearestFirst(names["Dispatch"]):
        def _run(self, method, settings):
            claimed = {"output": [300, 0, 200]}, {"balance": 30}
            return self._read(certify(self.model, method, *claimed))

    problem = DearestFirst(names["plants"], 500)
    assert problem.solve("merit-order").status == "inaccurate"
    assert problem.solve().objective == pytest.approx(10_000)


def test_a_claim_is_judged_for_what_it_is():
    model = ok.Model()
    x = model.variable("x", 2, lower=0)
    model.require("total", x.sum() <= 4)
    model.maximize(x @ np.array([1, 2]))
    best, lesser = {"x": [0, 4]}, {"x": [4, 0]}

    def outcome(*claimed, **more):
        solution = certify(model, "method", *claimed, **more)
        return solution.status, solution.certificate.verdict

    assert outcome(best, {"total": 2}) == ("optimal", "optimality")
    assert outcome(best) == ("optimal", "feasibility")
    assert outcome(lesser, bound=8) == ("feasible", "feasibility")
    assert certify(model, "method", lesser, bound=8, claim=Claim.LIMIT).gap == pytest.approx(1)
    assert outcome(lesser, {"total": 1}) == ("inaccurate", "rejected")
    assert outcome(best, {"total": 2}, objective=9) == ("inaccurate", "rejected")
    assert outcome({"x": [0, 5]}) == outcome({}) == ("inaccurate", "rejected")
    with pytest.raises(ok.ModelError, match="names 'y'"):
        outcome({"y": 1})
    with pytest.raises(ok.ModelError, match="3 numbers for 'x'"):
        outcome({"x": [1, 2, 3]})


@pytest.mark.parametrize(
    ("objective", "lower", "status"),
    [
        (lambda x: x**2, -1, "optimal"),
        (lambda x: -(x**2), -1, "feasible"),
        (lambda x: x**3, 0, "optimal"),
        (lambda x: x**3, -1, "feasible"),
        (lambda x: (-x) ** 3, 0, "feasible"),
        (lambda x: (x**2 - 1) ** 2, -1, "feasible"),
        (lambda x: x**2 - x**4 / 2, -1, "locally_optimal"),
    ],
)
def test_a_stationary_point_is_optimal_only_in_a_convex_model_and_a_saddle_is_no_optimum(
    objective, lower, status
):
    model = ok.Model()
    model.minimize(objective(model.variable("x", lower=lower, upper=1)))
    assert certify(model, "method", {"x": 0}, {}).status == status
