"""What optik writes, it and other solvers read back to the same optimum."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.files.reading import read_contents
from support import public_data
from support.model_files import AWKWARD, AWKWARD_NAMES, highs_optimum, random_model, scip_optimum

ENDINGS = ["mps", "lp"]


def assert_all_read_back(model, path, expected, readers=(highs_optimum, scip_optimum)):
    model.write(path)
    assert ok.read(path).solve().objective == pytest.approx(expected, rel=1e-6, abs=1e-7)
    for reader in readers:
        # SCIP meets a quadratic only to its feasibility tolerance.
        assert reader(path) == pytest.approx(expected, rel=1e-5, abs=1e-5), reader.__name__


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("kind", ["lp", "milp", "qp"])
@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 100), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_random_models_keep_their_optimum(tmp_path, ending, kind, seeds):
    for seed in seeds:
        model = random_model(seed, kind)
        assert_all_read_back(model, tmp_path / f"{seed}.{ending}", model.solve().objective)


def ladder(labels, as_file=False):
    """Element k is held to k + 1 by a row of its own, so merging any two changes the optimum."""
    model = ok.Model("ladder")
    index = pd.Index(labels, name="column" if as_file else "item")
    x = model.variable("x", index, lower=-1, upper=1000, integer=np.arange(len(index)) % 2 == 0)
    body = x.rename(column="row") if as_file else x
    model.require("row", body <= np.arange(1.0, len(index) + 1))
    model.maximize(x.sum())
    return model, len(index) * (len(index) + 1) / 2


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("as_file", [False, True], ids=["labels", "bare names"])
def test_every_awkward_label(tmp_path, ending, as_file):
    model, expected = ladder(list(dict.fromkeys(AWKWARD + AWKWARD_NAMES)), as_file)
    assert_all_read_back(model, tmp_path / f"m.{ending}", expected)


@settings(max_examples=15)
@given(st.lists(st.text(max_size=12), min_size=1, max_size=6, unique=True), st.booleans())
def test_any_text_as_a_label(tmp_path, labels, as_file):
    model, expected = ladder(labels, as_file)
    for ending in ENDINGS:
        assert_all_read_back(model, tmp_path / f"m.{ending}", expected)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["lp", "milp", "qp"]), st.sampled_from(ENDINGS))
def test_a_file_read_and_written_again_is_the_same(tmp_path, seed, kind, ending):
    first, second = tmp_path / f"first.{ending}", tmp_path / f"second.{ending}"
    random_model(seed, kind).write(first)
    ok.read(first).write(second)
    before, after = read_contents(first), read_contents(second)
    assert (before.columns, before.rows) == (after.columns, after.rows)
    assert (before.maximize, before.offset) == (after.maximize, after.offset)
    for part in "cost", "lower", "upper", "integer":
        assert np.array_equal(getattr(before, part), getattr(after, part)), part
    for part in "row_lower", "row_upper":  # A range is a difference, which may round.
        np.testing.assert_allclose(getattr(before, part), getattr(after, part), rtol=1e-14)
    assert np.array_equal(before.matrix.toarray(), after.matrix.toarray())
    if kind == "qp":
        assert np.array_equal(before.hessian.toarray(), after.hessian.toarray())


def test_names_show_the_labels(tmp_path):
    model = ok.Model("plan")
    plants, years = pd.Index(["São Paulo", "R1"], name="plant"), pd.Index([2024], name="year")
    x = model.variable("make", plants, years, lower=0)
    model.require("cap", x.sum("plant") <= 4)
    model.write(tmp_path / "plan.lp")
    contents = read_contents(tmp_path / "plan.lp")
    assert contents.columns == ["make(Sao_Paulo,2024)", "make(R1,2024)"]
    assert (contents.name, contents.rows) == ("plan", ["cap(2024)"])


@pytest.mark.parametrize("name", ["m.mps.gz", "m.lp.gz", "M.QPS.GZ"])
def test_gzip(tmp_path, name):
    model = random_model(3, "qp")
    model.write(tmp_path / name)
    model.write(tmp_path / name[:-3])
    assert gzip.decompress((tmp_path / name).read_bytes()) == (tmp_path / name[:-3]).read_bytes()
    assert ok.read(tmp_path / name).solve().objective == pytest.approx(model.solve().objective)


@pytest.mark.parametrize("seed", range(5))
def test_fixed_columns(tmp_path, seed):
    model, path = random_model(seed, "milp"), tmp_path / "fixed.mps"
    model.write(path, fixed=True)
    for line in path.read_text().splitlines():
        if line.startswith(" ") and "MARKER" not in line:
            assert len(line) <= 36
            assert not (line[3:4] + line[12:14] + line[22:24]).strip()
    assert highs_optimum(path) == pytest.approx(model.solve().objective, rel=1e-7)
    assert scip_optimum(path) == pytest.approx(model.solve().objective, rel=1e-7)


@pytest.mark.parametrize("ending", ENDINGS)
class TestRewrites:
    def test_abs_and_max(self, tmp_path, ending):
        model = ok.Model()
        x = model.variable("x", 3)
        model.require("total", x.sum() == 9)
        model.minimize(abs(x - np.array([1, 2, 3])).sum() + 2 * x.max() + 10)
        assert_all_read_back(model, tmp_path / f"m.{ending}", 3 + 2 * 3 + 10)

    def test_abs_the_wrong_way(self, tmp_path, ending):
        model = ok.Model()
        model.maximize(abs(model.variable("x", lower=-5, upper=3)))
        assert_all_read_back(model, tmp_path / f"m.{ending}", 5)

    def test_cardinality(self, tmp_path, ending):
        model = ok.Model()
        x = model.variable("x", 4, lower=0, upper=3)
        model.require("few", ok.count_nonzero(x) <= 2)
        model.require("lots", ok.zero_or_at_least(x, 2))
        model.require("total", x.sum() <= 4.5)
        model.maximize(x @ np.array([4, 3, 2, 1]))
        assert_all_read_back(model, tmp_path / f"m.{ending}", 4 * 2.5 + 3 * 2)

    def test_least_squares_with_a_parameter(self, tmp_path, ending):
        model = ok.Model()
        x, target = model.variable("x", 2, upper=1), model.parameter("target", 0.0)
        model.minimize(ok.sum_squares(x - target))
        target.value = 4.0
        assert_all_read_back(model, tmp_path / f"m.{ending}", 18)

    def test_quadratic_rows(self, tmp_path, ending):
        model = ok.Model()
        x = model.variable("x", 2)
        model.require("idle", ok.between(-np.inf, x[0], np.inf))
        model.require("disc", ok.sum_squares(x - 1) + x[0] * x[1] <= 9)
        model.maximize(x.sum())
        root = (4 + np.sqrt(16 + 84)) / 6  # Of 3 t^2 - 4 t - 7, at x = (t, t).
        assert_all_read_back(model, tmp_path / f"m.{ending}", 2 * root, [scip_optimum])

    def test_no_objective_and_an_empty_row(self, tmp_path, ending):
        model = ok.Model()
        model.require("empty", 0 * model.variable("x") <= 1)
        assert_all_read_back(model, tmp_path / f"m.{ending}", 0)

    def test_crossed_bounds_stay_infeasible(self, tmp_path, ending):
        model, path = ok.Model(), tmp_path / f"m.{ending}"
        model.maximize(model.variable("x", lower=0, upper=-1))
        model.write(path)
        assert ok.read(path).solve().status == "infeasible"
        assert highs_optimum(path) is None


def test_refusals_leave_the_old_file(tmp_path):
    model, path = ok.Model(), tmp_path / "m.lp"
    path.write_text("old")
    x = model.variable("x", 2, lower=1)
    for objective, words in [
        (ok.exp(x).sum(), r"'exp\(x\)' is none of these"),
        (ok.norm(x), r"'norm\(x\)' is none of these"),
        (ok.count_nonzero(x), r"give x\[0\] a finite"),
    ]:
        model.minimize(objective)
        with pytest.raises(ok.UnsupportedError, match=words):
            model.write(path)
    model.minimize(x.sum())
    with pytest.raises(ok.DataError, match=r"must end in \.mps, \.qps or \.lp"):
        model.write(tmp_path / "m.txt")
    with pytest.raises(ok.DataError, match="Cannot write"):
        model.write(tmp_path / "absent" / "m.lp")
    model.require("huge", x.sum() >= 1e25)
    with pytest.raises(ok.UnsupportedError, match="huge must reach"):
        model.write(path)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("netlib/forplan.mps", -664.2189612722),
        ("netlib/boeing2.mps", -315.01872802),
        ("maros/DPKLO1.QPS", 0.37009622),
        ("maros/HS21.QPS", -99.96),
        ("miplib/p0033.mps", 3089),
    ],
)
def test_public_files_written_again(tmp_path, ending, name, published):
    readers = [highs_optimum] + [scip_optimum] * ("DPKLO1" not in name)
    assert_all_read_back(ok.read(public_data(name)), tmp_path / f"m.{ending}", published, readers)
