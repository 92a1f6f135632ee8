"""Linear-quadratic control over a horizon, against dense least squares."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_any
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import optik as ok
from optik.formulations import control
from optik.formulations.control.methods import recursions
from optik.solving.settings import Settings
from support.linear_systems import cart, cheapest_controls, condensed, random_steering
from support.processes import worked

SEEDS = st.integers(0, 10**6)
STATES = ["position", "speed"]


@pytest.mark.parametrize("solver", ["auto", "clarabel", "highs", "interior-point"])
def test_the_worked_case(solver):
    verified = worked("lq_finite")[1]
    plan = control.Regulator(**cart()).solve(solver)
    assert (plan.status, plan.verdict) == ("optimal", "optimality")
    assert plan.solver == solver.replace("auto", "riccati")
    assert plan.objective == pytest.approx(verified["cost"], rel=1e-8)
    assert_allclose(plan.controls[0], verified["u"], rtol=1e-7)
    assert_allclose(plan.cost_to_go.loc[0], verified["F1"], rtol=1e-8)
    assert_allclose(plan.gains.loc[0], verified["K1"], rtol=1e-8)


@for_any(SEEDS)
def test_the_recursion_and_the_qp_match_one_dense_solve(seed):
    given = random_steering(seed)
    regulator, (controls, to_go) = control.Regulator(**given), cheapest_controls(given)
    start = given["initial_state"]
    for solver in "riccati", "clarabel":
        plan = regulator.solve(solver)
        assert plan.objective == pytest.approx(start @ to_go @ start, rel=1e-7, abs=1e-10)
        assert_allclose(plan.controls, controls, atol=1e-7)
    assert_allclose(plan.cost_to_go.loc[0], to_go, atol=1e-8)


def test_the_crosscheck_holds_the_recursion_and_the_qp():
    check = control.Regulator(**cart()).crosscheck(["riccati", "clarabel", "interior-point"])
    assert check.agree
    assert list(check.table["status"].items()) == [
        (name, "optimal") for name in ("riccati", "clarabel", "interior-point")
    ]


def test_bounded_controls_match_bounded_least_squares():
    given = cart() | {"final_cost": cart()["state_cost"], "discount": 1.0}
    form = condensed(given)[0]
    root = np.linalg.cholesky(form[-5:, -5:])
    side = -np.linalg.solve(root, form[-5:, :2] @ given["initial_state"])
    expected = lsq_linear(root.T, side, (-0.3, 0.5), method="bvls").x
    assert (expected.min(), expected.max()) == (-0.3, 0.5)
    assert_allclose(
        control.Regulator(**given, control_bounds=(-0.3, 0.5)).solve().controls[0],
        expected,
        atol=1e-7,
    )


def test_bounds_leave_the_qp_and_end_the_recursion():
    regulator = control.Regulator(**cart(), state_bounds=([-np.inf, -1.2], None))
    plan = regulator.solve()
    assert plan.states[1].min() == pytest.approx(-1.2)
    with pytest.raises(ok.UnsupportedError, match="with bounds"):
        regulator.solve("riccati")
    with pytest.raises(ok.NoSolutionError, match="no feedback law"):
        _ = plan.gains
    check = regulator.crosscheck(["clarabel", "interior-point"])
    assert check.agree
    assert control.Regulator(**cart(), control_bounds=(None, np.inf)).solve().solver == "riccati"


def test_bounds_may_vary_with_time_and_may_conflict():
    most = [0.0, 0.1, 0.2, 0.3, 0.4]
    plan = control.Regulator(**cart(), control_bounds=(None, most)).solve()
    assert_allclose(plan.controls[0].iloc[1:4], most[1:4], atol=1e-7)
    held = {"control_bounds": (-0.1, 0.1), "state_bounds": ([2, -np.inf], None)}
    plan = control.Regulator(**cart(), **held).solve()
    assert plan.status == "infeasible"
    assert "cannot all hold" in repr(plan)


def test_a_rule_of_the_users_is_kept_and_earlier_plans_are_not_touched():
    regulator = control.Regulator(**cart())
    earlier = regulator.solve("clarabel")
    regulator.model.require("arrive", regulator.model["states"].isel(time=-1) == 0)
    plan = regulator.solve()
    assert_allclose(plan.states.iloc[-1], 0, atol=1e-8)
    assert plan.objective > earlier.objective
    assert_allclose(earlier.gains.loc[0], worked("lq_finite")[1]["K1"], rtol=1e-8)


def test_labels_match_in_any_order():
    given, days = cart(), pd.date_range("2030-01-01", periods=6, name="day")
    costs = np.array([(1 + t) * given["state_cost"] for t in range(6)])
    expected = control.Regulator(**given | {"state_cost": costs, "control_cost": [1, 2, 3, 4, 5]})
    frames = {day: pd.DataFrame(Q, STATES, STATES) for day, Q in zip(days, costs, strict=True)}
    for state_cost in pd.concat(frames).iloc[::-1, ::-1], [Q.iloc[::-1] for Q in frames.values()]:
        plan = control.Regulator(
            pd.DataFrame(given["transition"], STATES, STATES).iloc[:, ::-1],
            pd.DataFrame(given["control_effect"], STATES, ["push"]).iloc[::-1],
            state_cost,
            pd.Series([5, 4, 3, 2, 1], days[-2::-1]),
            cross_cost=pd.Series({"speed": 0.1, "position": 0.2}),
            initial_state={"speed": -1, "position": 3},
            periods=days[::-1],
        ).solve("clarabel")
        assert plan.states.index.equals(days)
        assert_allclose(plan.states[STATES], expected.solve().states, atol=1e-8)
        assert plan.gains.loc[days[0]].index.tolist() == ["push"]


def test_the_last_state_cost_is_the_final_one():
    # One step of x + u from 1: u^2 + 3 (1 + u)^2 is least at u = -3/4.
    plan = control.Regulator(1, 1, [2, 3], 1, initial_state=1, periods=2).solve()
    assert plan.controls.iloc[0, 0] == pytest.approx(-0.75)
    assert plan.objective == pytest.approx(2.75)


def test_a_constant_state_gives_a_target():
    miss = np.array([1.0, -5.0])
    plan = control.Regulator(
        np.eye(2), [1, 0], np.outer(miss, miss), 1, initial_state=[0, 1], periods=40
    ).solve()
    assert plan.states.iloc[-1, 0] == pytest.approx(5)
    assert plan.objective == pytest.approx(25 * (1 + 5**0.5) / 2)


def test_a_long_horizon_reaches_the_stationary_cost():
    start, to_go = cart()["initial_state"], worked("lq_stationary")[1]["g=0.9"]["F"]
    plan = control.Regulator(**cart() | {"periods": 100_000, "discount": 0.9}).solve()
    assert plan.objective == pytest.approx(start @ to_go @ start, rel=1e-8)


@pytest.mark.parametrize("solver", ["riccati", "clarabel"])
def test_a_state_that_overflows_is_a_failure(solver):
    runaway = control.Regulator(np.diag([1, 2]), [1, 0], 1, 1, initial_state=1, periods=1100)
    plan = runaway.solve(solver)
    assert plan.status in ("failed", "inaccurate")
    with pytest.raises(ok.NoSolutionError):
        _ = plan.states


def test_a_cost_that_overflows_is_a_failure():
    assert control.Regulator(1, 1, 1, 1, initial_state=1e200, periods=3).solve().status == "failed"


def test_bounds_on_the_controls_alone_are_never_infeasible():
    weak = control.Regulator(3, 1, 1, 1, initial_state=1, periods=120, control_bounds=(-1, 1))
    assert weak.solve("clarabel").status in ("failed", "inaccurate")


def test_none_leaves_one_bound_open():
    bounds = [None, -1], {0: None, 1: None}
    plan = control.Regulator(
        np.eye(2), np.eye(2), 1, 1, initial_state=6, periods=2, control_bounds=bounds
    ).solve()
    assert_allclose(plan.controls, [[-3, -1]])


def test_the_time_limit_stops_the_recursion_midway(monkeypatch):
    looks = itertools.count()
    monkeypatch.setattr(recursions, "STRETCH", 1)
    assert control.Regulator(**cart()).solve().objective == pytest.approx(29.6545435)
    monkeypatch.setattr(Settings, "should_stop", lambda self: next(looks) > 2)
    plan = control.Regulator(**cart()).solve(time_limit=0)
    assert (plan.status, plan.message) == ("failed", "the time limit was reached")


@pytest.mark.parametrize("part", ["gains", "to_go"])
def test_a_wrong_law_is_rejected(monkeypatch, part):
    honest = recursions.riccati

    def wrong(*arguments):
        law = honest(*arguments)
        getattr(law, part)[3] *= 1.0001
        return law

    monkeypatch.setattr(recursions, "riccati", wrong)
    plan = control.Regulator(**cart()).solve("riccati")
    assert plan.status == "inaccurate"
    assert "Bellman equation" in plan.message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transition": np.ones((2, 3))}, "transition has 3 columns.* 2 states"),
        ({"transition": np.ones((4, 2, 2))}, "transition has 4 layers.* 5 steps"),
        ({"transition": np.ones((1, 5, 2, 2))}, "transition has shape"),
        ({"transition": []}, "transition needs one column"),
        ({"transition": [[1, 1], [0]]}, "transition.* different lengths"),
        ({"transition": [[1, np.nan], [0, 1]]}, "transition.* NaN"),
        ({"transition": {"a": [1]}}, "transition is a dict"),
        ({"control_effect": [1, 2, 3]}, "control_effect has 3 rows"),
        ({"control_effect": None}, "control_effect.* None"),
        ({"state_cost": [[2, 1], [0, 1]]}, "state_cost is not symmetric"),
        ({"state_cost": [[1, 2], [2, 1]]}, "state_cost must be positive semidefinite.* -1"),
        ({"state_cost": [1e9, -1e-9]}, "state_cost must be positive semidefinite"),
        ({"state_cost": [[0, 1e-3], [1e-3, 1]]}, "state_cost must be positive semidefinite"),
        ({"control_cost": 0}, "control_cost must be positive definite"),
        ({"control_cost": [1, 1, -1, 1, 1]}, "control_cost must be positive definite, but at 2"),
        ({"cross_cost": [3, 0]}, "cross_cost is too large"),
        ({"final_cost": np.ones((6, 2, 2))}, "final_cost.* cannot vary with time"),
        ({"initial_state": [1, 2, 3]}, "initial_state has 3 values"),
        ({"initial_state": "far"}, "initial_state"),
        ({"periods": 1}, "periods must be a whole number, 2 or more"),
        ({"periods": ["a", "a"]}, "periods repeats"),
        ({"discount": 1.1}, "discount"),
        ({"control_bounds": 1}, "control_bounds must be a pair"),
        ({"state_bounds": [(-9, 9), (-8, 10)]}, "looks like a pair for each state"),
        ({"control_bounds": (1, -1)}, "control_bounds leaves no room"),
        (
            {
                "transition": pd.DataFrame(np.eye(2), STATES, STATES),
                "initial_state": {"position": 1, "sped": 0},
            },
            "initial_state has the unknown state 'sped'.* 'speed'",
        ),
        (
            {"transition": pd.concat({t: pd.DataFrame(np.eye(2)) for t in range(5)})[:-1]},
            "transition lacks the row 1 at 4",
        ),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(ok.DataError, match=message):
        control.Regulator(**cart() | change)
