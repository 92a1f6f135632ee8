"""Tables that are wrong, and tables that only look odd."""

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations import dea
from optik.formulations.samples import sample
from support.envelopment import efficiency, uniform

STATES = sample("dea-brazil-states.csv", "state")


@pytest.mark.parametrize("cell", [-1, np.nan, None, "", "n/a", np.inf])
def test_a_bad_cell_is_named(cell):
    table = STATES.astype(object)
    table.loc["Bahia", "gdp"] = cell
    with pytest.raises(ok.DataError, match=r"'gdp' at state 'Bahia'"):
        dea.Efficiency(table, ["consumption"], ["gdp"])
    assert dea.Efficiency(table, ["consumption"], ["hdi"]).solve().status == "optimal"


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (STATES.rename({"Ceará": "Acre"}), {}, "'Acre' is repeated in column 'state', .* 1 and 6"),
        (STATES.replace(1.94, 0), {}, "'Bahia' has no input: .* 'consumption'"),
        (STATES, {"outputs": ["gpd"]}, "no column 'gpd'. Did you mean 'gdp'"),
        (STATES, {"outputs": ["consumption"]}, "named twice"),
        (STATES, {"outputs": []}, "at least one output"),
        (STATES, {"returns": "bbc"}, "Did you mean 'bcc'"),
        (STATES, {"orientation": "up"}, "'input', 'output'"),
        (STATES.iloc[:0], {}, "no rows"),
        (STATES.rename(columns={"hdi": "gdp"}), {}, "2 columns named 'gdp'"),
        (STATES.assign(gdp=pd.Timestamp("2020")), {}, "not real numbers"),
        (STATES.to_numpy(), {}, "must be a DataFrame"),
    ],
)
def test_bad_input_is_explained(table, changes, message):
    with pytest.raises(ok.DataError, match=message):
        dea.Efficiency(table, **{"inputs": ["consumption"], "outputs": ["gdp"], **changes})


def test_too_few_units_is_a_warning():
    with pytest.warns(ok.OptikWarning, match="Too few units: 8, .* call for 9"):
        dea.Efficiency(STATES[:8], "consumption", ["gdp", "hdi"])


@pytest.mark.parametrize(
    "table",
    [
        STATES.set_index(STATES.index.str[0].rename("initial"), append=True),
        STATES.rename_axis("input"),
        STATES.set_axis(pd.date_range("2020", periods=27)),
        STATES.reset_index().convert_dtypes(),
    ],
)
def test_any_kind_of_label(table):
    result = dea.Efficiency(table, "consumption", ["gdp", "hdi"], "VRS").solve()
    assert result.objective == pytest.approx(0.837625, abs=1e-6)
    assert list(result.tables["scores"].index) == list(table.index)


def test_a_unit_with_no_output_scores_zero_and_has_no_inverted_frontier():
    for orientation in "input", "output":
        result = efficiency([[1], [2], [4]], [[0], [2], [2]], "ccr", orientation).solve()
        assert list(result.scores) == [0, 1, 0.5]
        assert "inverted" not in result.tables
    with pytest.raises(ok.DataError, match="unit 0 has no output"):
        _ = result.inverted


def test_a_search_too_large_is_refused_at_once():
    problem = efficiency(*uniform(40, 15, 15))
    with pytest.raises(ok.LimitError, match=r"1,073,676,289 sets.*stepwise"):
        problem.select()
    with pytest.raises(ok.LimitError, match="9 sets"):
        efficiency(*uniform(40)).select(max_sets=8)


def test_a_set_that_leaves_a_unit_without_input_is_passed_over():
    X, Y = uniform(15, 2, 1)
    X[3, 0] = 0
    trials = efficiency(X, Y).select().trials
    assert list(trials["note"]) == ["3 has no input", "", ""]
    assert not trials["chosen"][1] and trials["chosen"].sum() == 1
