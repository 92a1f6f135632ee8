"""Scores and the tables behind them, against the envelopment form as SciPy solves it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optik.formulations.dea.methods import thinning
from optik.solving.settings import Settings
from support import envelopment
from support.envelopment import ORIENTATIONS, RETURNS, efficiency, uniform

FORMS = [(returns, orientation) for returns in RETURNS for orientation in ORIENTATIONS]
# Unit 1 is the most productive, 0 is smaller, 2 and 3 are larger, and 3 wastes input.
LINE = np.array([[2.0], [3], [6], [8], [6]]), np.array([[1.0], [4], [6], [6], [3]])


@st.composite
def small_tables(draw):
    """Few distinct values, so that zeros, ties and duplicates abound."""
    inputs, outputs = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    row = st.lists(st.integers(0, 4), min_size=inputs + outputs, max_size=inputs + outputs)
    values = np.array(draw(st.lists(row, min_size=1, max_size=9)), dtype=float)
    values[~values[:, :inputs].any(axis=1), 0] = 1
    return values[:, :inputs], values[:, inputs:]


def check_against_the_envelopment_form(X, Y, returns, orientation, solver):
    result = efficiency(X, Y, returns, orientation).solve(solver)
    expected = envelopment.scores(X, Y, returns, orientation)
    np.testing.assert_allclose(result.scores, expected, atol=1e-7)
    productive = Y.any(axis=1)
    alone = envelopment.scores(X, Y, returns, orientation, leave_out=True)[productive]
    table = result.super_efficiency[productive]
    np.testing.assert_allclose(table["score"], alone, atol=1e-7, rtol=1e-7)
    assert list(table["status"] == "infeasible") == list(np.isnan(alone))

    mixes = np.zeros((len(X), len(X)))
    mixes[result.peers.index, result.peers["peer"]] = result.peers["weight"]
    np.testing.assert_allclose(result.targets, mixes @ np.hstack([X, Y]), atol=1e-6)
    # A unit with no output can be a corner of the frontier, and yet its phi has no limit.
    rated = productive | (orientation == "input")
    assert ((result.efficiency == "strong") | ~rated)[result.peers["peer"]].all()
    sizes = np.hstack([X, Y]).max(axis=0)
    shares = (result.slacks / np.where(sizes > 0, sizes, 1)).sum(axis=1)
    for unit in np.flatnonzero(productive):
        shrink, grow = (expected[unit], 1) if orientation == "input" else (1, 1 / expected[unit])
        largest = envelopment.largest_slack(X, Y, shrink * X[unit], grow * Y[unit], returns)
        assert shares[unit] == pytest.approx(largest, abs=1e-6)


@settings(max_examples=10)
@given(small_tables(), st.sampled_from(FORMS), st.sampled_from(["auto", "highs"]))
def test_degenerate_tables(table, form, solver):
    check_against_the_envelopment_form(*table, *form, solver)


@pytest.mark.slow
@settings(max_examples=150)
@given(small_tables(), st.sampled_from(FORMS), st.sampled_from(["auto", "highs", "simplex"]))
def test_many_degenerate_tables(table, form, solver):
    check_against_the_envelopment_form(*table, *form, solver)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["auto", "highs", "dual-simplex"])
@pytest.mark.parametrize("form", FORMS)
def test_tables_large_enough_for_row_generation(form, solver):
    X, Y = uniform(70, 3, 3)
    X[:, 1:] *= np.random.default_rng(1).random((70, 2)) > 0.2
    check_against_the_envelopment_form(X, Y, *form, solver)


@pytest.mark.parametrize("solver", ["auto", "highs", "simplex"])
def test_generated_rows_give_the_score_against_all_units(solver):
    X, Y = uniform(2100 if solver == "auto" else 300, 3, 3)
    scores = efficiency(X, Y).solve(solver).scores
    for unit in [*range(0, len(X), len(X) // 6), len(X) - 1]:
        assert scores[unit] == pytest.approx(envelopment.score(X, Y, unit, "bcc", "input"))


@pytest.mark.parametrize("form", [("bcc", "input"), ("nirs", "output"), ("ndrs", "input")])
def test_dropping_rows_below_a_mix_changes_nothing(form, monkeypatch):
    X, Y = (side * np.geomspace(1, 50, 200)[:, None] for side in np.sqrt(uniform(200)))
    problem = efficiency(X, Y, *form)
    expected = problem.solve().targets
    monkeypatch.setattr(thinning, "WORTHWHILE", 10)
    monkeypatch.setattr(thinning, "SAMPLE", 10)
    np.testing.assert_allclose(problem.solve().targets, expected)
    batch = problem._study().batch()
    assert len(thinning.thinned(batch, np.arange(200), Settings()).needed) < len(batch.needed) / 2


@pytest.mark.parametrize("form", FORMS)
def test_multipliers_give_the_score_and_rate_nobody_above_one(form):
    X, Y = uniform(60)
    result = efficiency(X, Y, *form).solve()
    v, u, intercept = np.split(result.multipliers.to_numpy(), [2, 4], axis=1)
    used, made = v @ X.T, u @ Y.T
    assert (made - used + intercept).max() < 1e-9
    used, made, intercept = used.diagonal(), made.diagonal(), intercept[:, 0]
    ratio = (made + intercept) / used if form[1] == "input" else made / (used - intercept)
    np.testing.assert_allclose(ratio, result.scores)


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("form", [("ccr", "output"), ("bcc", "input")])
def test_scores_ignore_measures_order_and_duplicates(form, solver):
    X, Y = uniform(50)
    result = efficiency(X, Y, *form).solve(solver)
    order = np.random.default_rng(0).permutation([*range(50), *range(20)])
    factors = np.array([1e9, 1e-6, 1e-6, 1e9])
    changed = efficiency(X[order] * factors[:2], Y[order] * factors[2:], *form).solve(solver)
    np.testing.assert_allclose(changed.scores, result.scores[order], atol=1e-9)
    np.testing.assert_allclose(changed.slacks / factors, result.slacks.loc[order], atol=1e-6)


def test_units_of_very_different_size():
    X, Y = uniform(80)
    sizes = 10 ** np.random.default_rng(0).uniform(-5, 5, (80, 1))
    # Under constant returns a unit's size is of no account.
    scores = efficiency(X * sizes, Y * sizes, "ccr").solve().scores
    np.testing.assert_allclose(scores, envelopment.scores(X, Y, "ccr", "input"), rtol=1e-7)


def test_a_worked_example():
    result = efficiency(*LINE).solve()
    assert list(result.scores) == pytest.approx([1, 1, 1, 3 / 4, 4 / 9])
    assert list(result.ranks) == [1, 1, 1, 4, 5]
    assert result.peers.loc[4].to_numpy() == pytest.approx(np.array([[1, 2 / 3], [0, 1 / 3]]))
    assert list(result.scale["scale_efficiency"]) == pytest.approx(
        [3 / 8, 1, 3 / 4, 3 / 4, 27 / 32]
    )
    assert list(result.scale["returns_to_scale"].str[0]) == list("icddi")
    assert list(efficiency(*LINE, "bcc", "output").solve().efficiency) == [
        *["strong"] * 3,
        "weak",
        "inefficient",
    ]


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_returns_to_scale_follow_the_range_of_the_intercept(orientation):
    X, Y = uniform(25, seed=3)
    found = efficiency(X, Y, "ccr", orientation).solve().scale["returns_to_scale"]
    for unit, kind in found.items():
        least, most = envelopment.intercept_range(X, Y, unit, orientation)
        assert kind == (
            "increasing" if least > 1e-7 else "decreasing" if most < -1e-7 else "constant"
        )
    assert found.nunique() == 3


def test_an_infeasible_super_efficiency_is_never_a_number():
    X, Y = LINE[0][:3], LINE[1][:3]
    table = efficiency(X, Y).solve().super_efficiency
    assert list(table["status"]) == ["optimal", "optimal", "infeasible"]
    assert list(table["score"][:2]) == pytest.approx([3 / 2, 4.4 / 3])
    assert pd.isna(table["score"][2]) and pd.isna(table["rank"][2])


def test_a_result_is_a_snapshot():
    problem = efficiency(*uniform(20))
    result, expected = problem.solve(), problem.solve().tables
    weights = problem.model["output_weights"]
    problem.model.require("equal", weights["y0"] == weights["y1"])
    scores = result.scores
    scores.iloc[0] = -1
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(table, expected[name])
