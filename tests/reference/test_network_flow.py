"""The network simplex method, and how it finds the network in an LP."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import optik as ok
from optik.backend import Claim, Settings
from optik.backends.reference.network_flow import NetworkFlow
from support import public_data
from support.linear import Arrays, assert_solves, planted, random_network, textbook_case

INF = np.inf
SOLVER = "network-flow"
seeds = st.integers(0, 10**6)
pytestmark = pytest.mark.filterwarnings("ignore:The coefficients span")


def inflows(tails, heads):
    nodes = np.eye(max(*tails, *heads) + 1)
    return (nodes[heads] - nodes[tails]).T


def test_the_textbook_minimum_cost_flow():
    inputs, verified = textbook_case("min_cost_flow")
    tails, heads, costs, capacities = np.array(inputs["arcs_from_to_cost_cap"]).T
    lp = Arrays(costs, 0, capacities, inflows(tails - 1, heads - 1), *[inputs["demand"]] * 2)
    solution = assert_solves(SOLVER, lp, ("optimal", verified["cost"]))
    assert np.asarray(solution["x"]) == pytest.approx(verified["flow"])
    assert len(solution.history) == solution.iterations + 1
    assert solution.history["shortfall"].iloc[[0, -1]].tolist() == [4, 0]
    assert lp.model().solve("reference").solver == SOLVER
    assert_solves(SOLVER, replace(lp, upper=capacities - 2), ("infeasible", None))


def test_the_duals_of_the_textbook_shortest_paths_are_the_distances():
    inputs, verified = textbook_case("shortest_paths")
    lengths = np.array(inputs["cost"], dtype=float)
    tails, heads = np.nonzero(~np.isnan(lengths) & ~np.eye(5, dtype=bool))
    lp = Arrays(lengths[tails, heads], 0, INF, inflows(tails, heads)[1:], 1, 1)
    solution = assert_solves(SOLVER, lp, ("optimal", sum(verified["distance"])))
    assert np.asarray(solution.dual("equal")) == pytest.approx(verified["distance"][1:])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(seeds, st.sampled_from([0, 3]))
def test_random_networks_in_any_units_agree_with_highs(seed, decades):
    random = np.random.default_rng(seed)
    lp = random_network(random)
    assert_solves(SOLVER, lp.rescaled(random, decades), lp.expected())


@pytest.mark.slow
def test_many_larger_networks_agree_with_highs():
    for seed in range(400):
        random = np.random.default_rng(seed)
        lp = random_network(random, largest=80)
        assert_solves(SOLVER, lp.rescaled(random, seed % 4), lp.expected())


@settings(max_examples=20, derandomize=True, deadline=None)
@given(seeds)
def test_the_last_tree_serves_any_new_data(seed):
    random, backend = np.random.default_rng(seed), NetworkFlow()
    first = random_network(random)
    matrix = first.problem().matrix
    for _ in range(5):
        lp = planted(random, first.matrix.astype(int))
        problem, (status, objective) = lp.problem().changed(matrix=matrix), lp.expected()
        answer = backend.solve(problem, Settings())
        assert answer.claim is Claim(status)
        if status == "optimal":
            assert answer.objective == pytest.approx(objective)


def assignment(size):
    costs, model = np.random.default_rng(0).integers(1, 50, (size, size)), ok.Model()
    each, total = np.eye(size), np.ones(size)
    chosen = model.variable("chosen", size * size, binary=True)
    model.require("once", np.vstack([np.kron(each, total), np.kron(total, each)]) @ chosen == 1)
    model.minimize(chosen @ costs.ravel())
    return model, costs[linear_sum_assignment(costs)].sum()


def test_a_binary_assignment_needs_no_search():
    model, least = assignment(30)
    solution = model.solve(SOLVER)
    assert (solution.status, solution.objective) == ("optimal", least)


def test_limits_are_honoured():
    assert "time limit" in assignment(5)[0].solve(SOLVER, time_limit=0).message
    solution = assignment(30)[0].solve(SOLVER, options={"iteration_limit": 7})
    assert (solution.status, solution.iterations) == ("failed", 7)


@pytest.mark.parametrize(
    ("matrix", "integer", "reason"),
    [
        ([[1, 1, 0], [1, 0, 1], [1, -1, -1]], False, r"x\[0\] is in 3"),
        ([[1, 1, 0], [1, 0, 1], [0, 1, 1]], False, r"no scaling of the constraints makes x\[\d\]"),
        ([[1, -0.9], [-1, 1]], False, "no scaling"),
        ([[2, 3]], True, r"n\[0\], only if all supplies and capacities are whole"),
    ],
)
def test_what_is_no_network_is_refused_with_the_reason(matrix, integer, reason):
    with pytest.raises(ok.UnsupportedError, match=reason):
        Arrays(1, 0, 5, matrix, 1, INF, integer).model().solve(SOLVER)


def test_the_infeasible_network_of_netlib():
    solution = ok.read(public_data("netlib", "galenet.mps")).solve(SOLVER)
    assert solution.certificate.verdict == "infeasibility"
