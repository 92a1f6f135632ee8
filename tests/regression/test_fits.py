"""Statistics against closed forms and SciPy, on synthetic data, and what bad input is told."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import optik as ok
from optik import backend
from optik.formulating.claims import certify
from optik.formulations.regression import Regression

RANDOM = np.random.default_rng(1)
X = np.linspace(0, 4, 25)
DATA = pd.DataFrame(
    {"x": X, "y": 3 * np.exp(-0.7 * X) + 0.05 * RANDOM.normal(size=25), "trust": 1 + X},
    pd.Index([f"s{own}" for own in range(25)], name="sample"),
)
START = {"a": 1.0, "b": -1.0}


def decay(x, a, b):
    return a * np.exp(b * x)


def line(x, a, b):
    return a + b * x


def fitted(curve=decay, data=DATA, start=START, **more):
    return Regression(data, "y", curve, start=start, **more).solve()


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(5, 40), st.floats(0.5, 0.99))
def test_a_line_has_the_textbook_statistics(seed, count, level):
    random = np.random.default_rng(seed)
    x = random.normal(size=count)
    y = 50 + 20 * x + random.normal(size=count)
    fit, known = fitted(line, {"x": x, "y": y}), stats.linregress(x, y)
    np.testing.assert_allclose(fit.standard_errors, [known.intercept_stderr, known.stderr])
    assert fit.r_squared == pytest.approx(known.rvalue**2)
    assert fit.f_statistic == pytest.approx((known.slope / known.stderr) ** 2)
    ends = stats.t.interval(level, count - 2, known.slope, known.stderr)
    np.testing.assert_allclose(fit.intervals(level).loc["b", ["lower", "upper"]], ends)
    s = np.sqrt(((y - known.intercept - known.slope * x) ** 2).sum() / (count - 2))
    leverage = 1 / count + (3 - x.mean()) ** 2 / (count * x.var())
    row, centre = fit.forecast({"x": [3]}, level).iloc[0], known.intercept + 3 * known.slope
    for names, share in (
        (["curve_lower", "curve_upper"], leverage),
        (["lower", "upper"], 1 + leverage),
    ):
        np.testing.assert_allclose(
            row[names], stats.t.interval(level, count - 2, centre, s * share**0.5)
        )


@pytest.mark.parametrize("weights", ["trust", DATA["trust"][::-1], list(DATA["trust"])])
def test_weights_match_curve_fit(weights):
    fit = fitted(weights=weights)
    sigma = DATA["trust"] ** -0.5
    best, covariance = optimize.curve_fit(
        decay, X, DATA["y"], [3, -1], sigma, xtol=1e-14, ftol=1e-14
    )
    np.testing.assert_allclose(fit.parameters, best, rtol=1e-7)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-5)
    row = fit.forecast({"x": [5.0]}, weights=4).iloc[0]
    variance = row["standard_error"] ** 2 + fit.objective / 23 / 4
    assert row["upper"] - row["forecast"] == pytest.approx(stats.t.ppf(0.975, 23) * variance**0.5)
    with pytest.raises(ok.DataError, match=r"weights|trust"):
        fit.forecast({"x": [5.0]})


def test_the_residual_tests_notice_each_fault():
    x, noise = np.linspace(1, 9, 400), np.random.default_rng(2).normal(size=400)
    faults = {
        "normality": noise**2,
        "constant variance": noise * x,
        "independence": noise + np.roll(noise, 1),
    }
    for name, fault in faults.items():
        tests = fitted(line, {"x": x, "y": 9 * x + fault}).residual_tests
        assert tests["p_value"].idxmin() == name
        assert tests["p_value"].min() < 1e-6
    assert (fitted(line, {"x": x, "y": 9 * x + noise}).residual_tests["p_value"] > 0.01).all()


@pytest.mark.parametrize("solver", ["auto", "variable-projection", "grg"])
def test_an_estimate_on_a_bound_is_treated_as_known(solver):
    with pytest.warns(ok.OptikWarning, match="Resting on a bound: 'b'"):
        fit = Regression(DATA, "y", decay, start=START, bounds={"b": (None, -0.9)}).solve(solver)
    known = fitted(lambda x, a: decay(x, a, -0.9), start={"a": 1})
    assert np.isnan(fit.standard_errors["b"])
    assert fit.standard_errors["a"] == pytest.approx(known.standard_errors["a"])
    pd.testing.assert_frame_equal(fit.forecast(DATA), known.forecast(DATA))


def test_a_rule_that_binds_is_like_a_substitution():
    problem = Regression(DATA, "y", decay, start=START)
    problem.model.require("tied", problem.model["a"] == -4 * problem.model["b"])
    problem.model.require("loose", problem.fitted <= 10)
    fit, known = problem.solve("grg"), fitted(lambda x, b: decay(x, -4 * b, b), start={"b": -1})
    error = known.standard_errors["b"]
    np.testing.assert_allclose(fit.standard_errors, [4 * error, error], rtol=1e-6)
    assert fit.degrees_of_freedom == 24
    with pytest.raises(ok.UnsupportedError, match="cannot follow changes"):
        problem.solve("variable-projection")


def test_redundant_unknowns_are_named_and_the_rest_keep_their_errors():
    with pytest.warns(ok.OptikWarning, match="Not identified: 'a', 'c'"):
        fit = fitted(lambda x, a, b, c: a * np.exp(b * x + c), start={**START, "c": 0.0})
    known = fitted()
    assert known.warnings == []
    np.testing.assert_allclose(fit.standard_errors, [np.inf, known.standard_errors["b"], np.inf])
    pd.testing.assert_frame_equal(fit.forecast(DATA), known.forecast(DATA))


def test_a_solver_that_stops_short_on_a_high_level_is_noticed():
    class Idle(backend.Backend):
        features = backend.Feature.SMOOTH | backend.Feature.NONCONVEX
        checks_curvature, rescale = True, False

        def solve(self, problem, settings):
            return backend.Answer(backend.Claim.STATIONARY, problem.completed(problem.start))

    raised = DATA.assign(y=DATA["y"] + 1e9)
    problem = Regression(
        raised, "y", lambda x, a, b: 1e9 + decay(x, a, b), start={"a": 3, "b": -0.6}
    )
    assert problem.solve().warnings == []
    backend.register("idle", Idle)
    try:
        with warnings.catch_warnings(action="ignore"):
            fit = problem.solve("idle")
    finally:
        backend.register("idle", None)
    assert fit.status in ("inaccurate", "feasible")


def test_a_point_that_one_step_improves_is_only_feasible():
    problem = Regression(DATA, "y", decay, start=START)
    solution = certify(problem.model, "hasty", {"a": 3.0, "b": -0.6})
    assert solution.status == "optimal"  # On the method's word, as it gave no duals.
    fit = problem._read(solution)
    assert (fit.status, fit.verdict) == ("feasible", "feasibility")
    assert "not converged: one more step" in fit.warnings[0]


@pytest.mark.parametrize("solver", ["auto", "variable-projection"])
@pytest.mark.parametrize(
    ("curve", "x", "truth"),
    [
        (lambda x, a, b: a * x / (b + x), X * 1e-5, [3e8, 2e-6]),
        (lambda x, a, b: a * (1 - (1 + b * x / 2) ** -2), 200 * X, [338, 4e-4]),
        (lambda x, a, b: a * (1 - np.exp(-b * x)), 100 * (1 + X), [240, 5e-3]),
        (decay, 1990 + 8 * X, [1e-24, 0.03]),
        (decay, 1e-9 * X, [3e-12, -7e8]),
    ],
)
def test_no_start_is_needed_in_awkward_units(curve, x, truth, solver):
    data = {"x": x, "y": curve(x, *truth)}
    fit = Regression(data, "y", curve, start={"a": None, "b": None}).solve(solver)
    np.testing.assert_allclose(fit.parameters, truth, rtol=1e-6)


def test_an_optimum_that_is_worse_than_a_constant_is_doubted():
    x = np.linspace(0, 1, 20)
    problem = Regression(
        {"x": x, "y": x / (0.2 + x)},
        "y",
        lambda x, a, b: a * x / (b + x),
        start={"a": 0, "b": -0.5},
    )
    with warnings.catch_warnings(action="ignore"):
        assert "A constant would fit better" in problem.solve().warnings[0]
    np.testing.assert_allclose(problem.solve(starts=8).parameters, [1, 0.2])


def test_a_choice_of_terms_is_the_best_subset_and_its_errors_are_doubted():
    powers = X[:, None] ** np.arange(3)
    problem = Regression(
        DATA, "y", lambda k: powers @ k, start={"k": [0, 0, 0]}, bounds={"k": (-9, 9)}
    )
    problem.model.require("few", ok.count_nonzero(problem.model["k"]) <= 2)
    with pytest.warns(ok.OptikWarning, match="discrete choice"):
        fit = problem.solve()
    subsets = [np.linalg.lstsq(np.delete(powers, own, 1), DATA["y"])[1][0] for own in range(3)]
    assert fit.objective == pytest.approx(min(subsets))


def test_too_few_rows_give_no_errors():
    with pytest.warns(ok.OptikWarning, match="too few rows"):
        fit = fitted(data=DATA[:2])
    assert fit.standard_errors.isna().all()
    assert fit.residual_tests["p_value"].isna().all()
    assert "too few rows" in repr(fit)


def test_an_unknown_for_each_group():
    data = DATA.assign(batch=["q", "p"] * 12 + ["q"])
    fit = fitted(
        lambda x, batch, a, b: a.sel(batch=batch) * np.exp(b * x),
        data,
        {"a": pd.Series(1.0, pd.Index(["p", "q"], name="batch")), "b": -1},
    )

    def both(x, p, q, b):
        return decay(x, np.where(data["batch"] == "p", p, q), b)

    best, covariance = optimize.curve_fit(both, X, data["y"], [3, 3, -1], xtol=1e-14, ftol=1e-14)
    assert list(fit.parameters.index) == ["a[p]", "a[q]", "b"]
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-4)
    found = fit.forecast({"x": [1.0], "batch": ["q"]})["forecast"]
    assert found[0] == pytest.approx(decay(1.0, *best[1:]))


@pytest.mark.parametrize(
    "data",
    [
        DATA.set_axis([0] * 25),
        DATA.set_index("x"),
        DATA.set_index("x", append=True),
        DATA.set_axis(pd.period_range("2000Q1", periods=25, freq="Q")),
        DATA.astype(str),
        DATA.convert_dtypes(),
    ],
)
def test_any_index_and_kind_of_column(data):
    fit = fitted(data=data)
    np.testing.assert_allclose(fit.parameters, fitted().parameters)
    assert fit.residuals.index.equals(data.index)
    np.testing.assert_allclose(fit.forecast(data)["forecast"], fit.tables["observations"]["fitted"])


def test_several_starts_find_a_peak_that_one_misses():
    x = np.linspace(0, 10, 60)
    data = {"x": x, "y": np.exp(-((x - 2) ** 2) * 4) + 3 * np.exp(-((x - 7) ** 2) * 4)}
    problem = Regression(
        data,
        "y",
        lambda x, height, place: height * np.exp(-4 * (x - place) ** 2),
        start={"height": 1, "place": 2.2},
        bounds={"place": (0, 10)},
    )
    with pytest.warns(ok.OptikWarning, match="try starts="):
        np.testing.assert_allclose(problem.solve().parameters, [1, 2], rtol=1e-6)
    fit = problem.solve(starts=16, seed=3)
    np.testing.assert_allclose(fit.parameters, [3, 7], rtol=1e-6)
    pd.testing.assert_frame_equal(fit.starts, problem.solve(starts=16, seed=3).starts)


@pytest.mark.parametrize("more", [{}, {"starts": 50}, {"solver": "variable-projection"}])
def test_a_time_limit_gives_the_true_status(more):
    with pytest.warns(ok.OptikWarning, match="not converged: the time limit"):
        fit = Regression(DATA, "y", decay, start=START).solve(time_limit=0, **more)
    assert fit.status == "feasible"
    assert len(fit.starts) <= 1


def test_a_forecast_carries_a_lag_on_and_refuses_what_it_cannot_know():
    lagged = fitted(lambda x, a, b: a + b * x.shift(1, fill_value=0))
    a, b = lagged.parameters
    np.testing.assert_allclose(lagged.forecast({"x": [9, 0]})["forecast"], [a + 4 * b, a + 9 * b])
    with pytest.raises(ok.DataError, match="change the curve at the old"):
        fitted(lambda x, a, b: a + b * (x - x.mean())).forecast({"x": [9]})
    root = fitted(lambda x, a, b: a - ok.sqrt(b * x), start={"a": 3, "b": 1})
    with pytest.raises(ok.DataError, match="no finite value at 'early'"):
        root.forecast(pd.DataFrame({"x": [1, -1]}, ["late", "early"]))


def test_plots_and_files(tmp_path):
    fit = fitted()
    x, y = fit.plot().axes[0].lines[1].get_data()
    np.testing.assert_allclose(y, decay(x, *fit.parameters))
    shown = fit.plot("residuals").axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(shown, DATA["y"] - decay(X, *fit.parameters))
    fit.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["parameters"] == dict(fit.parameters)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": DATA.to_numpy()}, "must be a DataFrame"),
        ({"data": DATA[:0]}, "no rows"),
        ({"data": {"x": [1, 2], "y": [1]}}, "lists of one length"),
        ({"data": DATA.rename(columns={"y": "Y"})}, "no column 'y'. Did you mean 'Y'"),
        ({"data": DATA.rename(columns={"trust": "x"})}, "two columns 'x'"),
        ({"data": DATA.assign(x=DATA["x"].shift())}, "no value for 'x' at sample 's0'"),
        ({"data": DATA.assign(x=["1,5", *X[1:]])}, "'1,5' for 'x' at sample 's0'"),
        ({"data": DATA.assign(x="1,5")}, "'x' holds '1,5' at sample='s0'"),
        ({"data": DATA.assign(x="1,5"), "curve": lambda x, a, b: x / 2 + a + b}, "'1,5' for 'x'"),
        ({"data": DATA.assign(y=np.inf)}, "inf for 'y'"),
        ({"curve": "a * x"}, "must be a function"),
        ({"curve": lambda xx, a, b: a + b * xx}, "'xx' is neither.*Did you mean 'x'"),
        ({"curve": lambda x, a: a * x}, "no argument 'b'"),
        ({"curve": lambda x, a, b: a * x}, "does not use the unknown 'b'"),
        ({"curve": lambda x, a, b: None}, "returned a NoneType"),
        ({"curve": lambda x, a, b: a + b * X[:3]}, "one value for each of the 25 rows"),
        ({"start": None}, "Name the unknowns"),
        ({"start": [1, 2]}, "start must name each unknown"),
        ({"start": {"a": np.nan, "b": 1}}, "a.start' is NaN"),
        ({"bounds": {"a": 0}}, "must be a pair"),
        ({"bounds": {"a": (2, 1)}}, "lower bound of 'a' is above"),
        ({"weights": X}, "weight at sample 's0' is 0"),
        ({"weights": DATA["trust"][1:]}, "weights lacks row 's0'. Give both the same index"),
        ({"weights": [1, 2]}, "25 rows"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ok.OptikError, match=message):
        fitted(**changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"starts": 0}, "whole number"),
        ({"starts": [1, 2]}, "list of starts"),
        ({"starts": [{"z": 1}]}, "'z', which is not an unknown"),
        ({"starts": 2, "solver": "variable-projection"}, "takes one start"),
        ({"solver": "highs"}, "only convex models"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ok.OptikError, match=message):
        Regression(DATA, "y", decay, start=START).solve(**settings)


def test_a_start_is_matched_by_label_and_leaves_the_model_unedited():
    data = DATA.assign(batch=["q", "p"] * 12 + ["q"])
    levels = pd.Series([1.0, 2.0], pd.Index(["p", "q"], name="batch"))
    problem = Regression(
        data,
        "y",
        lambda x, batch, a, k: a.sel(batch=batch) * np.exp(k[0] * x + k[1] * x**2),
        start={"a": levels, "k": [0, 0]},
    )
    with pytest.warns(ok.OptikWarning):
        fit = problem.solve(starts=[{"a": 2 * levels[::-1], "k": [-1, 0.01]}], time_limit=0)
    assert fit.parameters.tolist() == pytest.approx([2, 4, -1, 0.01])
    with pytest.raises(ok.OptikError, match="'q'"):
        problem.solve(starts=[{"a": levels[:1]}])
    with warnings.catch_warnings(action="ignore"):
        assert problem.solve("variable-projection").status == "locally_optimal"
