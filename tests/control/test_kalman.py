"""The filter, smoother and predictor, against conditioning one large normal distribution."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_any
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

import optik as ok
from optik.formulations import control
from optik.formulations.control.methods import recursions
from support.linear_systems import conditioned, gram, random_tracking, watched_cart
from support.processes import worked

SEEDS = st.integers(0, 10**6)
SOLVERS = ["auto", "clarabel", "interior-point"]
TREND = {"transition": [[1, 1], [0, 1]], "measurement": [1, 0], "initial_state": 0}


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_worked_case(solver):
    verified = worked("kalman_smoother")[1]
    found = control.Kalman(**watched_cart()).solve(solver)
    assert (found.status, found.verdict) == ("optimal", "optimality")
    assert found.objective == pytest.approx(verified["qp_objective"], rel=1e-8)
    assert_allclose(found.filtered, verified["filtered"], rtol=1e-8)
    assert_allclose(found.smoothed, verified["smoothed"], rtol=1e-8)
    assert_allclose(found.prediction, verified["predicted"], rtol=1e-8)
    assert_allclose(found.prediction_covariance, verified["predicted_covariance"], rtol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_worked_case_with_correlated_noise(solver):
    inputs, verified = worked("kalman_correlated_noise")
    found = control.Kalman(**watched_cart(), cross_covariance=inputs["cov_v_w"]).solve(solver)
    assert found.objective == pytest.approx(verified["qp_objective"], rel=1e-8)
    assert_allclose(found.smoothed, verified["smoothed"], rtol=1e-8)
    assert_allclose(found.prediction, verified["predicted"], rtol=1e-8)


@for_any(SEEDS)
def test_the_recursion_and_the_qp_match_dense_conditioning(seed):
    given = random_tracking(seed)
    count, kalman = len(given["observations"]), control.Kalman(**given)
    means, covariances, squares, density = conditioned(given, count)
    for solver in "clarabel", "square-root":
        found = kalman.solve(solver)
        assert found.objective == pytest.approx(squares, rel=1e-7, abs=1e-10)
        assert_allclose(np.vstack([found.smoothed, found.prediction]), means, atol=1e-7)
    assert_allclose(found.covariances(), np.vstack(covariances[:-1]), atol=1e-8)
    assert_allclose(found.prediction_covariance, covariances[-1], atol=1e-8)
    assert given["fading"] < 1 or found.log_likelihood == pytest.approx(density)
    t = count // 2
    for kind, known in ("filtered", t + 1), ("predicted", t):
        means, covariances, *_ = conditioned(given, known, newest=t)
        assert_allclose(getattr(found, kind).loc[t], means[t], atol=1e-8)
        assert_allclose(found.covariances(kind).loc[t], covariances[t], atol=1e-8)
        assert_allclose(
            found.standard_errors(kind).loc[t] ** 2, covariances[t].diagonal(), atol=1e-8
        )


@pytest.mark.slow
def test_the_crosscheck_holds_the_recursion_and_the_qp():
    check = control.Kalman(**watched_cart()).crosscheck(["square-root", "highs", "interior-point"])
    assert check.agree
    assert list(check.table["status"]) == ["optimal"] * 3


def test_a_long_crosscheck_asks_two_solvers():
    y = np.random.default_rng(4).normal(size=300)
    check = control.Kalman(**watched_cart() | {"observations": y, "controls": 0}).crosscheck()
    assert check.summary == "3 solvers agree: square-root, clarabel, interior-point."


def test_a_vague_prior_and_no_process_noise_give_the_least_squares_line():
    y = np.random.default_rng(1).normal(size=60) + 0.5 * np.arange(60)
    found = control.Kalman(
        y, **TREND, process_noise=0, measurement_noise=1, initial_covariance=1e20
    ).solve()
    line, covariance = np.polyfit(np.arange(60), y, 1, cov="unscaled")
    assert_allclose(found.smoothed.loc[0], line[::-1], rtol=1e-9)
    assert_allclose(found.covariances().loc[0], covariance[::-1, ::-1], rtol=1e-9)


def test_fading_a_constant_gives_the_exponentially_weighted_mean():
    y = pd.Series(np.random.default_rng(2).normal(size=9000))
    kalman = control.Kalman(y, 1, 1, 0, 1, initial_state=0, initial_covariance=1e16, fading=0.9)
    found = kalman.solve()
    assert_allclose(found.filtered[0], y.ewm(alpha=0.1).mean(), atol=1e-10)
    assert not found.covariances().isna().any(axis=None)


@for_any(SEEDS)
def test_units_change_nothing_over_a_long_series(seed):
    random = np.random.default_rng(seed)
    A, C, y = (random.normal(size=shape) for shape in [(3, 3), (2, 3), (300, 2)])
    A *= random.uniform(0.3, 1.2) / np.abs(np.linalg.eigvals(A)).max()
    V, W, P = gram(random, 3, random.integers(4)), gram(random, 2, 3), 10.0 ** random.integers(12)

    def smoothed(d, e):
        system = A * np.outer(d, 1 / d), C * np.outer(e, 1 / d)
        noise = V * np.outer(d, d), W * np.outer(e, e)
        kalman = control.Kalman(
            y * e, *system, *noise, initial_state=0, initial_covariance=P * d * d
        )
        return kalman.solve("square-root").smoothed / d

    units = 10 ** random.uniform(-6, 6, 5)
    assert_allclose(smoothed(units[:3], units[3:]), smoothed(np.ones(3), np.ones(2)), atol=1e-7)


def test_exact_observations_may_repeat_but_not_contradict():
    exact = {**TREND, "process_noise": 0, "measurement_noise": 0, "initial_covariance": 1}
    line = 1 + 0.3 * np.arange(20)
    found = control.Kalman(line, **exact).solve("square-root")
    assert_allclose(found.smoothed, np.c_[line, np.full(20, 0.3)])
    assert found.objective == pytest.approx(1.09)
    bent = control.Kalman([1, 2, 4], **exact)
    assert "may contradict" in bent.solve("square-root").message
    assert bent.solve().status == "infeasible"


def test_labels_match_in_any_order():
    random, days = np.random.default_rng(0), pd.date_range("2030-01-01", periods=4, name="day")
    states, outputs = ["a", "b", "c"], ["left", "right"]
    frames = {
        "observations": pd.DataFrame([[1, 2], [None, 3], [None, None], [4, 1]], days, outputs),
        "transition": pd.DataFrame(random.normal(size=(3, 3)), states, states),
        "measurement": pd.DataFrame(random.normal(size=(2, 3)), outputs, states),
        "process_noise": pd.DataFrame(gram(random, 3, 4) + np.eye(3), states, states),
        "measurement_noise": pd.Series([1.0, 2.0], outputs),
        "cross_covariance": pd.DataFrame(0.1 * random.normal(size=(3, 2)), states, outputs),
        "initial_state": pd.Series([1.0, 2.0, 3.0], states),
        "initial_covariance": pd.Series([3.0, 0.0, 1.0], states),
        "control_effect": pd.DataFrame(random.normal(size=(3, 2)), states, ["p", "q"]),
        "controls": pd.DataFrame(random.normal(size=(4, 2)), days, ["p", "q"]),
    }
    expected = control.Kalman(**{name: own.to_numpy() for name, own in frames.items()}).solve()
    shuffled = {name: own.sample(frac=1, random_state=random) for name, own in frames.items()}
    for solver in "auto", "clarabel":
        found = control.Kalman(**shuffled).solve(solver)
        assert found.smoothed.index.equals(days)
        assert found.smoothed.index.name == "day"
        assert_allclose(found.smoothed[states], expected.smoothed, atol=1e-8)


def test_a_rule_of_the_users_leaves_only_the_smoothed_states():
    kalman = control.Kalman(**watched_cart())
    kalman.model.require("slow", kalman.model["states"].sel(state=1) <= 1.4)
    found = kalman.solve()
    assert found.smoothed[1].max() == pytest.approx(1.4)
    assert list(found.tables) == ["smoothed", "prediction"]
    with pytest.raises(ok.NoSolutionError, match="changes to the model"):
        _ = found.filtered


def test_a_long_series_reaches_the_steady_covariance():
    y = np.cumsum(np.random.default_rng(3).normal(size=100_000))
    given = watched_cart() | {"observations": y, "controls": 0}
    A, C, V, W = (np.array(given[name]) for name in list(given)[1:5])
    found = control.Kalman(**given).solve()
    assert_allclose(found.prediction_covariance, solve_discrete_are(A.T, C.T, V, W), rtol=1e-10)


@pytest.mark.slow
def test_the_qp_of_a_long_series_matches_the_recursion():
    y = np.cumsum(np.random.default_rng(3).normal(size=100_000))
    kalman = control.Kalman(**watched_cart() | {"observations": y, "controls": 0})
    assert_allclose(kalman.solve("clarabel").smoothed, kalman.solve().smoothed, atol=1e-7)


def test_no_time_and_overflow_are_failures():
    assert control.Kalman(**watched_cart()).solve(time_limit=0).status == "failed"
    unseen = np.zeros(1100), np.diag([1, 2]), [1, 0], 1, 1
    found = control.Kalman(*unseen, initial_state=1, initial_covariance=1).solve("square-root")
    assert found.status == "failed"
    assert "not observed" in found.message
    huge = control.Kalman([1e200], 1, 1, 1, 1, initial_state=0, initial_covariance=1)
    assert huge.solve().status == "failed"


@pytest.mark.parametrize("part", [0, 1])
@pytest.mark.parametrize("t", [0, 3])
def test_a_wrong_state_or_multiplier_is_rejected(monkeypatch, part, t):
    honest = recursions.Sweep.smooth

    def wrong(self, settings):
        found = honest(self, settings)
        found[part][t, 0] += 1e-4
        return found

    monkeypatch.setattr(recursions.Sweep, "smooth", wrong)
    assert control.Kalman(**watched_cart()).solve("square-root").status == "inaccurate"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observations": []}, "observations must have a row"),
        ({"observations": 3.0}, "observations must have a row"),
        ({"observations": [[1, 2], [3]]}, "observations must have a row"),
        ({"observations": [[1, 2], None]}, "observations must have a row"),
        ({"observations": [1, "n/a", 3, 4, 5]}, "observations has 'n/a'.* time 1"),
        ({"observations": [1, np.inf, 3, 4, 5]}, "observations has inf"),
        ({"observations": np.ones(5) * 1j}, "observations"),
        ({"observations": pd.Series(pd.date_range("2030", periods=5))}, "observations"),
        ({"observations": pd.Series(1.0, [1, 2, 2, 3, 4])}, "observations repeats the label 2"),
        ({"observations": np.ones((5, 2))}, "measurement has 1 row.* 2 outputs in observations"),
        ({"measurement": [[1, 0, 0]]}, "measurement has 3 columns"),
        ({"process_noise": [[1, 2], [2, 1]]}, "process_noise must be positive semidefinite"),
        ({"measurement_noise": -1}, "measurement_noise must be positive semidefinite"),
        ({"measurement_noise": [1, 1]}, "measurement_noise has 2 values.* 5 times"),
        ({"initial_covariance": [[1, 0.5], [0, 1]]}, "initial_covariance is not symmetric"),
        ({"cross_covariance": [1, 0]}, "cross_covariance is too large"),
        ({"controls": None}, "go together"),
        ({"controls": [1, 2, None, 4, 5]}, "controls.* NaN"),
        ({"fading": 0}, "fading"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(ok.DataError, match=message):
        control.Kalman(**watched_cart() | change)
