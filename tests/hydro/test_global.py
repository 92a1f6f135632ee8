"""The bound and dynamic programming, against SCIP's global search."""

import numpy as np
import pytest

import optik as ok
from optik.compiling import compiler
from optik.formulations import hydro
from optik.formulations.hydro.methods import bound, dynamic_programming, stretches
from support.rivers import random_river, week


def seeds(count, quick):
    return [pytest.param(n, marks=[pytest.mark.slow] * (n >= quick)) for n in range(count)]


@pytest.mark.parametrize("seed", seeds(50, quick=3))
def test_the_bound_is_never_below_the_global_optimum(seed):
    result = hydro.Cascade(**random_river(seed)).solve("scip")
    assert result.status == "optimal"
    assert result.replay.breaches.empty
    assert result.objective <= result.bound
    assert result.fixed_head_value <= result.objective + 1e-6 * abs(result.objective)


@pytest.mark.parametrize("iterations", [1, 5])
def test_the_bound_holds_when_the_cone_solver_stops_early(monkeypatch, iterations):
    cascade = hydro.Cascade(**random_river(3, plants=3, hours=5))
    converged = cascade.solve().bound
    monkeypatch.setattr(bound, "ATTEMPTS", [{"max_iter": iterations}])
    assert cascade.solve().bound > converged


@pytest.mark.parametrize("seed", seeds(20, quick=0))
def test_a_horizon_cut_into_stretches_is_still_bounded(monkeypatch, seed):
    cascade = hydro.Cascade(**random_river(seed, plants=3, hours=24))
    whole, cut = cascade.solve(), cascade.solve()
    least = whole.bound
    monkeypatch.setattr(stretches, "MOST_PLANT_HOURS", 24)
    assert stretches.cuts(cascade._river, cascade.model) == [8, 16]
    assert least * (1 - 1e-5) <= cut.bound <= 1.2 * least


def test_stretches_lose_nothing_where_the_problem_is_an_lp(monkeypatch):
    river = random_river(4, plants=3, hours=24)
    river["plants"] = river["plants"].assign(level_min=lambda plants: plants["level_max"])
    monkeypatch.setattr(stretches, "MOST_PLANT_HOURS", 24)
    assert 0 <= hydro.Cascade(**river).solve().gap < 1e-5


@pytest.mark.slow
def test_delays_leave_the_bound_tight():
    plants, series = week()
    plants = plants.assign(flow_delay=1, spill_delay=2, flow_before=[200, 200, 6, 250, 250, 45, 0])
    assert 0 <= hydro.Cascade(plants, series.iloc[:48]).solve().gap < 0.005


def test_a_convex_rule_tightens_the_bound_and_a_nonconvex_one_is_left_out():
    plants, series = week()
    cascade = hydro.Cascade(plants, series.iloc[:12])
    free, flow = cascade.solve(), cascade.model["flow"].sel(plant="R2")
    cascade.model.require("gentle", flow <= 100)
    limited = cascade.solve()
    assert limited.objective <= limited.bound < 0.99 * free.objective
    assert limited.fixed_head.schedule.loc["R2", "flow"].max() == pytest.approx(100)
    cascade.model.remove("gentle")
    cascade.model.require("capped", flow * cascade.model["volume"].sel(plant="R2") <= 3000)
    assert cascade.solve().bound == pytest.approx(free.bound, rel=1e-5)


@pytest.mark.parametrize("fault", ["convexity", "sign"])
def test_a_faulty_compiler_gives_no_false_bound(monkeypatch, fault):
    """The rule is not convex, so the bound must do without it or be absent."""
    cascade = hydro.Cascade(**random_river(1, plants=2, hours=4))
    free, flow, convexity = cascade.solve().bound, cascade.model["flow"], compiler.with_convexity
    cascade.model.require("capped", flow * cascade.model["volume"] <= 1e9)
    result = cascade.solve()

    def faulty(problem, memo):
        if fault == "convexity":
            return convexity(problem, memo).changed(convex=True)
        signs = np.where(problem.defined, -1.0, 1.0)
        return convexity(problem.changed(matrix=(problem.matrix * signs).tocsr()), memo)

    monkeypatch.setattr(compiler, "with_convexity", faulty)
    if fault == "convexity":
        assert result.bound == pytest.approx(free)
    else:
        with pytest.warns(ok.OptikWarning, match="No bound"):
            assert result.bound is None


def test_another_objective_has_no_bound():
    cascade = hydro.Cascade(**random_river(1))
    cascade.model.minimize(cascade.model["spill"].sum())
    result = cascade.solve()
    assert (result.status, result.bound, result.fixed_head_value) == ("optimal", None, None)


def test_a_global_search_has_water_values_too():
    cascade = hydro.Cascade(**random_river(2, plants=1, hours=4))
    searched, local = cascade.solve("scip"), cascade.solve("slp")
    assert searched.objective == pytest.approx(local.objective, rel=1e-6)
    assert searched.water_values.to_numpy() == pytest.approx(
        local.water_values.to_numpy(), rel=1e-4
    )


@pytest.mark.parametrize("seed", seeds(30, quick=1))
def test_dynamic_programming_finds_the_global_optimum(seed):
    cascade = hydro.Cascade(**random_river(seed, plants=1, hours=8))
    best = cascade.solve("scip").objective
    found = dynamic_programming.Reservoir(cascade._river, cascade.model).search(lambda: False)
    unpolished = cascade.simulate(found["flow"], found["spill"], found["pump"])
    assert unpolished.breaches.empty
    assert unpolished.profit == pytest.approx(best, rel=1e-4)
    result = cascade.solve("dynamic-programming")
    assert result.solver == "dynamic-programming"
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
def test_one_reservoir_is_cross_checked_by_dynamic_programming_too():
    compared = hydro.Cascade(**random_river(2, plants=1, hours=4)).crosscheck()
    assert compared.agree
    assert {"scip", "slp", "dynamic-programming"} <= set(compared.table.index)


def test_dynamic_programming_refuses_a_cascade():
    with pytest.raises(ok.UnsupportedError, match="one reservoir, and this river has 7"):
        hydro.Cascade(*week()).solve("dynamic-programming")
