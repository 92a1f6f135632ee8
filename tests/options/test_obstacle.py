"""The obstacle LP, the tridiagonal sweep, and the cross-check that joins every method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations.options import Option
from optik.formulations.options.methods import brennan_schwartz, kernels, simulation
from support.option_prices import AT_THE_MONEY, PUTS, by_quadrature

SPECIFIED = {"grid": np.linspace(0, 160, 81), "steps": 20}
SMALL = {"grid": 16, "steps": 6}


@pytest.mark.parametrize("solver", ["highs", "clarabel", "interior-point", "sweep"])
def test_the_worked_grid(solver):
    verified = PUTS["obstacle_lp"]["verified"]
    result = Option("put", **AT_THE_MONEY, **SPECIFIED).solve(solver)
    assert (result.status, result.verdict) == ("optimal", "optimality")
    assert result.price == pytest.approx(verified["price_lp"], abs=1e-6)
    assert 0.05 < result.error < 0.08  # It is that far from 1.9904.
    assert result.solution["value"].size == verified["variables"]
    assert result.solution.objective == pytest.approx(verified["lp_objective"], rel=1e-6)


@settings(max_examples=20)
@given(
    st.sampled_from(["put", "call"]),
    st.sampled_from([None, 1, 3]),
    st.sampled_from([-0.02, 0, 0.3]),
    st.sampled_from([-0.08, 0, 0.1]),
    st.sampled_from([0.02, 0.3, 1.5]),
)
def test_the_lp_and_the_sweep_give_one_answer(kind, dates, rate, dividend, volatility):
    terms = {**AT_THE_MONEY, "rate": rate, "dividend": dividend, "volatility": volatility}
    option = Option(kind, **terms, dates=dates, **SMALL)
    assert option.solve("dual-simplex").price == pytest.approx(option.solve("sweep").price, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["put", "call"])
def test_a_fine_grid_nears_the_exact_price_and_thresholds(kind):
    terms = {**AT_THE_MONEY, "dividend": 0.06, "dates": 5}
    result = Option(kind, **terms, grid=800, steps=2000).solve("sweep")
    price, regions = by_quadrature(kind, **terms)
    assert result.price == pytest.approx(price, abs=1e-3)
    assert result.thresholds.to_numpy()[:-1] == pytest.approx(
        regions[1:, int(kind == "put")], rel=5e-3
    )


def test_a_rule_on_the_model_is_honoured_and_the_methods_stand_aside():
    option = Option("put", **AT_THE_MONEY, **SMALL)
    option.model.require("rebate", option.model["value"] >= 3)
    result = option.solve()
    assert result.price >= 3 - 1e-7
    assert result.error is None
    assert option.crosscheck().agree
    option.model.require("few", option.model.variable("paid", binary=True) >= 0.5)
    assert option.solve().price == pytest.approx(result.price)
    with pytest.raises(ok.UnsupportedError, match="changes to the model"):
        option.solve("tree")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("put", {}),
        ("put", {"dates": 5, "spot": 20}),
        ("put", {"dates": 1}),
        ("put", {"dates": 4, "rate": -0.01, "dividend": -0.06}),
        # HiGHS's presolve overflows on this grid.
        (
            "call",
            {
                "spot": 50.22389858006044,
                "rate": 0.5,
                "volatility": 0.5,
                "maturity": 0.003,
                "dates": 12,
            },
        ),
        ("call", {"dates": 40, "dividend": 0.1}),
    ],
)
def test_the_cross_check_agrees(kind, change):
    check = Option(kind, **{**AT_THE_MONEY, **change}).crosscheck()
    assert check.agree, check
    assert {("Grid", "sweep"), ("Price", "tree"), ("Price", "simulation")} < {*check.table.index}


@pytest.mark.parametrize("factor", [0.9999, 1.0001])
def test_a_wrong_sweep_is_rejected(monkeypatch, factor):
    exact = brennan_schwartz.obstacle_values
    monkeypatch.setattr(brennan_schwartz, "obstacle_values", lambda *given: factor * exact(*given))
    assert Option("put", **AT_THE_MONEY, dates=3, **SMALL).solve("sweep").status == "inaccurate"


@pytest.mark.slow
def test_the_cross_check_catches_a_wrong_sweep(monkeypatch):
    solve = kernels.projected_solve
    monkeypatch.setattr(brennan_schwartz, "projected_solve", lambda *rows: 1.0001 * solve(*rows))
    assert not Option("put", **AT_THE_MONEY, dates=3, **SMALL).crosscheck().agree


def test_the_cross_check_catches_a_rule_that_does_not_earn_the_price(monkeypatch):
    monkeypatch.setitem(simulation.RULES, "simulation", lambda _: None)
    assert not Option("put", **AT_THE_MONEY, dates=6, **SMALL).crosscheck().agree
