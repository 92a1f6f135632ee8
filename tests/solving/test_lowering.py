"""Rewrites keep a model's structure small, and its answer what enumeration says."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optik as ok
from optik.backend import Feature
from optik.lowering.chain import lower


def test_a_factor_model_gets_a_column_per_factor_and_a_diagonal_hessian():
    generator = np.random.default_rng(0)
    loadings, specific = generator.normal(size=(400, 3)), generator.uniform(1, 2, 400)
    model = ok.Model()
    w = model.variable("w", 400)
    model.require("budget", w.sum() == 1)
    model.minimize(ok.sum_squares(w @ loadings) + (specific * w**2).sum())
    problem = lower(model._instance().problem, Feature.QUADRATIC).problem
    assert (problem.column_count, problem.row_count, problem.hessian.nnz) == (403, 4, 403)
    inverse = np.linalg.inv(loadings @ loadings.T + np.diag(specific))
    assert model.solve().objective == pytest.approx(1 / inverse.sum(), rel=1e-8)


def test_a_tall_fit_is_multiplied_out():
    model = ok.Model()
    design = np.random.default_rng(0).normal(size=(5000, 12))
    model.minimize(ok.sum_squares(design @ model.variable("x", 12) - 1))
    problem = lower(model._instance().problem, Feature.QUADRATIC).problem
    assert (problem.column_count, problem.row_count) == (12, 0)


@given(st.integers(0, 2**31))
def test_maximising_kinked_functions_finds_the_best_corner(seed):
    generator = np.random.default_rng(seed)
    matrix, shift = generator.normal(size=(3, 3)), generator.normal(size=3)

    def objective(x):
        return abs(matrix @ x - shift).sum() + (x * shift).max()

    model = ok.Model()
    model.maximize(objective(model.variable("x", 3, lower=-1, upper=2)))
    best = max(objective(np.array(corner)) for corner in itertools.product([-1, 2], repeat=3))
    assert model.solve("highs").objective == pytest.approx(best, rel=1e-8)


@given(st.integers(0, 2**31))
def test_a_limit_on_the_number_of_changes_keeps_the_largest(seed):
    generator = np.random.default_rng(seed)
    held, wanted = generator.uniform(0, 1, (2, 6))
    model = ok.Model()
    x = model.variable("x", 6, lower=0, upper=1)
    changes = ok.count_nonzero(x - held)
    model.require("few", changes <= 2)
    model.minimize(ok.norm(x - wanted, 1))
    solution = model.solve("highs")
    assert solution[changes] == 2
    assert solution.objective == pytest.approx(np.sort(abs(wanted - held))[:4].sum(), rel=1e-8)
