"""The Monte Carlo methods, against exact Bermudan prices."""

import math

import numpy as np
import pytest

import optik as ok
from optik.formulations.options import Option
from optik.formulations.options.data.contract import UnitPut
from optik.formulations.options.methods.kernels import stopped_paths
from optik.formulations.options.methods.simulation import (
    Sampling,
    Simulation,
    last_threshold_iterates,
    tree_rule,
)
from support.option_prices import AT_THE_MONEY, CONTRACTS, PRINTED, PUTS, by_quadrature

SEARCHES = ["two-sweep", "ibanez-zapatero", "grant-vora-weeks"]
FEW = {"paths": 4000, "pricing_paths": 4000}


def assert_near_the_exact_prices(method, dates, **options):
    exact = PUTS[f"bermudan_{dates}_dates"]["verified"]["quadrature"]
    for seed, (terms, price) in enumerate(zip(CONTRACTS, exact, strict=True)):
        result = Option("put", **terms, dates=dates).solve(
            method, options={"seed": seed, **options}
        )
        assert (result.status, result.verdict) == ("feasible", "unverified")
        assert abs(result.price - price) <= 4 * result.standard_error + 0.002


@pytest.mark.parametrize("method", ["simulation", *SEARCHES])
def test_the_twelve_puts_on_five_dates(method):
    assert_near_the_exact_prices(method, 5, paths=4000, resolution=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("control_variate", [True, False])
@pytest.mark.parametrize("method", SEARCHES[:2])
def test_the_twelve_puts_on_twenty_five_dates(method, control_variate):
    assert_near_the_exact_prices(method, 25, control_variate=control_variate)


@pytest.mark.parametrize("name", ["gvw5", "gvw25", "miz5", "miz25"])
def test_the_printed_prices_have_the_printed_errors(name):
    printed = PUTS[f"bermudan_{name[3:]}_dates"]["printed"][name[:3]]
    misses = printed - PRINTED["american"]
    measures = 100 * np.mean(np.abs(misses) / PRINTED["american"]), 100 * np.mean(misses**2) ** 0.5
    assert measures == pytest.approx(PUTS["error_measures"]["verified"][name], abs=1e-4)


def test_newtons_method_for_the_last_threshold():
    life, verified = 0.11666, PUTS["last_threshold_newton"]["verified"]
    put = UnitPut(1.0, 0.0488 * life, 0.0, 0.2 * math.sqrt(life), 1)
    iterates = 40 * np.array([*last_threshold_iterates(put, 1.0)])
    assert iterates[:6] == pytest.approx(verified["iterates"], abs=1e-6)
    assert iterates[-1] == pytest.approx(verified["threshold"], abs=1e-7)


def test_a_path_that_never_stops_counts_as_nothing():
    """Each path is made to fall, with next to no noise, to its price at its period."""
    case, total = PUTS["three_paths"], 0.0
    for stop in case["inputs"]["stops"]:
        period, price = (6, 60) if stop is None else (stop["period"], stop["S"])
        drift = math.log(price / 50) / period
        upper = np.where(np.arange(1, 7) >= period, 0.0, -np.inf)
        law, lower = (0.05, 0.05 - drift, 1e-12), np.full(6, -np.inf)
        total += stopped_paths(np.random.default_rng(0), 1, 0.0, law, lower, upper, False)[0]
    assert 50 * total / 3 == pytest.approx(case["verified"]["price"], abs=1e-6)


@pytest.mark.parametrize("method", SEARCHES)
def test_simulated_thresholds_lie_near_the_exact_ones(method):
    result = Option("put", **AT_THE_MONEY, dates=5).solve(method, options={"paths": 20_000})
    exact = PUTS["threshold_curve"]["verified"]["B_5"]
    assert result.thresholds.to_numpy()[1:] == pytest.approx(exact[1:], abs=0.15)


@pytest.mark.parametrize("control_variate", [True, False])
def test_the_standard_error_is_the_spread_between_seeds(control_variate):
    option = Option("put", **AT_THE_MONEY, dates=2)
    options = {**FEW, "control_variate": control_variate}
    results = [option.solve("two-sweep", options={**options, "seed": n}) for n in range(200)]
    spread = np.std([own.price for own in results], ddof=1)
    assert np.mean([own.standard_error for own in results]) == pytest.approx(spread, rel=0.2)
    assert option.solve("two-sweep", options={**options, "seed": 7}).price == results[7].price


def test_a_call_with_dividends():
    terms = {**AT_THE_MONEY, "dividend": 0.12, "dates": 6}
    result = Option("call", **terms).solve("two-sweep", options={"paths": 20_000})
    assert abs(result.price - by_quadrature("call", **terms)[0]) < result.error < 0.01
    assert (result.thresholds.iloc[1:] >= 40).all()


def test_a_search_that_runs_out_of_time_has_no_price():
    result = Option("put", **AT_THE_MONEY, dates=25).solve("grant-vora-weeks", time_limit=0.01)
    assert result.status == "failed"
    with pytest.raises(ok.NoSolutionError, match="time"):
        _ = result.price


@pytest.mark.parametrize(
    "options", [{"paths": 1}, {"seed": -1}, {"resolution": 0}, {"control_variate": "no"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ok.DataError, match=next(iter(options))):
        Option("put", **AT_THE_MONEY, dates=2).solve("two-sweep", options=options)


@pytest.mark.parametrize("control_variate", [True, False])
def test_the_paths_measure_the_slope_of_holding_on(control_variate):
    terms = {**AT_THE_MONEY, "dividend": 0.02, "dates": 5}
    sampling = Sampling(pricing_paths=400_000, control_variate=control_variate)
    paths = Simulation(Option("put", **terms)._contract.put, sampling, lambda: False)
    tree_rule(paths)
    low, high = (by_quadrature("put", **{**terms, "spot": spot})[0] for spot in (39.9, 40.1))
    assert paths.price().slope == pytest.approx((high - low) / 0.2, abs=2e-3)
