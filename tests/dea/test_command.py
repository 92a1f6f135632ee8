"""`optik dea`, its files and its plots."""

import numpy as np
import pandas as pd
import pytest

from optik.formulations import dea
from optik.formulations.dea.plots import envelope
from optik.formulations.samples import sample, sample_path
from support import CASES, envelopment, run_command, run_json

PATH, STATES = sample_path("dea-brazil-states.csv"), sample("dea-brazil-states.csv", "state")
WORDS = "dea", PATH, "--inputs", "consumption", "--outputs", "gdp,hdi"


def test_json_with_a_crosscheck(capsys):
    code, answer = run_json(capsys, *WORDS, "--returns", "ccr", "--check")
    cases = pd.read_csv(CASES / "dea-brazil-scores.csv", index_col="state")
    expected = cases.query("model == 'ccr' and outputs == 'gdp+hdi'")["verified"]
    assert (code, answer["agree"], answer["verdict"]) == (0, True, "optimality")
    assert answer["scores"] == pytest.approx(expected.to_dict(), abs=1e-7)


def test_the_workbook_has_a_sheet_per_table(capsys, tmp_path):
    code, output, _ = run_command(capsys, *WORDS, "--out", tmp_path / "states.xlsx")
    assert code == 0 and "Efficient units: 6 of 27" in output
    sheets = pd.read_excel(tmp_path / "states.xlsx", sheet_name=None, index_col=0)
    tables = dea.Efficiency(STATES, "consumption", ["gdp", "hdi"]).solve().tables
    assert len(tables) == 8
    for name, table in tables.items():
        numbers = table.select_dtypes("number").astype(float)
        np.testing.assert_allclose(sheets[name][numbers.columns], numbers)


def test_another_table_as_json_and_csv(capsys, tmp_path):
    path = tmp_path / "super.csv"
    _, answer = run_json(capsys, *WORDS, "--table", "super-efficiency", "--out", path)
    infeasible = [row for row in answer["table"] if row["status"] == "infeasible"]
    assert infeasible and all(row["score"] is None for row in infeasible)
    assert list(pd.read_csv(path)) == ["state", "score", "rank", "status"]


def test_selection(capsys):
    _, answer = run_json(capsys, *WORDS, "--outputs", "IPC", "--select", "stepwise")
    assert (answer["outputs"], len(answer["trials"])) == (["hdi"], 6)


def test_a_weight_restriction(capsys):
    _, answer = run_json(capsys, *WORDS, "--restrict", "2e4*gdp <= hdi")
    X, Y = STATES[["consumption"]].to_numpy(), STATES[["gdp", "hdi"]].to_numpy()
    expected = envelopment.scores(X, Y, "bcc", "input", trades=[[0, 2e4, -1]])
    assert list(answer["scores"].values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--inputs", "consumtion"], "Did you mean 'consumption'"),
        (["--inputs", "gdp"], "named twice"),
        (["--inputs", "state"], "'Acre'"),
        (["--restrict", "gdp > hdi"], "Cannot read the rule"),
        (["--restrict", "gdp >= -2*hdi"], "positive number"),
        (["--restrict", "gdp >= ipc"], "has no weight"),
        (["--select", "all"], "'stepwise'"),
        (["--workers", "0"], "workers"),
        (["--solver", "hihgs"], "Did you mean 'highs'"),
    ],
)
def test_bad_input_exits_with_2(capsys, words, message):
    code, output, errors = run_command(capsys, *WORDS, *words)
    assert (code, output) == (2, "") and message in errors


@pytest.mark.parametrize(
    ("words", "names"), [([], ["1", "2"]), (["--names", "shop"], ["007", "NA"])]
)
@pytest.mark.filterwarnings("ignore:Too few units")
def test_names_need_not_come_first(capsys, tmp_path, words, names):
    path = tmp_path / "shops.csv"
    path.write_text('staff,"sales, net",shop\n2,4,007\n4,4,NA\n')
    _, answer = run_json(
        capsys, "dea", path, "--inputs", "staff", "--outputs", "sales, net", *words
    )
    assert answer["scores"] == dict(zip(names, [1, 0.5], strict=True))


@pytest.mark.parametrize("returns", envelopment.RETURNS)
def test_the_drawn_frontier_is_where_output_orientation_projects(returns):
    X, Y = envelopment.uniform(20, 1, 1, seed=2)
    corners = envelope(X[:, 0], Y[:, 0], returns, 120.0)[1:]
    most = Y[:, 0] / envelopment.scores(X, Y, returns, "output")
    np.testing.assert_allclose(np.interp(X[:, 0], *corners.T), most)


@pytest.mark.parametrize("inputs", [1, 2])
def test_the_frontier_of_ratios_is_where_the_scores_project(inputs):
    X, Y = envelopment.uniform(20, inputs, 3 - inputs)
    corners = envelopment.efficiency(X, Y, "ccr").solve().plot("frontier").axes[0].lines[0]
    scores = envelopment.scores(X, Y, "ccr", "input")[:, None]
    projected = Y / X / scores if inputs == 1 else X / Y * scores
    starts, steps = corners.get_xydata()[:-1], np.diff(corners.get_xydata(), axis=0)
    for point in projected:
        along = ((point - starts) * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300)
        nearest = starts + np.clip(along, 0, 1)[:, None] * steps
        assert np.abs(nearest - point).max(axis=1).min() < 1e-7


def test_plots():
    result = dea.Efficiency(STATES, "consumption", "hdi").solve()
    widths = [bar.get_width() for bar in result.plot().axes[0].patches]
    assert widths == pytest.approx(sorted(result.scores, reverse=True))
    assert "Rondônia" in [text.get_text() for text in result.plot("inverted").axes[0].texts]
    assert result.plot("frontier").axes[0].get_ylabel() == "hdi"
    assert envelopment.efficiency(*envelopment.uniform(100)).solve().plot().axes[0].collections
