"""Control under noise, against the best of all causal affine policies and against simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import optik as ok
from optik.formulations import control
from optik.formulations.control.methods import noise, recursions
from optik.solving.settings import Settings
from support.linear_systems import (
    cart,
    cart_noise,
    cheapest_causal_policy,
    gram,
    random_steering,
)
from support.processes import worked


def cart_in_noise(**change):
    return control.LQG(control.Regulator(**cart()), **cart_noise() | change)


def random_problem(seed):
    given, random = random_steering(seed), np.random.default_rng(seed + 1)
    n = len(given["initial_state"])
    parts = random.normal(size=(2, n)), gram(random, n, 1), gram(random, 2, 3), gram(random, n, 2)
    problem = control.LQG(control.Regulator(**given), *parts[:3], initial_covariance=parts[3])
    return problem, cheapest_causal_policy(given, *parts)


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_the_worked_case(solver):
    policy, without_noise = cart_in_noise().solve(solver), worked("lq_finite")[1]
    assert (policy.status, policy.verdict) == ("optimal", "optimality")
    assert policy.objective == pytest.approx(
        worked("lqg_expected_cost")[1]["expected_cost"], rel=1e-8
    )
    assert policy.costs.sum() == pytest.approx(policy.objective)
    assert policy.costs["expected path"] == pytest.approx(without_noise["cost"])
    assert_allclose(policy.gains.loc[0], without_noise["K1"], rtol=1e-8)
    assert_allclose(policy.filter_gains.loc[0], [[1 / 1.5], [0]], atol=1e-15)


@pytest.mark.slow
@for_any(st.integers(0, 10**6))
def test_no_causal_policy_is_cheaper(seed):
    problem, (cost, variances) = random_problem(seed)
    policy = problem.solve()
    assert policy.objective == pytest.approx(cost, rel=1e-7)
    assert_allclose(policy._noise.variances()[0], variances, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_simulation_finds_the_expected_cost(seed):
    problem, (cost, _) = random_problem(seed)
    found = problem.solve("simulation", options={"runs": 20_000, "seed": seed})
    assert (found.status, found.verdict) == ("feasible", "unverified")
    assert abs(found.objective - cost) < 4 * found.standard_error < 0.05 * cost


@pytest.mark.slow
def test_two_million_runs_match_the_recorded_simulation():
    verified = worked("lqg_expected_cost")[1]
    found = cart_in_noise().solve("simulation", options={"runs": 2_000_000})
    assert found.standard_error == pytest.approx(verified["standard_error"], abs=5e-4)
    assert abs(found.objective - verified["monte_carlo"]) < 4 * 2**0.5 * found.standard_error


def test_the_seed_decides_the_runs():
    first, again, other = (
        cart_in_noise().solve("simulation", options={"runs": 50, "seed": seed}).objective
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_crosscheck_catches_a_wrong_formula(monkeypatch):
    solvers = ["riccati", "simulation", "interior-point"]
    assert cart_in_noise().crosscheck(solvers).summary.startswith("3 solvers agree")
    honest = noise.Noise.costs.func
    wrong = property(lambda self: {cause: 1.05 * cost for cause, cost in honest(self).items()})
    monkeypatch.setattr(noise.Noise, "costs", wrong)
    assert not cart_in_noise().crosscheck(solvers).agree


def test_a_wrong_filter_gain_is_rejected(monkeypatch):
    honest = recursions.Sweep.filter_gains.func
    monkeypatch.setattr(recursions.Sweep, "filter_gains", property(lambda own: 1.001 * honest(own)))
    assert "filter gain" in cart_in_noise().solve("riccati").message


def test_a_stopped_simulation_keeps_its_finished_runs(monkeypatch):
    assert cart_in_noise().solve("simulation", time_limit=0).status == "failed"
    looks = itertools.count()
    monkeypatch.setattr(Settings, "should_stop", lambda self: next(looks) > 14)
    found = cart_in_noise().solve("simulation")
    assert found.status == "feasible"
    assert found.message == "the mean of 10,000 runs of the 100,000 asked for"


def test_a_rule_on_the_expected_path_adds_only_to_its_cost():
    problem, regulator = cart_in_noise(), control.Regulator(**cart(), control_bounds=(-0.4, None))
    free = problem.solve()
    problem.model["controls"].lower = -0.4
    held = problem.solve()
    assert held.costs["expected path"] == pytest.approx(regulator.solve().objective)
    assert_allclose(held.costs[1:], free.costs[1:])


def test_bad_arguments_are_named():
    with pytest.raises(ok.DataError, match="regulator has bounds"):
        control.LQG(control.Regulator(**cart(), control_bounds=(-1, 1)), **cart_noise())
    with pytest.raises(ok.DataError, match="regulator must be a Regulator"):
        control.LQG(cart(), **cart_noise())
    with pytest.raises(ok.DataError, match="measurement has 3 columns"):
        cart_in_noise(measurement=[[1, 0, 0]])
    with pytest.raises(ok.DataError, match="runs"):
        cart_in_noise().solve("simulation", options={"runs": 1})
    with pytest.raises(ok.SolverError, match="no option 'sead'"):
        cart_in_noise().solve("simulation", options={"sead": 1})
    with pytest.raises(ok.SolverError, match="no option 'seed'"):
        cart_in_noise().solve("riccati", options={"seed": 1})
