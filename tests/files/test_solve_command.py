"""`optik solve FILE`."""

import pandas as pd
import pytest

import optik as ok
from optik.reports.file_result import FileResult
from support import run_command, run_json

DIET = """Minimize
 cost: 2 bread + 3 milk
Subject To
 energy: 2 bread + milk >= 8
 calcium: milk >= 2
Bounds
 bread <= 10
 milk <= 5
End
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "diet.lp").write_text(DIET)
    return tmp_path / "diet.lp"


@pytest.mark.slow
def test_cross_check(capsys, path):
    code, answer = run_json(capsys, "solve", path, "--check")
    assert (code, answer["agree"]) == (0, True)


def test_values_by_name(capsys, path):
    code, answer = run_json(capsys, "solve", path)
    assert (code, answer["status"], answer["verdict"]) == (0, "optimal", "optimality")
    assert answer["objective"] == pytest.approx(12)
    assert answer["values"] == pytest.approx({"bread": 3, "milk": 2})


def test_tables_and_plot(capsys, path, tmp_path):
    code, output, _ = run_command(capsys, "solve", path, "--out", tmp_path / "diet.xlsx")
    assert code == 0
    assert "bread" in output
    rows = pd.read_excel(tmp_path / "diet.xlsx", sheet_name="rows", index_col=0)
    assert rows["dual"].to_dict() == pytest.approx({"energy": 1, "calcium": 2})
    model = ok.read(path)
    axes = FileResult(model.solve(), model).plot().axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["milk", "bread"]


@pytest.mark.parametrize("options", [[], ["--time-limit", "600"]])
def test_infeasible(capsys, path, options):
    path.write_text(DIET.replace("milk >= 2", "milk >= 6"))
    code, answer = run_json(capsys, "solve", path, *options)
    assert (code, answer["status"]) == (1, "infeasible")
    assert "`row[calcium]` and `x[milk] <= 5` cannot both hold" in str(answer["conflict"])
    assert "lowering `row[calcium]` by 1 " in run_command(capsys, "solve", path, *options)[1]


def test_unbounded(capsys, path):
    path.write_text("Maximize\n up\nEnd\n")
    code, output, _ = run_command(capsys, "solve", path)
    assert code == 1
    assert "`x[up]` rises" in output


def test_bad_input(capsys, path):
    path.write_text(DIET.replace(">= 8", ">= eight"))
    code, output, errors = run_command(capsys, "solve", path)
    assert (code, output) == (2, "")
    assert "line 4: 'eight' stands where a number is needed" in errors
    assert run_command(capsys, "solve", path.parent)[0] == 2
