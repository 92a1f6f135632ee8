"""Published scores and selections."""

import numpy as np
import pandas as pd
import pytest

from optik.formulations import dea
from optik.formulations.samples import sample
from support import CASES, public_data

SOLVERS = ["auto", "highs", "simplex", pytest.param("interior-point", marks=pytest.mark.slow)]
STATES = sample("dea-brazil-states.csv", "state")


@pytest.mark.parametrize("solver", SOLVERS)
def test_brazilian_scores_for_every_set_of_outputs(solver):
    cases = pd.read_csv(CASES / "dea-brazil-scores.csv", index_col="state")
    for (returns, outputs), case in cases.groupby(["model", "outputs"]):
        result = dea.Efficiency(STATES, ["consumption"], outputs.split("+"), returns).solve(solver)
        assert (result.status, result.verdict) == ("optimal", "optimality")
        assert result.solver == {"auto": "envelopment-simplex"}.get(solver, solver)
        assert result.scores.to_dict() == pytest.approx(case["verified"].to_dict(), abs=1e-7)
        assert result.objective == pytest.approx(case["verified"].mean())


@pytest.mark.parametrize("solver", SOLVERS)
def test_brazilian_inverted_frontier(solver):
    case = pd.read_csv(CASES / "dea-brazil-inverted.csv", index_col="state")
    table = dea.Efficiency(STATES, "consumption", "hdi").solve(solver).inverted
    for column in "standard", "inverted", "composite":
        np.testing.assert_allclose(table[column], case[f"verified_{column}"], atol=1e-7)
    assert table["rank"].idxmin() == "Rondônia"


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("method", "tried"), [("exhaustive", 7), ("stepwise", 6)])
@pytest.mark.parametrize(
    ("returns", "outputs", "merit", "efficient"),
    [("ccr", ["gdp", "hdi"], 16.8051, 3), ("bcc", ["hdi"], 17.0255, 4)],
)
def test_brazilian_selections(solver, method, tried, returns, outputs, merit, efficient):
    problem = dea.Efficiency(STATES, "consumption", ["gdp", "ipc", "hdi"], returns)
    chosen = problem.select(method, solver)
    row = chosen.trials.query("chosen").squeeze()
    assert (chosen.inputs, chosen.outputs, len(chosen.trials)) == (["consumption"], outputs, tried)
    assert (round(row["S"], 4), row["efficient"]) == (merit, efficient)
    direct = dea.Efficiency(STATES, "consumption", outputs, returns).solve()
    pd.testing.assert_series_equal(chosen.scores, direct.scores)
    pd.testing.assert_frame_equal(chosen.targets, direct.targets)


@pytest.mark.parametrize("order", [["gdp", "ipc", "hdi"], ["hdi", "ipc", "gdp"]])
def test_the_scenario_method_examines_the_best_set_and_passes_it_over(order):
    chosen = dea.Efficiency(STATES, "consumption", order, "ccr").select("scenarios")
    assert chosen.trials["S"].max() == pytest.approx(16.8051, abs=1e-4)
    assert sorted(chosen.outputs) == ["gdp", "ipc"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_all_684_benchmark_scores(solver):
    cases, compared = pd.read_csv(public_data("dea", "scores.csv")), 0
    for (name, returns, orientation), case in cases.groupby(["dataset", "returns", "orientation"]):
        table = pd.read_csv(
            public_data("dea", f"{name}.csv"), index_col="unit", dtype={"unit": str}
        )
        inputs, outputs = (table.filter(regex=f"^{side}_").columns for side in ("in", "out"))
        result = dea.Efficiency(table, inputs, outputs, returns, orientation).solve(solver)
        scores = result.scores[case["unit"]]
        found = scores if orientation == "input" else 1 / scores
        np.testing.assert_allclose(found, case["recomputed"], rtol=0, atol=1e-6)
        compared += len(case)
    assert compared == 684
