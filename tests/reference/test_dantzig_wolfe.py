"""Dantzig-Wolfe decomposition, and how it finds the blocks of an LP."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.backend import Settings
from optik.backends.reference.blocks import COUPLING
from optik.backends.reference.dantzig_wolfe import method
from optik.backends.reference.dantzig_wolfe.structure import blocks_of
from optik.backends.reference.history import History
from optik.formulations import flow
from optik.formulations.samples import sample
from support.linear import Arrays, assert_solves, random_blocks, textbook_case

INF = np.inf
SOLVER = "dantzig-wolfe"
pytestmark = pytest.mark.filterwarnings("ignore:The coefficients span")


def test_the_textbook_case_takes_the_textbook_iterations():
    inputs, verified = textbook_case("dantzig_wolfe")
    lp = Arrays(inputs["c"], 1, 2, inputs["A_coupling"], *[inputs["b_coupling"]] * 2)
    solution = assert_solves(SOLVER, lp, ("optimal", verified["objective"]))
    assert np.asarray(solution["x"]) == pytest.approx(verified["x"])
    problem, history = lp.problem(), History(SOLVER, Settings(), INF)
    decomposition = method.Decomposition(problem, blocks_of(problem), Settings())
    decomposition.add([method.Proposal(0, np.array(own)) for own in inputs["start_columns"]])
    columns = history.attached_to(decomposition.solve(history)).history
    assert columns["objective"] == pytest.approx([own["master"] for own in verified["iterations"]])
    assert columns["bound"] == pytest.approx([own["lower_bound"] for own in verified["iterations"]])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([0, 3]))
def test_random_block_problems_agree_with_highs(seed, decades):
    random = np.random.default_rng(seed)
    lp = random_blocks(random)
    assert_solves(SOLVER, lp.rescaled(random, decades), lp.expected())


@pytest.mark.slow
def test_many_larger_block_problems_agree_with_highs():
    for seed in range(300):
        random = np.random.default_rng(seed)
        lp = random_blocks(random, most=15)
        assert_solves(SOLVER, lp.rescaled(random, seed % 4), lp.expected())


def divisions():
    """Three divisions with four constraints each, which share five resources."""
    random = np.random.default_rng(1)
    own = np.kron(np.eye(3), np.ones((4, 9))) * random.uniform(1, 2, (12, 27))
    matrix = np.vstack([own, random.uniform(0, 1, (5, 27))])
    return Arrays(-random.uniform(1, 2, 27), 0, 1, matrix, -INF, np.repeat([6, 4], [12, 5]))


def test_the_coupling_rows_are_found_in_any_order():
    lp, order = divisions(), np.random.default_rng(0).permutation(17)
    blocks = blocks_of(Arrays(lp.cost, 0, INF, lp.matrix[order], -INF, 1).problem())
    assert ((blocks.rows == COUPLING) == (order >= 12)).all()
    assert blocks.columns.tolist() == np.repeat(range(3), 9).tolist()


def test_the_optimum_always_lies_between_bound_and_objective():
    lp = divisions()
    optimum = lp.expected()[1]
    history = assert_solves(SOLVER, lp, ("optimal", optimum)).history.dropna()
    assert (history["bound"] <= optimum + 1e-9).all()
    assert (history["objective"] >= optimum - 1e-9).all()
    assert history["bound"].iloc[-1] == pytest.approx(optimum)
    stopped = lp.model().solve(SOLVER, options={"iteration_limit": int(history.index[0])})
    assert stopped.status == "feasible"
    assert stopped.bound < optimum < stopped.objective


def test_dropping_old_proposals_keeps_the_optimum(monkeypatch):
    lp = divisions()
    unpruned = assert_solves(SOLVER, lp, lp.expected()).history["proposals"].max()
    monkeypatch.setattr(method, "PROPOSALS_PER_ROW", 1)
    assert assert_solves(SOLVER, lp, lp.expected()).history["proposals"].max() < unpruned


@pytest.mark.parametrize(("capacity", "status"), [(10, "optimal"), (8, "infeasible")])
def test_multicommodity_flow_splits_by_commodity(capacity, status):
    arcs = sample("flow-arcs.csv").assign(capacity=capacity)
    model = flow.Multicommodity(arcs, sample("flow-demands.csv"), cost="linear").model
    ours, theirs = model.solve(SOLVER), model.solve("highs")
    assert ours.status == theirs.status == status
    assert ours.certificate.verdict == theirs.certificate.verdict
    assert ours.objective == pytest.approx(theirs.objective)


def test_a_dense_problem_is_refused_with_the_reason():
    lp = Arrays(1, 0, INF, np.random.default_rng(0).uniform(1, 2, (6, 6)), 1, INF)
    with pytest.raises(ok.UnsupportedError, match="independent blocks"):
        lp.model().solve(SOLVER)
