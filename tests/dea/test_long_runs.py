"""Time limits, Ctrl-C, progress, and work spread over processes."""

import numpy as np
import pandas as pd
import pytest

import optik.progress
from optik.formulations.dea.methods import envelopment_simplex, selection, study
from optik.interrupts import request_stop
from support.envelopment import efficiency, uniform


def interrupt_at(monkeypatch, module, name, call):
    """Press Ctrl-C when a function is called for the `call`th time."""
    original, calls = getattr(module, name), []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == call:
            request_stop()
        return original(*arguments)

    monkeypatch.setattr(module, name, counted)


def test_ctrl_c_keeps_the_scores_so_far(monkeypatch):
    problem = efficiency(*uniform(50))
    whole = problem.solve().scores
    monkeypatch.setattr(study, "PIVOTED_PER_TASK", 20)
    interrupt_at(monkeypatch, envelopment_simplex, "pivoted", 3)
    result = problem.solve()
    assert result.status == "feasible" and "10 of 50 units" in result.message
    np.testing.assert_allclose(result.scores[:40], whole[:40])
    assert result.scores[40:].isna().all() and list(result.tables) == ["scores", "multipliers"]


def test_ctrl_c_keeps_the_best_set_so_far(monkeypatch):
    interrupt_at(monkeypatch, selection, "_try", 4)
    result = efficiency(*uniform(30)).select()
    assert (result.status, len(result.trials)) == ("feasible", 3)
    assert result.objective == pytest.approx(
        result.trials.set_index("S")["mean_score"].sort_index().iloc[-1]
    )


def test_a_table_cut_short_says_so(monkeypatch):
    result = efficiency(*uniform(30)).solve()
    interrupt_at(monkeypatch, envelopment_simplex, "pivoted", 1)
    with pytest.warns(optik.OptikWarning, match="stopped"):
        assert result.slacks.isna().all(axis=None)
    assert result.efficiency[result.scores == 1].isna().all()


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_no_time_gives_no_scores(solver):
    problem = efficiency(*uniform(50))
    for result in problem.solve(solver, time_limit=0), problem.select(solver=solver, time_limit=0):
        assert (result.status, result.objective) == ("failed", None)


def test_progress_is_shown_unless_declined(monkeypatch, capsys):
    monkeypatch.setattr(optik.progress, "QUIET_SECONDS", 0)
    efficiency(*uniform(50)).solve(progress=False)
    assert capsys.readouterr().err == ""
    efficiency(*uniform(50)).solve()
    assert "Scoring" in capsys.readouterr().err


def with_rule(count):
    problem = efficiency(*uniform(count))
    weights = problem.model["input_weights"]
    problem.model.require("order", weights["x0"] >= weights["x1"])
    return problem


@pytest.mark.slow
def test_workers_give_the_same_scores():
    problem = with_rule(200)
    pd.testing.assert_series_equal(problem.solve(workers=2).scores, problem.solve().scores)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_scores_and_selection():
    distributed = pytest.importorskip("distributed")
    problem = with_rule(120)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        address = cluster.scheduler_address
        pd.testing.assert_frame_equal(
            problem.select(client=address).trials, problem.select().trials
        )
        problem.model.require(
            "shares", problem.model["input_weights"] * problem.model["inputs"] >= 1e-3
        )
        pd.testing.assert_series_equal(problem.solve(client=address).scores, problem.solve().scores)
