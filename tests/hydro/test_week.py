"""The seven-plant week, against figures from a separate implementation."""

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations import hydro
from optik.formulations.samples import sample
from support import run_json
from support.rivers import WEEK_FILES, week

BEST = 3_169_822.07


@pytest.fixture(scope="module")
def result():
    return hydro.Cascade(*week()).solve("slp")


@pytest.fixture
def day():
    plants, series = week()
    return hydro.Cascade(plants, series.iloc[:24])


def test_slp_reaches_the_best_known_profit(result):
    assert (result.status, result.verdict) == ("locally_optimal", "stationarity")
    assert result.objective == pytest.approx(BEST, rel=1e-6)
    assert result.replay.profit == pytest.approx(BEST, rel=1e-6)
    assert result.replay.breaches.empty


def test_ipopt_reaches_it_from_tables_without_an_index():
    pytest.importorskip("casadi")
    found = hydro.Cascade(sample("hydro-plants.csv"), sample("hydro-series.csv")).solve()
    assert found.solver == "ipopt"
    assert found.objective == pytest.approx(BEST, rel=1e-6)


def test_the_fixed_head_lp_promises_more_than_it_earns():
    solution = hydro.Cascade(*week()).fixed_head_model().solve("highs")
    assert solution.objective == pytest.approx(3_195_739.45, rel=1e-8)


def test_the_command_reports_the_bound_and_the_true_gain(capsys):
    code, answer = run_json(capsys, "hydro", *WEEK_FILES)
    assert code == 0
    assert answer["objective"] == pytest.approx(BEST, rel=1e-6)
    assert answer["fixed_head_value"] == pytest.approx(3_158_524.02, rel=1e-4)
    assert answer["gain"] == pytest.approx(0.0036, abs=1e-4)
    assert BEST < answer["bound"] <= 3_171_729.24
    assert answer["gap"] == pytest.approx(answer["bound"] / BEST - 1, abs=1e-6)


def test_the_schedule_is_labelled_and_matches_the_simulator(result):
    schedule = result.schedule
    assert schedule.index.names == ["plant", "hour"]
    assert schedule.columns.tolist() == ["flow", "spill", "volume", "head", "power", "revenue"]
    assert schedule["revenue"].sum() == pytest.approx(BEST, rel=1e-6)
    pd.testing.assert_frame_equal(schedule, result.replay.schedule[schedule.columns], atol=1e-4)


def test_printing_does_not_wait_for_the_bound(day):
    found = day.solve()
    assert "Gain from the head effect" in repr(found)
    assert "Upper bound" not in repr(found)
    assert f"{found.bound:.10g}" in repr(found)


def test_water_values_are_the_slope_of_the_profit(day):
    before, inflow = day.solve(), day.model["inflow"].value
    inflow.loc[7, "R2"] += 0.5
    day.model["inflow"].value = inflow
    slope = (day.solve().objective - before.objective) / (0.5 * 0.0036)
    assert before.water_values.loc[7, "R2"] == pytest.approx(slope, rel=1e-3)


def test_a_result_is_a_snapshot_with_its_lazy_parts(day):
    first, second = day.solve(), day.solve()
    expected = first.bound, first.fixed_head_value
    day.model["price"].value = 2 * day.model["price"].value
    day.model.require("idle", day.model["flow"].sel(plant="R1") <= 0)
    assert (second.bound, second.fixed_head_value) == pytest.approx(expected)
    pd.testing.assert_frame_equal(second.schedule, first.schedule, atol=1e-3)


@pytest.mark.slow
def test_price_scenarios_run_through_sweep(day):
    price = day.model["price"].value
    reverse = pd.Series(price.to_numpy()[::-1], price.index)
    table = ok.sweep(day.model, pd.DataFrame({"price": [price, 3 * price, reverse]}), workers=1)
    plants, series = week()
    alone = hydro.Cascade(plants, series, prices=reverse).solve().objective
    assert table["objective"].tolist() == pytest.approx(
        [*(day.solve().objective * np.array([1, 3])), alone], rel=1e-6
    )


def test_the_plot_shows_both_schedules(day):
    found = day.solve()
    volumes = found.plot().axes[2]
    lines = {line.get_label(): line.get_ydata()[1:] for line in volumes.get_lines()}
    assert volumes.get_ylabel() == "R1"
    assert lines["with the head effect"] == pytest.approx(found.schedule["volume"]["R1"].to_numpy())
    assert lines["fixed heads"] == pytest.approx(
        found.fixed_head.schedule["volume"]["R1"].to_numpy()
    )
    assert len(found.plot("water values").axes[0].get_lines()) == 7


def test_an_unreachable_final_volume_is_explained():
    plants, series = week()
    plants.loc["R3", "volume_final"] = 100
    found = hydro.Cascade(plants, series.iloc[:24]).solve()
    assert (found.status, found.verdict) == ("infeasible", "infeasibility")
    assert "volume_final[R3]" in found.solution.conflict.members
    nearest = 80 + 0.0036 * series["R3"].iloc[:24].sum()
    assert f"100 hm3 by the end of hour 24: the nearest is {nearest:.6g}" in repr(found)
    assert "R1" not in repr(found)
    with pytest.raises(ok.NoSolutionError, match="R3"):
        _ = found.bound
