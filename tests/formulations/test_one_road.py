"""Every formulation has one shape, and none is believed when the compiler is at fault."""

import ast
import inspect
import pkgutil
from contextlib import suppress
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import optik as ok
import optik.formulations
from optik.extend import Formulation
from optik.formulations import (
    classification,
    control,
    dea,
    decisions,
    flow,
    hydro,
    options,
    pensions,
    portfolio,
    regression,
    truss,
)
from optik.formulations.samples import sample
from support import ROOT
from support.faults import FAULTS, faulty_compiler
from support.rivers import hourly, plain_plants

pytestmark = pytest.mark.filterwarnings("ignore::optik.OptikWarning")

PACKAGES = {own.name for own in pkgutil.iter_modules(optik.formulations.__path__)}
SUBJECTS = sorted(PACKAGES - {"common", "demo", "samples"})
ROOMS = {"data", "algebra", "problem", "result", "plots"}

MEAN, RISK = pd.Series({"a": 0.04, "b": 0.1, "c": 0.07}), np.diag([0.01, 0.04, 0.02])
RETURNS = pd.DataFrame({"ice": [0.03, -0.01, 0.0], "soup": [-0.05, 0.07, -0.01]})
PAYOFFS = pd.DataFrame({"cash": [1, 1], "share": [5, 20]}, ["down", "up"])
PUT = {"spot": 36, "strike": 40, "rate": 0.06, "volatility": 0.2, "maturity": 1, "dates": 2}
SENSING = {"measurement": 1, "process_noise": 0.5, "measurement_noise": 1, "initial_covariance": 1}


def regulator():
    return control.Regulator(0.9, 1, 1, 2, initial_state=10, periods=4)


def roads(cost):
    rows = [("home", "work", 10, 1, 100), ("home", "by", 4, 1, 200), ("by", "work", 8, 1, 200)]
    arcs = pd.DataFrame(rows, columns=["from", "to", "cost", "b", "capacity"]).assign(power=2)
    trips = pd.DataFrame({"origin": ["home"], "destination": ["work"], "demand": [150]})
    return flow.Multicommodity(arcs, trips, cost=cost)


def frame(e2):
    rows = [("A", -400, 0, "pin"), ("B", -400, -400, "pin"), ("C", 0, 0, None)]
    joints = pd.DataFrame(rows, columns=["joint", "x", "y", "support"])
    bars = pd.DataFrame({"from": ["A", "B"], "to": ["C", "C"], "area": 4, "e1": 2e6, "e2": e2})
    return truss.Truss(joints, bars, pd.DataFrame({"fx": [4000], "fy": [2000]}, ["C"]))


def machine():
    rows = [
        ("new", "run", "worn", 1, 1),
        ("worn", "run", "worn", 1, 4),
        ("worn", "swap", "new", 1, 3),
    ]
    table = pd.DataFrame(rows, columns=["state", "action", "next_state", "probability", "cost"])
    return decisions.MarkovDecisions(table, discount=0.5)


def fund():
    year = pd.DataFrame({"probability": 0.5, "stock": [1.3, 0.9], "bond": 1.0})
    tree = pensions.ScenarioTree.branching(year, stages=2)
    return pensions.AssetLiability(tree, ["stock", "bond"], wealth=100, target=95, penalty=4)


def with_options():
    market = pd.DataFrame({"spot": 100, "log_mean": 0.08, "volatility": 0.2}, ["A"])
    terms = pd.DataFrame({"kind": ["stock", "put"], "strike": [None, 100]}, ["A", "put"])
    moments = portfolio.option_moments(terms, market, rate=0.03)
    return portfolio.OptionPortfolio(moments, max_option_total=0.02)


def states(**form):
    table = sample("dea-brazil-states.csv", "state")
    return dea.Efficiency(table, ["consumption"], ["gdp", "hdi"], **form)


