"""Bad tables are refused by plant and hour."""

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations import hydro
from optik.formulations.hydro.data.files import read_series
from optik.formulations.hydro.data.horizon import step_of
from support import run_command
from support.rivers import WEEK_FILES, hourly, plain_plants, week


@pytest.mark.parametrize(
    ("plant", "column", "value", "message"),
    [
        ("R7", "downstream", "R4", "cycle: R4 -> R5 -> R7 -> R4"),
        ("R3", "downstream", "R3", "cycle: R3 -> R3"),
        ("R2", "downstream", "R44", "'R2' flows into 'R44'.*Did you mean 'R4'"),
        ("R2", "volume_min", 21, "'R2' has volume_min 21 above volume_max 20"),
        ("R2", "volume_initial", 7, "'R2' has volume_min 8 above volume_initial 7"),
        ("R2", "volume_final", 25, "'R2' has volume_final 25 above volume_max 20"),
        ("R5", "level_max", 40, "'R5' has level_min 44 above level_max 40"),
        ("R5", "head_max", 30.5, "'R5' has head_min equal to head_max"),
        ("R3", "flow_min", 18, "'R3' has flow_min 18 above its maximum flow 17"),
        ("R1", "flow_delay", -1, "'R1' has flow_delay -1"),
        ("R1", "spill_delay", 1.5, "'R1' has spill_delay 1.5 h, which is not a whole number"),
        ("R6", "pump_max", 10, "'R6' has a pump, so it needs a pump_efficiency"),
        ("R7", "tailwater_level", np.nan, "'R7' has neither a downstream plant nor"),
        ("R4", "head_min", np.nan, "no value for 'head_min' at plant 'R4'"),
    ],
)
def test_a_bad_plant_is_named(plant, column, value, message):
    plants, series = week()
    plants.loc[plant, column] = value
    with pytest.raises(ok.DataError, match=message):
        hydro.Cascade(plants, series)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda series: series.drop(columns="R4"), "no inflow column for plant 'R4'"),
        (lambda series: series.drop(columns="price"), "no column 'price'"),
        (lambda series: series.drop(index=[40, 41]), "lacks hour 40: it goes from 39 to 42"),
        (lambda series: series.loc[[1, 2, 4]], "lacks hour 3"),
        (lambda series: series.rename(index={9: 8}), "repeats hour 8"),
        (lambda series: series.rename(index={9: "nine"}), "has hour 'nine'"),
        (lambda series: series.assign(R6=series["R6"].drop(index=5)), "'R6' at hour 5"),
        (lambda series: series.iloc[:0], "one row for each hour"),
    ],
)
def test_a_bad_series_names_the_plant_or_the_hour(spoil, message):
    plants, series = week()
    with pytest.raises(ok.DataError, match=message):
        hydro.Cascade(plants, spoil(series))


def test_a_misspelt_option_is_not_dropped_in_silence():
    plants, series = week()
    with pytest.warns(ok.OptikWarning, match="'flow_dealy' is not used. Did you mean 'flow_delay'"):
        hydro.Cascade(plants.assign(flow_dealy=2), series)


def test_numbered_plants_and_shuffled_hours_mean_the_same():
    plants = plain_plants(A={"downstream": 2.0, "tailwater_level": None}, B={}).set_axis([1, 2])
    series = hourly(price=[1, 5, 3]).assign(**{"2": 0, "1": 10}).iloc[[2, 0, 1]]
    result = hydro.Cascade(plants, series).solve()
    assert result.schedule.loc[2, "flow"].to_dict() == pytest.approx({1: 0, 2: 30, 3: 0})


def test_the_command_gives_one_message_for_bad_input(capsys, tmp_path):
    path = tmp_path / "series.csv"
    pd.read_csv(WEEK_FILES[1]).drop(columns="R4").to_csv(path, index=False)
    code, output, errors = run_command(capsys, "hydro", WEEK_FILES[0], path)
    assert (code, output) == (2, "")
    assert "no inflow column for plant 'R4'" in errors


@pytest.mark.parametrize(
    "hours", [["00:00", "01:00", "02:00"], ["45000", "45000.041666667", "45000.083333333"]]
)
def test_clock_times_and_a_spreadsheets_day_numbers_are_an_hour_apart(tmp_path, hours):
    path = tmp_path / "series.csv"
    path.write_text("hour,price\n" + "".join(f"{hour},30\n" for hour in hours))
    assert step_of(read_series(path, None, ["price"]).index, None, "series") == pytest.approx(1)
