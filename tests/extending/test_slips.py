"""The slips that an author of an extension makes give an error or a lesser status."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.extend import (
    Answer,
    Backend,
    Claim,
    Curvature,
    Elementwise,
    Formulation,
    Groups,
    Residual,
    Result,
    apply,
    certify_conditions,
    register,
    weakened,
)
from optik.functions.absolute import Absolute
from optik.functions.exponential import Exponential
from optik.functions.logarithm import Logarithm
from optik.functions.maximum import Maximum
from optik.functions.nonzero import Nonzero
from optik.functions.norm import Norm
from optik.functions.power import Power
from optik.functions.product import Product
from optik.language.vetting import vet


@dataclass(frozen=True, slots=True)
class Cosh(Elementwise):
    shift: float = 0.0
    name = "cosh"

    def value(self, argument, groups):
        return np.cosh(argument - self.shift)

    def slopes(self, argument, groups):
        return np.sinh(argument - self.shift)

    def second(self, argument):
        return np.cosh(argument - self.shift)

    def curvature(self, low, high):
        return Curvature(convex=True, increasing=low >= self.shift, decreasing=high <= self.shift)


def changed(base, **parts):
    return type(base.__name__, (base,), parts)()


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize(
    ("base", "parts", "message"),
    [
        (Cosh, {"name": None}, "Cosh has no name"),
        (Cosh, {"__hash__": None}, "frozen dataclass"),
        (Cosh, {"value": lambda _, u, g: np.cosh(u).sum()}, r"`value`.* shape \(\)"),
        (Cosh, {"slopes": lambda _, u, g: np.sinh(u)[:, None]}, "`slopes`.* shape"),
        (Cosh, {"slopes": lambda _, u, g: 1.01 * np.sinh(u)}, "`slopes` differ"),
        (Cosh, {"slopes": lambda _, u, g: np.abs(np.sinh(u))}, "`slopes` differ"),
        (Cosh, {"slopes": Elementwise.slopes}, "has no slopes"),
        (Cosh, {"curvature": lambda *_: True}, "a bool, not a Curvature"),
        (Cosh, {"curvature": lambda *_: Curvature(concave=True)}, "calls it concave"),
        (Cosh, {"curvature": lambda *_: Curvature(increasing=True)}, "calls it increasing"),
        (Cosh, {"curvature": lambda *_: Curvature(decreasing=True)}, "calls it decreasing"),
        (Logarithm, {"curvature": lambda *_: Curvature(convex=True)}, "calls it convex"),
        (Absolute, {"support": Elementwise.__base__.support}, "needs `support`"),
        (Absolute, {"support": lambda _, u, g, s: (s, 0 * u)}, "a plane above it"),
        (Absolute, {"pieces": lambda _, u, groups: (u, groups)}, "not its value"),
    ],
)
def test_a_function_whose_methods_disagree_is_refused(base, parts, message, size):
    with pytest.raises(ok.ModelError, match=message):
        apply(changed(base, **parts), ok.Model().variable("x", size))


@pytest.mark.parametrize("count", [1, 7, 20_000])
@pytest.mark.parametrize(
    "function",
    [
        *(kind() for kind in (Absolute, Exponential, Logarithm, Maximum, Nonzero, Norm, Product)),
        *map(Power, [-3.0, -2.0, -1.0, -0.5, 0.5, 1.5, 2.0, 3.0, 20.0]),
    ],
    ids=repr,
)
def test_our_own_functions_pass_the_same_trial(function, count):
    assert vet(function, Groups(count, function.arity or 3)) is None


def test_the_range_of_a_function_is_taken_within_its_domain():
    """With x up to 5 the argument reaches -1, where 1 / u would seem to be bounded."""
    inverse = changed(
        Cosh,
        needs_nonnegative=True,
        value=lambda _, u, g: 1 / u,
        slopes=lambda _, u, g: -1 / u**2,
        second=lambda _, u: 2 / u**3,
        curvature=lambda *_: Curvature(convex=True, decreasing=True),
        formula=lambda _, members, library: 1 / members[0],
    )
    model = ok.Model()
    x = model.variable("x", lower=0, upper=5)
    model.require("cap", x <= 3.9)
    model.maximize(abs(apply(inverse, 4 - x) - 2))
    assert model.solve("scip").objective == pytest.approx(8)


def test_a_results_file_tells_one_function_from_another_of_its_name(tmp_path):
    def swept(function):
        model = ok.Model()
        x = model.variable("x", lower=model.parameter("least", 0))
        model.minimize(apply(function, x))
        return ok.sweep(model, pd.DataFrame({"least": [3.0]}), results=tmp_path / "rows.jsonl")

    first = swept(Cosh())
    assert first["objective"][0] == pytest.approx(np.cosh(3))
    assert swept(Cosh())["seconds"][0] == first["seconds"][0]
    for other in Cosh(2.0), changed(Cosh, value=lambda _, u, g: np.cosh(u) + 1):
        with pytest.raises(ok.DataError, match="another model"):
            swept(other)


class Lowest(Backend):
    def rank(self, problem):
        return 0

    def solve(self, problem, settings):
        return Answer(Claim.OPTIMAL, problem.lower.tolist(), row_duals=[])


def crashing(*_):
    raise ImportError("no licence")


@pytest.fixture
def model():
    model = ok.Model()
    model.minimize(model.variable("x", 2, lower=1).sum())
    yield model
    register("lowest", None)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"prepare": crashing}, "crashed with ImportError: no licence"),
        ({"accepts": crashing}, "no licence"),
        ({"refusal": crashing}, "no licence"),
        ({"rewrites": (crashing,)}, "no licence"),
        ({"solve": lambda *_: None}, "must return an Answer"),
        ({"solve": lambda *_: Answer(Claim.OPTIMAL, np.ones((2, 1)))}, r"the shape \(2, 1\)"),
    ],
)
def test_a_broken_backend_says_why_and_auto_goes_on(model, parts, message):
    register("lowest", type("Broken", (Lowest,), parts))
    assert (model.solve().solver, model.solve().objective) == ("highs", 2)
    with pytest.raises(ok.OptikError, match=message):
        model.solve("lowest")["x"]


def test_a_backend_that_cannot_give_its_rank_is_left_out(model):
    register("lowest", type("Broken", (Lowest,), {"rank": crashing}))
    with pytest.warns(ok.OptikWarning, match="'lowest' is left out.*no licence"):
        assert model.solve().solver == "highs"


def test_a_name_has_no_case_and_a_new_class_takes_the_place_of_the_old(model):
    register("Lowest", Lowest)
    assert model.solve("Lowest").certificate.verdict == "optimality"
    assert model.solve().solver == "lowest"
    register("Lowest", type("Later", (Lowest,), {"solve": lambda *_: Answer(Claim.FAILED)}))
    assert (model.solve("Lowest").status, model.solve().solver) == ("failed", "highs")
    for name, backend in ("auto", Lowest), ("a:b", Lowest), ("lowest", Lowest()):
        with pytest.raises(ok.SolverError):
            register(name, backend)


@pytest.mark.parametrize(
    ("objective", "residual"),
    [
        (1.0, Residual("balance", -5.0)),
        (1.0, Residual.largest("balance", np.array([-3.0, 0.0]), str)),
        (1.0, Residual.largest("balance", np.array([0.0, np.nan]), str)),
        (np.nan, Residual("balance", 0.0)),
    ],
)
def test_an_error_of_either_sign_and_a_nan_are_rejected(objective, residual):
    assert certify_conditions("mine", Claim.OPTIMAL, objective, [residual]).status == "inaccurate"


class Amounts(Result):
    def _tables(self):
        return {"x": pd.Series(self.solution["x"], name="x")}

    def _fields(self):
        return {"status": "optimal"}


def test_a_weakened_result_keeps_its_values_and_its_lesser_status(model, tmp_path):
    result = Amounts(weakened(model.solve(), "it was cut short"), model)
    for ending in "csv", "xlsx", "html", "json":
        result.save(tmp_path / f"result.{ending}")
    assert pd.read_csv(tmp_path / "result.csv")["x"].tolist() == [1, 1]
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "feasible"
    assert result._opinion(0.0).status == "feasible"
    with pytest.raises(ok.DataError, match="has no table"):
        Result(model.solve()).save(tmp_path / "none.csv")


def test_a_formulation_knows_from_its_model_that_a_lower_point_contradicts_no_maximum():
    class Harvest(Formulation):
        _methods = ("guess",)

        def _formulate(self):
            model = ok.Model()
            model.maximize(model.variable("x", upper=5))
            return model

        def _run(self, method, settings):
            return Result(certify_conditions(method, Claim.LIMIT, 4.0, [Residual("cap", 0.0)]))

    assert Harvest().crosscheck(["guess", "highs", "interior-point"]).agree
    with pytest.raises(TypeError, match=r"such as \('guess',\)"):
        type("Slip", (Harvest,), {"_methods": "guess"})
