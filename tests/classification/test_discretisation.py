"""The error bound and the partitions of one attribute, against published and brute-force values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations.classification import Discretisation, error_bound
from optik.formulations.classification.algebra.conviction import MIXED
from optik.formulations.classification.data.blocks import Blocks
from optik.formulations.classification.methods import partitioning
from optik.formulations.common.shortest_paths import Graph, bellman
from support import partitions as oracle

MERGES, RUNS = oracle.REAL_CASES["real_merge_examples"], oracle.REAL_CASES["real_discretisation"]
CAUTIONS = st.sampled_from([1.0, 2.0, 3.5, 8.0])


def alternating(lengths):
    classes = np.repeat(np.resize(["A", "B"], len(lengths)), lengths)
    return np.arange(len(classes)), classes


def examples(most):
    pairs = st.lists(
        st.tuples(st.integers(0, 2 * most), st.integers(0, 2)), min_size=1, max_size=most
    )
    return pairs.map(lambda own: tuple(map(list, zip(*own, strict=True))))


@pytest.fixture
def trap():
    """A case on which greedy merging is not optimal."""
    return Discretisation(*alternating(RUNS["inputs"]["run_lengths"][1]))


def test_error_bounds_match_the_verified_values():
    found = [error_bound(*arguments) for arguments in MERGES["inputs"]["cm_arguments"]]
    assert found == pytest.approx(MERGES["verified"]["cm"], abs=1e-9)


def test_the_published_merges_hold_but_for_their_two_errata():
    signs = ""
    for (n, k, m, r), gain in zip(
        MERGES["inputs"]["n_k_m_r"], MERGES["verified"]["gain"], strict=True
    ):
        sizes = np.array([n, k, m, n + k + m])
        losses = sizes * error_bound(sizes, [0, 0, 0, k], r)
        assert losses @ [1, 1, 1, -1] == pytest.approx(gain, abs=1e-6)
        cuts = Discretisation(*alternating([n, k, m]), r).solve("greedy").cuts
        signs += "-" if len(cuts) else "+"
    assert signs == MERGES["verified"]["merge"]
    assert sum(a != b for a, b in zip(signs, MERGES["printed"]["merge"], strict=True)) == 2


@pytest.mark.parametrize("case", [0, 1])
def test_the_verified_partitions(case):
    problem = Discretisation(*alternating(RUNS["inputs"]["run_lengths"][case]))
    verified = RUNS["verified"][case]
    for solver, name in ("greedy", "greedy"), ("auto", "optimal"), ("highs", "optimal"):
        result = problem.solve(solver)
        assert result.counts.to_numpy().tolist() == verified[name]
        assert result.objective == pytest.approx(verified[f"{name}_loss"], abs=1e-7)
    runs = problem.candidates.groupby(problem.candidates.eval("end - start"))["loss"].sum()
    ends = [verified["initial_loss"], verified["unsplit_loss"]]
    assert runs.iloc[[0, -1]].tolist() == pytest.approx(ends, abs=1e-7)


def test_a_worse_greedy_partition_is_only_feasible_and_states_its_gap(trap):
    result = trap.solve("greedy")
    assert (result.status, result.verdict) == ("feasible", "feasibility")
    assert result.gap == pytest.approx(1 - 7.31564966 / 7.40795233, rel=1e-5)
    assert "Gap: 1.25%" in repr(result)


@settings(max_examples=20)
@given(examples(40), CAUTIONS, st.sampled_from([None, 2, 3, 5]))
def test_greedy_merging_is_the_plain_one(data, caution, longest):
    result = Discretisation(*data, caution, longest_run=longest).solve("greedy")
    parts = oracle.merged(oracle.blocks(*data), caution, longest)
    assert result.intervals["examples"].tolist() == [len(part) for part in parts]


@pytest.mark.parametrize("longest", [None, 3])
@pytest.mark.parametrize("lengths", [[2, 1] * 9, [2, 1, 2, 9] * 5, [1, 2, 1, 1, 3] * 5])
def test_tied_gains_go_to_the_leftmost_run(lengths, longest, monkeypatch):
    monkeypatch.setattr(partitioning, "STEPS", 7)  # The kernels must also resume where they paused.
    data = alternating(lengths)
    result = Discretisation(*data, longest_run=longest).solve("greedy")
    parts = oracle.merged(oracle.blocks(*data), 2.0, longest)
    assert result.intervals["examples"].tolist() == [len(part) for part in parts]


@settings(max_examples=20)
@given(examples(12), CAUTIONS)
def test_the_shortest_path_is_the_best_of_all_partitions(data, caution):
    result = Discretisation(*data, caution).solve()
    assert (result.status, result.verdict) == ("optimal", "optimality")
    assert result.objective == pytest.approx(oracle.least_loss(oracle.blocks(*data), caution))


@pytest.mark.parametrize(("caution", "classes"), [(1, 2), (4, 2), (8, 2), (20, 8)])
def test_generated_arcs_give_the_shortest_path_of_the_whole_graph(caution, classes, monkeypatch):
    monkeypatch.setattr(partitioning, "WIDTH", 32)
    X, y = oracle.noisy(800 // classes)
    problem = Discretisation(X[:, 0], y + 2 * (X[:, 2] * classes // 2), caution)
    starts, ends, losses = (problem.candidates[own].to_numpy() for own in ("start", "end", "loss"))
    least = bellman(Graph(ends.max() + 1, starts, ends, losses), 0).distances[-1]
    assert problem.solve().objective == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("caution", [1, 2, 20])
def test_the_floor_that_the_searches_rest_on_and_the_kernels_losses(caution):
    sizes = np.r_[1:20, np.geomspace(20, 1e6, 16).astype(int)]
    most, k = (own.ravel() for own in np.meshgrid(sizes, np.r_[0, sizes]))
    groups = (most + k, k), (most + k + 1, k + 1), (most + k + 1, k)
    loss, wrong, right = (n * error_bound(n, errors, caution) for n, errors in groups)
    assert (wrong > loss).all()
    assert (right > loss)[k <= 2 * MIXED * most].all()
    assert (loss > k - np.sqrt(k) / 2).all()
    few = k <= 50 * most
    counts = np.c_[most[few], (k[few, None] + np.arange(50)) // 50]
    blocks = Blocks(None, None, np.vstack([np.zeros(51, np.int64), counts]))
    ends = np.arange(1, len(counts) + 1)
    found = partitioning.Losses(float(caution), 99).of(blocks, 0 * ends, ends)
    assert found == pytest.approx(loss[few], rel=1e-8)


def test_a_path_that_is_not_the_shortest_is_rejected(trap, monkeypatch):
    monkeypatch.setattr(partitioning, "_shortcuts", lambda *_: (np.arange(0), np.arange(0)))
    result = trap.solve("shortest-path")
    assert (result.status, result.verdict) == ("inaccurate", "rejected")
    assert "shortest path" in result.message
    with pytest.raises(ok.NoSolutionError):
        _ = result.cuts


def test_a_rule_of_the_users_own_still_gives_a_partition():
    problem = Discretisation(*alternating([6, 1, 5, 7, 1, 8, 2]))
    problem.model.require("few", problem.model["chosen"].sum() <= 2)
    assert problem.solve("highs").counts.to_numpy().tolist() == [[11, 1], [3, 15]]
    with pytest.raises(ok.UnsupportedError, match="changes to the model"):
        problem.solve("greedy")


@pytest.mark.slow
def test_many_rows_are_cross_checked_without_the_whole_model():
    X, y = oracle.noisy(6_000)
    problem = Discretisation(X[:, 0], y)
    with pytest.raises(ok.LimitError, match="blocks"):
        _ = problem.model
    assert problem.solve().status == "optimal"
    check = Discretisation(X[:500, 0], y[:500]).crosscheck(["shortest-path", "highs"])
    assert check.agree
    assert "generated" in check.table.loc["highs", "note"]


@pytest.mark.parametrize("solver", ["greedy", "shortest-path"])
def test_a_stopped_method_returns_a_partition_without_a_gap(trap, solver):
    result = trap.solve(solver, time_limit=0)
    assert (result.status, result.gap) == ("feasible", None)
    assert "time limit" in result.message
    assert result.objective == pytest.approx(RUNS["verified"][1]["initial_loss"])


@pytest.mark.parametrize("pair", [(1, np.nextafter(1, 2)), (-1e308, 1.7e308), (5e-324, 1e-323)])
def test_a_cut_separates_its_neighbours_however_near_or_far(pair):
    result = Discretisation(np.repeat(pair, 9), np.repeat([0, 1], 9)).solve()
    assert result.counts.to_numpy().tolist() == [[9, 0], [0, 9]]


def test_series_match_by_label_and_the_result_is_saved_and_drawn(tmp_path):
    size = pd.Series([1.0, 2, 3, 7, 8, 9], list("abcdef"), name="size")
    result = Discretisation(size, (size > 5).iloc[::-1]).solve()
    assert result.cuts.tolist() == [5.0]
    assert result.intervals["class"].tolist() == [False, True]
    assert result.plot().axes[0].get_xlabel() == "size"
    result.save(tmp_path / "cuts.json")
    assert "5.0" in (tmp_path / "cuts.json").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Discretisation([[1, 2]], [0]), "one attribute at a time"),
        (lambda: Discretisation([], []), "empty"),
        (lambda: Discretisation([1], [0], 0.5), "caution"),
        (lambda: Discretisation([1], [0], longest_run=1), "longest_run"),
        (lambda: error_bound(3, 3), "3 errors in 3 examples"),
        (lambda: error_bound("many", 3), "must be numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ok.DataError, match=message):
        call()


@pytest.mark.slow
def test_every_solver_agrees_and_long_runs_merge_as_the_plain_method_does(trap):
    check = trap.crosscheck(time_limit=60)
    assert check.agree
    assert check.table.loc["greedy", "note"] == "abstains: its loss is 1.25% above the least"
    for seed, caution in enumerate([1.0, 2.0, 3.0, 4.0, 6.0] * 2):
        X, y = oracle.noisy(260, seed=seed)
        parts = oracle.merged(oracle.blocks(X[:, 0], y.tolist()), caution)
        result = Discretisation(X[:, 0], y, caution).solve("greedy")
        assert result.intervals["examples"].tolist() == [len(part) for part in parts]
