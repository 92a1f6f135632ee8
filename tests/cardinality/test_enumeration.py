"""Whole paths against enumeration, at every breakpoint and between them."""

import numpy as np
import pytest

from support.holdings import Holdings, enumerated, probes, synthetic_holdings

RANGES = {"tolerance": (0, np.inf), "target": (-0.05, 0.21), "exact": (-0.05, 0.21)}
BLOCKS = [pytest.param(range(n, n + 41), marks=pytest.mark.slow) for n in range(8, 500, 41)]


def objectives(model, path, values):
    return np.nan_to_num(path.values(model.objective, values).to_numpy(), nan=np.inf)


def check(seed, by):
    problem = synthetic_holdings(seed)
    model = problem.model(by)
    path = model.trace("t", *RANGES[by])
    # An asset held alone meets an exact target at one value and nowhere near it.
    values = np.append(probes(path), np.abs(problem.mean))
    expected = enumerated(problem, by, values)
    assert path.status == ("optimal" if np.isfinite(expected).any() else "infeasible"), seed
    close = {"rtol": 1e-8, "atol": 1e-11, "err_msg": f"seed {seed}"}
    np.testing.assert_allclose(objectives(model, path, values), expected, **close)
    for place in (1, len(values) // 2, -1):
        model["t"].value = values[place]
        for solution in path.at(values[place]), model.solve("cardinality"):
            assert solution.status == ("optimal" if expected[place] < np.inf else "infeasible"), (
                seed
            )
            if solution.has_values:
                np.testing.assert_allclose(solution.objective, expected[place], **close)


@pytest.mark.parametrize("seeds", [range(8), *BLOCKS], ids=str)
@pytest.mark.parametrize("by", ["tolerance", "target"])
def test_both_parametrisations(by, seeds):
    for seed in seeds:
        check(seed, by)


@pytest.mark.parametrize("seed", [0, 1, 2, 71, 99, 188])
def test_an_exact_target_finds_isolated_portfolios(seed):
    check(seed, "exact")


def test_nearly_equal_means_do_not_loosen_feasibility():
    check(174, "target")


def test_crossings_at_an_objective_of_zero():
    check(327, "target")


def test_a_set_that_is_best_at_both_ends_and_the_midpoint_but_not_throughout():
    # Alone and without a budget to reach, the first asset gives -t^2 / 2. The second must be held
    # in full and gives a - b t, which is lower between the roots t = 0.1 and t = 0.3.
    nothing = np.zeros((0, 2)), np.zeros(0)
    floors, caps = np.array([0.0, 1.0]), np.array([1.0, 1.0])
    problem = Holdings(np.array([1, 0.2]), np.diag([1, 0.03]), floors, caps, 0, 1, False, *nothing)
    path = problem.model("tolerance").trace("t", 0.05, 0.95)
    held = path.values("x", [0.05, 0.5, 0.95, 0.2]).to_numpy() != 0
    assert held.tolist() == [[True, False]] * 3 + [[False, True]]
    np.testing.assert_allclose(path.breakpoints, [0.1, 0.3], rtol=1e-12)


def test_a_range_without_a_lower_end():
    problem = synthetic_holdings(3)
    model = problem.model("tolerance")
    path = model.trace("t", -np.inf, 1)
    values = np.append(path.breakpoints, [-50, -1, -0.01, 0, 0.5])
    expected = enumerated(problem, "tolerance", values)
    np.testing.assert_allclose(objectives(model, path, values), expected, rtol=1e-8, atol=1e-11)
