"""What the commands write: safe files, valid JSON, true exit codes, and no traceback."""

import csv
import json
import signal
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import optik as ok
from optik.formulations.samples import sample_path
from optik.plotting import drawn
from optik.reports.result import Result
from optik.tables.disk import written_whole
from support import run_command, run_json

LABELS = ["=1+1", "<b>bold</b>", "-2+3", "@home", "007", "Rondônia", "$x$_{"]


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "units.csv"
    pd.DataFrame({"unit": LABELS, "cost": range(1, 8), "gain": 7 * [1]}).to_csv(path, index=False)
    return ["dea", path, "--inputs", "cost", "--outputs", "gain", "--returns", "ccr"]


def test_labels_stay_text_in_every_output(study, tmp_path, capsys):
    targets = [tmp_path / name for name in ("out.csv", "out.xlsx", "out.html")]
    assert run_command(capsys, *study, "--out", targets[0])[0] == 0
    code, printed = run_json(capsys, *study, "--out", targets[1], "--report", targets[2])
    assert (code, printed["format"], list(printed["scores"])) == (0, 1, LABELS)
    with open(targets[0], encoding="utf-8-sig") as file:
        first = [row[0] for row in csv.reader(file)][1:]
    assert first == ["'=1+1", "<b>bold</b>", "'-2+3", "'@home", *LABELS[4:]]
    book = openpyxl.load_workbook(targets[1])
    assert [cell.value for cell in book.worksheets[0]["A"]][1:] == LABELS
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    page = targets[2].read_text(encoding="utf-8")
    assert "&lt;b&gt;bold" in page
    assert "<b>bold" not in page


def test_json_holds_no_infinity(tmp_path):
    class Endless(Result):
        def _fields(self):
            return {"ends": pd.Series({"low": float("-inf"), "high": float("nan")})}

    model = ok.Model()
    model.minimize(model.variable("x", lower=1))
    Endless(model.solve()).save(tmp_path / "out.json")
    printed = json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)
    assert printed["ends"] == {"low": None, "high": None}


def test_a_file_is_written_whole_or_left_as_it_was(tmp_path):
    path = tmp_path / "kept.csv"
    path.write_text("before")
    with pytest.raises(KeyboardInterrupt), written_whole(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [own.read_text() for own in tmp_path.iterdir()] == ["before"]


@pytest.mark.parametrize(
    ("further", "words"),
    [
        (["--out", "units.csv"], "would overwrite the input"),
        (["--out", "nowhere/out.csv"], "a folder that exists"),
        (["--out", "out.txt"], "must end in"),
        (["--report", "out.csv"], "must end in .html"),
        (["--solver", "higs"], "Did you mean 'highs'"),
        (["--time-limit", "nan"], "positive number"),
    ],
)
def test_bad_options_exit_with_2(study, tmp_path, capsys, monkeypatch, further, words):
    monkeypatch.chdir(tmp_path)
    code, output, errors = run_command(capsys, *study, *further)
    assert (code, output) == (2, "")
    assert words in errors


def test_an_infeasible_model_exits_with_1_and_reports_its_conflict(tmp_path, capsys):
    model = ok.Model()
    model.require("need", model.variable("x", upper=1) >= 2)
    model.write(tmp_path / "model.lp")
    targets = ["--out", tmp_path / "out.csv", "--report", tmp_path / "out.html"]
    code, printed = run_json(capsys, "solve", tmp_path / "model.lp", *targets)
    assert (code, printed["status"], printed["objective"]) == (1, "infeasible", None)
    assert any("need" in member for member in printed["conflict"]["members"])
    assert not (tmp_path / "out.csv").exists()
    assert "cannot" in (tmp_path / "out.html").read_text()


def test_solvers_lists_all_and_says_how_to_get_a_missing_one(capsys, monkeypatch):
    monkeypatch.setattr("optik.backends.ipopt.Ipopt.modules", ("absent_module",))
    code, printed = run_json(capsys, "solvers")
    assert (code, printed["solvers"]["highs"]["available"]) == (0, True)
    assert "[ipopt]" in printed["solvers"]["ipopt"]["note"]
    assert [name for name, row in printed["solvers"].items() if not row["takes"]] == []


def test_ctrl_c_ends_a_search_with_the_best_point_so_far():
    """SCIP cannot close the gap on the hydro week, so only the signal ends this run."""
    files = [sample_path(f"hydro-{name}.csv") for name in ("plants", "series")]
    script = (
        "import sys; from optik.backends.scip import Scip; from optik.cli import main\n"
        "solve = Scip.solve\n"
        "Scip.solve = lambda *given: print('begun', file=sys.stderr) or solve(*given)\n"
        "sys.exit(main())"
    )
    words = [sys.executable, "-c", script, "hydro", *files, "--solver", "scip", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            assert any("begun" in line for line in run.stderr)
            run.send_signal(signal.SIGINT)
            output, errors = run.communicate(timeout=120)
        finally:
            run.kill()
    assert "Traceback" not in errors
    assert json.loads(output)["status"] in ("feasible", "failed")


def test_a_logarithmic_axis_shows_numbers_and_not_tex():
    figure = drawn(lambda figure: figure.subplots().semilogy([1, 100]))
    assert {"1", "10", "100"} <= {label.get_text() for label in figure.axes[0].get_yticklabels()}