CASES = {
    "discretisation": lambda: classification.Discretisation([1, 2, 3, 7, 8, 9], list("aababb")),
    "regulator": regulator,
    "kalman": lambda: control.Kalman(pd.Series([1.0, 3.0, 2.0]), 0.9, **SENSING, initial_state=0),
    "lqg": lambda: control.LQG(regulator(), **SENSING),
    "dea": states,
    "dea by output": lambda: states(returns="ccr", orientation="output"),
    "buffer stock": lambda: decisions.BufferStock({1: 0.5, 3: 0.5}, max_stock=1, periods=2),
    "hedge": lambda: decisions.CallHedge(
        decisions.BinomialWalk(10, up=2, probability=0.5),
        periods=2,
        max_stock=1,
        units=1,
        strike=10,
        premium=1,
    ),
    "inventory": lambda: decisions.Inventory(
        {1: 0.5, 3: 0.5}, periods=2, setup_cost=2, holding_cost=1, backlog_cost=9
    ),
    "lot sizing": lambda: decisions.LotSizing([10, 10, 40], setup_cost=30, holding_cost=1),
    "markov": machine,
    "shortest path": lambda: decisions.ShortestPath(
        pd.DataFrame({"from": [*"aab"], "to": [*"bcc"], "cost": [1, 4, 2]}), "a"
    ),
    "roads": lambda: roads("bpr"),
    "linear flow": lambda: roads("linear"),
    "reservoir": lambda: hydro.Cascade(plain_plants(A={}), hourly(price=[10, 40, 20], A=50)),
    "claim": lambda: options.Claim(
        options.Market(PAYOFFS, {"cash": 1, "share": 10}), {"down": 0, "up": 9}
    ),
    "arbitrage": lambda: options.Market(PAYOFFS, {"cash": 1, "share": 4}),
    "lattice": lambda: options.Lattice("call", spot=10, strike=11, up=2),
    "option": lambda: options.Option("put", **PUT),
    "fund": fund,
    "liabilities": lambda: pensions.Liabilities(
        {"age": 98, "pension": 100}, pensions.Scheme({98: 0.5, 99: 0.5, 100: 1}), discount=0.8
    ),
    "markowitz": lambda: portfolio.Markowitz(MEAN, RISK, max_weight=0.6),
    "cardinality": lambda: portfolio.Markowitz(MEAN, RISK, max_assets=2, min_weight=0.1),
    "cvar": lambda: portfolio.ConditionalValueAtRisk(RETURNS, level=0.5),
    "deviation": lambda: portfolio.MeanAbsoluteDeviation(RETURNS),
    "sharpe's lp": lambda: portfolio.SharpeLinear([0.05, 0.1], [0.5, 1.5], 0.2, concentration=1.5),
    "options held": with_options,
    "regression": lambda: regression.Regression(
        {"x": [0, 1, 2, 3], "y": [1.1, 2.9, 4.9, 7.1]},
        "y",
        lambda x, a, b: a + b * x,
        start={"a": 0, "b": 1},
    ),
    "linear truss": lambda: frame(0.0),
    "truss": lambda: frame(-2.5e8),
}
QUICK = ("coefficients scaled", "signs flipped", "rows dropped")


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_subject_has_the_rooms_that_all_have(subject):
    package = import_module(f"optik.formulations.{subject}")
    rooms = {own.name for own in pkgutil.iter_modules(package.__path__)}
    assert rooms - {"command", "methods"} == ROOMS


def test_whatever_is_solved_is_a_formulation_and_has_a_case_here():
    packages = [import_module(f"optik.formulations.{subject}") for subject in SUBJECTS]
    public = [getattr(package, name) for package in packages for name in package.__all__]
    solved = {own for own in public if inspect.isclass(own) and hasattr(own, "solve")}
    assert all(issubclass(own, Formulation) for own in solved)
    assert solved == {type(build()) for build in CASES.values()}


def test_no_formulation_or_backend_makes_a_verdict_or_reaches_into_the_core():
    private = {"_instance", "_statement", "_node", "_axes", "_owner", "_judgement", "_findings"}
    private |= {"_driver", "_opinions", "_judged", "_parametric"}
    found = []
    for path in (p for top in ("formulations", "backends") for p in (ROOT / top).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = node.func if isinstance(node, ast.Call) else None
            name = getattr(called, "id", None) or getattr(called, "attr", None)
            foreign = isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"
            if name in ("Certificate", "Ruling", "Solution") or (foreign and node.attr in private):
                found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []


def attempts(case):
    """Each way to an answer, by name: every method of its own, and the model by two solvers."""
    build = CASES[case]
    ways = {
        solver: lambda solver=solver: build().solve(solver, time_limit=20)
        for solver in ("auto", "reference", *build()._methods)
    }
    if case in ("markowitz", "cardinality"):
        ways["sharpe"] = lambda: build().solve(max_sharpe=True)
        ways["frontier"] = lambda: build().frontier().at(risk_tolerance=0.1)
    return ways


def check_against_faults(case, faults):
    believed = 0
    for way, attempt in attempts(case).items():
        try:
            sound = attempt()
        except ok.UnsupportedError:
            continue
        believed += sound.has_values
        for fault in faults if sound.status in ("optimal", "locally_optimal") else ():
            with faulty_compiler(fault), suppress(ok.OptikError):
                result = attempt()
                assert result.status not in ("infeasible", "unbounded"), (way, fault)
                if result.status == "optimal":
                    expected = pytest.approx(sound.objective, rel=1e-6, abs=1e-9)
                    assert result.objective == expected, (way, fault)
    assert believed


@pytest.mark.parametrize("case", ["dea", "roads", "markowitz", "lot sizing"])
def test_a_fault_in_the_compiler_gives_no_wrong_optimum(case):
    check_against_faults(case, QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_no_fault_in_the_compiler_gives_a_wrong_optimum_by_any_method(case):
    check_against_faults(case, FAULTS)
