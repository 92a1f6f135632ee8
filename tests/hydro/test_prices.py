"""Separate prices: tables, the market's daily files, and how inflows are laid over them."""

import pandas as pd
import pytest

import optik as ok
from optik.formulations import hydro
from support import public_data, run_json
from support.rivers import WEEK_FILES, hourly, plain_plants, week

pytestmark = pytest.mark.filterwarnings("ignore:The inflows have")


def daily_file(folder, day, periods):
    """A synthetic day in the market's layout, at a price of the period, negated for Spain."""
    fields = day.replace("-", ";")
    lines = [f"{fields};{period};{period};-{period};" for period in periods]
    path = folder / f"marginalpdbc_{day.replace('-', '')}.1"
    path.write_bytes("\r\n".join(["MARGINALPDBC;", *lines, "*", ""]).encode())
    return path


def inflows(series, prices):
    return hydro.Cascade(plain_plants(A={}), series, prices=prices).model["inflow"].value["A"]


@pytest.mark.parametrize(
    ("day", "after", "count"), [("2024-03-31", "2024-04-01", 23), ("2024-10-27", "2024-10-28", 25)]
)
def test_days_when_the_clocks_change(tmp_path, day, after, count):
    files = (
        daily_file(tmp_path, after, range(1, 25)),
        daily_file(tmp_path, day, range(1, count + 1)),
    )
    prices = hydro.read_prices(files, "Portugal")
    assert prices.tolist() == [*range(1, count + 1), *range(1, 25)]
    assert prices.index[count] == pd.Timestamp(after, tz="Europe/Madrid")
    assert hydro.read_prices(tmp_path, "spain").equals(-prices)
    assert len(inflows(hourly(A=[1]), prices)) == count + 24


@pytest.mark.parametrize(
    ("day", "periods", "message"),
    [
        ("2024-05-02", range(1, 24), "lacks hour 24 of 2024-05-02"),
        ("2024-05-02", [*range(1, 25), 7], "hour 7 of 2024-05-02 twice"),
        ("2024-03-31", range(1, 25), "hour 24 of 2024-03-31 though that day has 23"),
        ("2024-05-03", range(1, 25), "lack every hour of 2024-05-02"),
        ("2024-05-02", ["x"], "Line 2 of"),
        ("2024-05-02", [], "holds no prices"),
    ],
)
def test_a_damaged_or_missing_day_is_named(tmp_path, day, periods, message):
    daily_file(tmp_path, "2024-05-01", range(1, 25))
    daily_file(tmp_path, day, periods)
    with pytest.raises(ok.DataError, match=message):
        hydro.read_prices(tmp_path, "spain")


def test_a_file_cut_within_its_last_price_is_refused(tmp_path):
    path = daily_file(tmp_path, "2024-05-01", range(1, 25))
    path.write_bytes(path.read_bytes().removesuffix(b"4;\r\n*\r\n"))
    with pytest.raises(ok.DataError, match="cut short"):
        hydro.read_prices(path, "spain")


def test_the_market_is_never_chosen_in_silence(tmp_path):
    path = daily_file(tmp_path, "2024-05-01", range(1, 25))
    with pytest.warns(ok.OptikWarning, match="prices of Portugal"):
        assert hydro.read_prices(path).iloc[0] == 1
    with pytest.raises(ok.DataError, match="no market 'france'"):
        hydro.read_prices(path, "france")
    with pytest.raises(ok.DataError, match="both hold 2024-05-01"):
        hydro.read_prices([path, path], "spain")


def test_hourly_inflows_repeat_under_prices_by_the_quarter_hour(tmp_path):
    prices = hydro.read_prices(daily_file(tmp_path, "2025-11-03", range(1, 97)), "spain")
    with pytest.warns(ok.OptikWarning, match="2 rows, and are repeated to match 96 prices"):
        assert inflows(hourly(A=[1, 2]), prices).tolist() == [1, 1, 1, 1, 2, 2, 2, 2] * 12


def test_inflows_with_times_are_matched_by_time():
    times = pd.date_range("2024-05-01", periods=6, freq="h", tz="UTC")
    series, prices = pd.DataFrame({"A": range(6)}, times), pd.Series(1.0, times[2:4])
    assert inflows(series, prices.tz_convert("Europe/Madrid")).tolist() == [2, 3]
    with pytest.raises(ok.DataError, match="lacks hour 2024-05-01 03:00"):
        inflows(series.iloc[:3], prices)
    with pytest.warns(ok.OptikWarning, match="no zone"):
        assert inflows(series.tz_localize(None), prices.tz_convert("Europe/Madrid")).tolist() == [
            4,
            5,
        ]


def test_hours_numbered_from_another_start_are_refused():
    with pytest.raises(ok.DataError, match="start at hour 0 and the series at hour 1"):
        inflows(hourly(A=[1, 2]), pd.Series([5.0, 6.0]))


def test_the_command_takes_a_column_of_a_price_table(capsys, tmp_path):
    plants, series = week()
    price = series["price"].iloc[:12]
    pd.DataFrame({"north": price, "south": 2 * price}).to_csv(tmp_path / "prices.csv")
    words = "--prices", tmp_path / "prices.csv", "--market", "south", "--no-bound"
    code, answer = run_json(capsys, "hydro", *WEEK_FILES, *words)
    assert (code, answer["bound"]) == (0, None)
    expected = 2 * hydro.Cascade(plants, series.iloc[:12]).solve().objective
    assert answer["objective"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_schedule_in_market_time_is_saved(capsys, tmp_path, ending):
    path, out = daily_file(tmp_path, "2024-10-27", range(1, 26)), tmp_path / f"schedule.{ending}"
    words = "--prices", path, "--market", "pt", "--out", out, "--no-bound"
    _, answer = run_json(capsys, "hydro", *WEEK_FILES, *words)
    saved = pd.read_csv(out) if ending == "csv" else pd.read_excel(out)
    assert saved["hour"].nunique() == 25
    assert saved["revenue"].sum() == pytest.approx(answer["objective"])


def test_the_real_files_have_the_documented_hours():
    prices = hydro.read_prices(public_data("hydro"), "spain")
    assert (len(prices), (prices < 0).sum(), prices.min(), prices.max()) == (1007, 118, -1.5, 109.9)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["portugal", "spain"])
@pytest.mark.parametrize("days", [*(slice(7 * n, 7 * n + 7) for n in range(6)), slice(42)], ids=str)
def test_real_prices_are_solved_to_within_half_a_percent(capsys, market, days):
    files = sorted(public_data("hydro").glob("marginalpdbc*"))[days]
    code, answer = run_json(capsys, "hydro", *WEEK_FILES, "--market", market, "--prices", *files)
    assert (code, answer["status"]) == (0, "locally_optimal")
    assert 0 <= answer["gap"] < 0.005
    assert answer["gain"] > 0
