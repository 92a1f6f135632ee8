"""Each option on a river small enough to schedule by hand, and the simulator as a check."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations import hydro
from optik.formulations.hydro import algebra
from support.rivers import hourly, plain_plants, random_river

UPPER = {"downstream": "B", "tailwater_level": None}
NO_STORAGE = {"volume_min": 5.0, "volume_max": 5.0}


def solved(plants, series, **options):
    result = hydro.Cascade(plants, series, **options).solve()
    assert result.replay.breaches.empty
    assert result.objective <= result.bound <= result.objective + 1e-4 * abs(result.objective)
    return result


def column(result, name, plant="A"):
    return pytest.approx(result.schedule.loc[plant, name].tolist(), abs=1e-4)


def test_flow_and_spill_arrive_after_their_own_delays():
    delays = {"flow_delay": 1, "spill_delay": 2, "flow_before": 7, "spill_before": 3}
    plants = plain_plants(A=UPPER | NO_STORAGE | delays, B=NO_STORAGE)
    plants.loc["B", ["flow_max_at_head_min", "flow_max_at_head_max"]] = 200
    result = solved(plants, hourly(price=[10, 10, 10, 10], A=[130, 0, 0, 0], B=0))
    assert column(result, "flow", "B") == [7 + 3, 100 + 3, 30, 0]


def test_a_delay_may_outlast_the_horizon():
    plants = plain_plants(A=UPPER | {"flow_delay": 9, "spill_delay": 9, "flow_before": 4}, B={})
    assert solved(plants, hourly(price=[1, 2], A=10, B=0)).objective == pytest.approx(2 * (20 + 8))


def test_a_minimum_flow_is_turbined_even_at_a_negative_price():
    result = solved(plain_plants(A={"flow_min": 10}), hourly(price=[-5, 20], A=[80, 80]))
    assert column(result, "flow") == [10, 100]
    assert result.schedule["spill"].sum() == pytest.approx(50)


def test_without_a_final_volume_water_is_kept_unless_the_price_beats_its_value():
    plants = plain_plants(A={"volume_final": None, "water_value": 30 / 0.0036})
    result = solved(plants, hourly(price=[29, 31], A=0))
    assert column(result, "flow") == [0, 100]
    assert result.objective == pytest.approx(5 * 30 / 0.0036 + 100)


def test_a_pump_buys_low_and_draws_on_the_reservoir_below():
    pump = {"pump_max": 50, "pump_efficiency": 0.8}
    result = solved(plain_plants(A=UPPER | pump, B={}), hourly(price=[8, 20], A=0, B=0))
    assert column(result, "pump") == [50, 0]
    assert column(result, "volume", "B") == [5 - 0.18, 5]
    assert result.objective == pytest.approx(50 * 20 - 50 / 0.8 * 8)


def test_the_maximum_flow_follows_the_head():
    sloped = {"level_min": 50, "level_max": 150, "flow_max_at_head_min": 0, "volume_final": None}
    result = solved(plain_plants(A=sloped), hourly(price=[1], A=0))
    # flow = head / 2, where head = 100 - 10 * 0.0036 * flow.
    assert result.objective == pytest.approx(50 / 1.018)


@pytest.mark.parametrize(
    ("hours", "step"),
    [([1, 2], 0.25), ([0, 0.25], None), (["2024-01-01 00:00", "2024-01-01 00:15"], None)],
)
def test_steps_of_a_quarter_hour(hours, step):
    series = pd.DataFrame({"hour": hours, "price": [10, 20], "A": 40})
    result = solved(plain_plants(A={}), series, step=step)
    assert column(result, "volume") == [5.036, 5]
    assert result.objective == pytest.approx(0.25 * 80 * 20)


def test_prices_of_zero_earn_nothing():
    result = hydro.Cascade(plain_plants(A={}), hourly(price=[0, 0], A=1)).solve()
    assert (result.objective, result.gap, result.gain) == (0, None, None)
    assert result.bound == pytest.approx(0, abs=1e-4)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_on_any_tree_the_simulator_and_the_model_agree(seed):
    result = hydro.Cascade(**random_river(seed, plants=5, hours=6)).solve()
    assert result.status == "locally_optimal"
    assert result.replay.breaches.empty
    replayed = result.replay.schedule[result.schedule.columns]
    pd.testing.assert_frame_equal(result.schedule, replayed, atol=1e-3)


def test_the_simulator_rejects_a_wrong_formulation(monkeypatch):
    monkeypatch.setattr(algebra, "HM3_PER_HOUR", 0.0037)
    result = hydro.Cascade(**random_river(0, plants=2, hours=5)).solve()
    assert (result.status, result.verdict, result.objective) == ("inaccurate", "rejected", None)
    with pytest.raises(ok.NoSolutionError, match="simulator"):
        _ = result.schedule


def test_the_simulator_names_the_limits_that_a_plan_breaks():
    cascade = hydro.Cascade(plain_plants(A={}), hourly(price=[10, 20], A=50))
    replay = cascade.simulate(hourly(A=[0, 110]))
    assert replay.profit == pytest.approx(2200)
    assert replay.breaches.to_dict() == pytest.approx(
        {("volume_final", "A", 2): 0.036, ("flow_max", "A", 2): 10}
    )
    with pytest.raises(ok.DataError, match="no value for 'A' at hour 2"):
        cascade.simulate(hourly(A=[0]))
