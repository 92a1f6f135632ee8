"""`optik portfolio`, from files to JSON."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optik as ok
from optik.formulations import portfolio
from optik.formulations.samples import sample_path
from support import CASES, public_data, run_command, run_json
from support.portfolios import case, synthetic_prices

INDEX = sample_path("stocks-bonds-money-market-index.csv")
SEVEN = sample_path("brazil-seven-stocks.csv")
SECTORS = CASES / "sector-model.mdl"
ORLIB = "2\n.01 .1\n.02 .2\n1 1 1\n1 2 .5\n2 2 1\n"


@pytest.fixture
def answer(capsys):
    def run(*words):
        code, output = run_json(capsys, "portfolio", *words)
        assert code == 0, output
        return output

    return run


@pytest.mark.parametrize("solver", ["highs", "osqp", "clarabel", "scip", "interior-point"])
def test_a_published_optimum_at_any_scale_of_the_covariance(answer, solver):
    path = public_data("orlib", "port1.txt")
    output = answer(path, "--target-return", "0.0048054550", "--solver", solver)
    assert output["variance"] == approx(0.000715842099, rel=1e-6)
    market = portfolio.read_orlib(path)
    tiny = portfolio.Markowitz(market.mean, 1e-4 * market.covariance)
    weights = tiny.solve(solver, target_return=0.0048054550).weights
    assert list(weights) == approx(list(output["weights"].values()), abs=1e-5)


@pytest.mark.parametrize("solver", ["scip", "branch-and-bound"])
def test_a_published_optimum_under_a_cardinality_limit(answer, solver):
    rules = "--max-assets 10 --min-weight 0.05 --budget at-most --risk-tolerance 0.03"
    output = answer(public_data("orlib", "port1.txt"), *rules.split(), "--solver", solver)
    assert output["objective"] == approx(-1.8836171686e-05, rel=1e-7, abs=0)
    assert [asset for asset, own in output["weights"].items() if own > 1e-9] == ["5", "26", "29"]


def test_pyportfolioopts_example_from_the_raw_prices(answer):
    expected = pd.read_csv(public_data("prices", "max_sharpe_weights.csv"), index_col="name")
    output = answer(
        public_data("prices", "stock_prices.csv"), "--max-sharpe", "--risk-free-rate", 0.02
    )
    assert output["weights"] == approx(expected["recomputed"].to_dict(), abs=1e-6)
    assert output["weights"] == approx(expected["published"].to_dict(), abs=1e-5)
    assert output["sharpe_ratio"] == approx(1.284771, abs=1e-6)
    assert "annualised at 252" in output["conventions"][0]


def test_yearly_levels_with_views(answer):
    views = "--view", "money_market_index=0.02@1", "--view", "stocks_index - bonds_index=0.05@1"
    output = answer(INDEX, *views, "--max-weight", 0.5, "--risk-tolerance", 0.1)
    assert "Black-Litterman: 2 views" in output["conventions"][-1]
    alone = answer(INDEX, "--view", "bonds_index=0.5@1", "--risk-tolerance", 100)
    assert alone["expected_return"] == approx(0.5)


def test_other_measures_of_risk(answer):
    row = case("mad_frontier_index")[1][3]
    output = answer(INDEX, "--risk", "mad", "--target-return", row["R"], "--check")
    assert output["risk"] == approx(row["mean_absolute_deviation"])
    tail = answer(INDEX, "--risk", "cvar", "--level", 0.9, "--assets", "stocks_index")
    worst = np.sort(pd.read_csv(INDEX)["stocks_index"].pct_change().dropna())[:5]
    assert tail["risk"] == approx(-worst @ [1, 1, 1, 1, 0.3] / 4.3)
    beta = answer(INDEX, "--risk", "market", "--market", "stocks_index", "--concentration", 1)
    assert beta["weights"] == approx({"bonds_index": 0.5, "money_market_index": 0.5})


def test_a_table_of_rules_by_asset(answer, tmp_path):
    path = tmp_path / "assets.csv"
    rows = "stocks_index,0.6,risky\nbonds_index,0.3,risky\nmoney_market_index,0.1,\n"
    path.write_text(f"asset,Holding,group\n{rows}")
    given = INDEX, "--ddof", 0, "--asset-data", path
    output = answer(*given, "--max-turnover", 0.2, "--cost", 0.005, "--target-return", 0.085)
    assert output["expected_return"] == approx(case("turnover_and_costs")[1]["net_return"])
    assert answer(*given, "--group", "risky=0.7:")["weights"]["money_market_index"] == approx(0.3)


def test_layouts_of_one_history_agree(answer, tmp_path):
    prices = synthetic_prices(0, 60, 3)
    prices.iloc[:10, 1] = np.nan
    expected = portfolio.Markowitz(portfolio.estimate(prices)).solve().variance
    prices[::-1].to_csv(tmp_path / "newest-first.csv")
    prices.rename_axis(columns="ticker").stack().dropna().rename("close").to_csv(
        tmp_path / "long.csv"
    )
    prices.pct_change().to_csv(tmp_path / "returns.csv")
    for name, *more in (
        ["newest-first.csv"],
        ["long.csv"],
        ["returns.csv", "--returns"],
    ):
        assert answer(tmp_path / name, *more)["variance"] == approx(expected)
    part = answer(
        tmp_path / "long.csv", "--since", "2015-06", "--until", "2015", "--exclude", "a1,A2"
    )
    assert part["variance"] == approx(52 * prices.loc["2015-06":"2015", "A0"].pct_change().var())


def test_columns_in_any_order_and_remarks_that_are_excluded(answer, tmp_path):
    pd.read_csv(INDEX).iloc[:, ::-1].assign(Remarks="checked").to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.read_csv(SEVEN).iloc[:, ::-1].rename(columns=str.title).to_excel(
        tmp_path / "b.xlsx", index=False
    )
    found = answer(tmp_path / "a.csv", "--exclude", "remarks", "--ddof", 0)["variance"]
    assert found == approx(case("minimum_variance_index")[1]["variance"])
    found = answer(tmp_path / "b.xlsx")["variance"]
    assert found == approx(case("seven_stocks_minimum_variance")[1]["variance"])


def test_the_frontier_lists_its_pieces(answer):
    output = answer(SEVEN, "--frontier", "--check")
    pieces = output["pieces"]
    assert output["agree"]
    assert [own["high"] for own in pieces] == [*(own["low"] for own in pieces[1:]), None]
    assert pieces[0]["variance_low"] == approx(case("seven_stocks_minimum_variance")[1]["variance"])
    assert pieces[-1]["assets"] == ["DIRR3"]
    assert pieces[-1]["weights_high"] == approx({"DIRR3": 1})


def test_lending_and_borrowing(answer):
    tangent = answer(SEVEN, "--max-sharpe", "--risk-free-rate", 0.05)
    half = answer(SEVEN, "--lending-rate", 0.05, "--max-volatility", tangent["volatility"] / 2)
    assert (half["cash"], half["sharpe_ratio"]) == approx((0.5, tangent["objective"]))
    lines = answer(SEVEN, "--lending-rate", 0.05, "--borrowing-rate", 0.1)
    assert lines["borrowing"]["expected_return"] > lines["lending"]["expected_return"]


def test_an_mdl_model_with_its_portfolios(answer):
    files = SECTORS, CASES / "sector-portfolios.mdl"
    output = answer(*files, "--correlation", 0.4, "--evaluate", "folio_A,folio_B")
    critical = case("sector_model_frontier")[1]["critical"]
    assert [own["low"] for own in output["pieces"]] == approx([own["eta"] for own in critical])
    assert output["evaluated"]["folio_B"]["broken"] == ["cap_PET4", "cap_BRH4"]


@pytest.mark.parametrize("first", ["2024-01-31,10.5,20", "2021,10,20", "31/01/2024,1e1,-2"])
def test_a_price_file_without_a_header_is_refused(tmp_path, first):
    (tmp_path / "p.csv").write_text(f"{first}\n2024-02-29,11,21\n2024-03-31,12,20\n")
    with pytest.raises(ok.DataError, match="where a header is needed"):
        portfolio.read_prices(tmp_path / "p.csv")


@pytest.mark.parametrize("counter", ["", "Unnamed: 0"])
def test_a_count_of_rows_is_no_asset_but_a_numeric_ticker_is(tmp_path, counter):
    rows = "1,2024-01-31,10,20\n2,2024-02-29,11,21\n3,2024-03-31,12,20\n"
    (tmp_path / "p.csv").write_text(f"{counter},date,7203,6758\n{rows}")
    prices = portfolio.read_prices(tmp_path / "p.csv")
    assert prices.to_dict("list") == {"7203": [10, 11, 12], "6758": [20, 21, 20]}


def test_a_price_file_of_the_mdl_kind(answer):
    output = answer(CASES / "prices-TEL3.ofc", "--horizon", 30)
    assert output["expected_return"] == approx(case("filter_TEL3")[1]["er"])


def test_an_unreachable_target_exits_with_one_and_the_range(capsys):
    code, output, errors = run_command(capsys, "portfolio", SEVEN, "--target-return", 0.4)
    assert code == 1
    assert "return from 0.12734139" in output + errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([SEVEN, "--mean", "arithmetic"], "--mean does not apply"),
        ([SEVEN, "--risk", "cvar"], "needs a history"),
        ([SEVEN, "--max-turnover", 0.2], "'holding' column"),
        ([SEVEN, "--risk-tolerance", "nan"], "at least 0, not nan"),
        ([SEVEN, "--short", "XYZ"], "unknown asset 'XYZ'"),
        ([SEVEN, "--view", "VIVT3"], "--view takes"),
        ([SEVEN, SEVEN], "Give one file"),
        ([INDEX, "--level", 0.9], "needs --risk cvar"),
        ([INDEX, "--risk", "mad", "--max-sharpe"], "needs --risk variance"),
        ([INDEX, "--since", "2050"], "leave nothing"),
        ([SECTORS], "needs correlations"),
        ([SECTORS, "--correlation", 0.4, "--budget", "full"], "sets 'budget' itself"),
        ([CASES / "sector-portfolios.mdl"], "line 5, column 1"),
    ],
)
def test_bad_usage_exits_with_two(capsys, words, message):
    code, _, errors = run_command(capsys, "portfolio", *words)
    assert code == 2
    assert message in errors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ORLIB[:9], "cut short"),
        (ORLIB.replace("1 2 .5\n", ""), "no correlation of assets 1 and 2"),
        (ORLIB.replace(".5", "1.5"), "line 5, has '1 2 1.5', but a correlation lies"),
        (ORLIB.replace("1 2 .5", "1 3 .5"), "assets run from 1 to 2"),
        (ORLIB.replace(".02 .2", ".02"), "line 3"),
        (ORLIB + "2 1 .4\n", "given before"),
        ("asset,mean,A,B\nA,0.1,0.04,0.09\nB,0.2,0.09,0.04\n", "least eigenvalue is -0.05"),
        ("asset,A,B\nA,0.04,0\nB,0,0.04\n", "one column of means"),
        ("Date,Open,High,Low,Close\n2024-01-02,1,2,1,2\n", "adjusted closes"),
        ("date,A\n2024-01-02,1\n2024-01-02,2\n2024-01-03,2\n", "repeats label 2024-01-02"),
    ],
)
def test_bad_files_exit_with_two(capsys, tmp_path, text, message):
    (tmp_path / "market.txt").write_text(text)
    code, _, errors = run_command(capsys, "portfolio", tmp_path / "market.txt")
    assert code == 2
    assert message in errors
