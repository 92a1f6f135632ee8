"""Overloads, mechanisms, saddles and bad tables are reported as what they are."""

import math

import numpy as np
import pandas as pd
import pytest

import optik as ok
from optik.formulations.truss import Truss, synthetic_girder
from optik.formulations.truss.problem import outcomes
from support.solvers import require_solver
from support.trusses import MATERIAL, WORKED, fan, fan_tables

# Bar BC carries sqrt(2) P, and its peak force is area e1^2 / (4 |e2|).
LIMIT = 16000 / math.sqrt(2)


@pytest.mark.parametrize(
    "solver",
    [
        *("auto", "descent", "descent:sr1", "ipopt", "grg", "slp", "projected-gradient"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("scip", "pyomo", "frank-wolfe")),
    ],
)
def test_an_overload_names_the_bar_and_the_share(solver):
    require_solver(solver)
    found = fan(12000).solve(solver)
    assert (found.status, found.outcome, found.objective) == ("unbounded", "overload", None)
    assert found.critical_bars == ["BC"]
    assert found.capacity == pytest.approx(LIMIT / 12000, rel=1e-9)
    with pytest.raises(ok.NoSolutionError, match=r"94\.2809% of this load.* bar 'BC'"):
        _ = found.displacements


@pytest.mark.parametrize("factor", [1 + 1e-7, 1e9])
def test_the_slightest_and_the_grossest_overload(factor):
    found = fan(LIMIT * factor).solve()
    assert found.capacity == pytest.approx(1 / factor, rel=1e-9, abs=0)
    assert "100%" not in found.message
    assert fan(LIMIT * (1 - 1e-7)).solve().outcome == "equilibrium"


def test_a_near_balance_under_a_slight_overload_is_rejected():
    """Bar BC is just short of its peak strain, 0.004, and carries all but 1e-7 of its load."""
    stretch = 1.6 * (1 - math.sqrt(1 - LIMIT / 16000))
    u = np.array([stretch, 3.2 * (1 - 1e-4) - stretch])
    found = outcomes.checked(fan(LIMIT * (1 + 1e-7))._structure, u, "any")
    assert found.certificate.residuals["equilibrium"] < 1e-6
    assert (found.status, found.outcome) == ("inaccurate", "stall")
    assert outcomes.checked(fan(LIMIT * (1 - 1e-8))._structure, u, "any").has_values


@pytest.mark.slow
def test_an_overload_is_named_though_the_solver_uses_up_the_time():
    found = fan(LIMIT * (1 + 1e-6)).solve("descent:steepest", time_limit=1)
    assert found.outcome == "overload"


def test_a_comparison_names_an_overload_and_keeps_each_ending():
    comparison = fan(12000).compare(["frozen-newton", "bfgs"])
    assert comparison.table["outcome"].tolist() == ["overload"] * 2
    assert comparison.results["bfgs"].history["ending"].iloc[-1] == "divergence"


@pytest.mark.slow
def test_only_a_solver_that_saw_the_failure_itself_confirms_it():
    assert fan(12000).crosscheck(["newton-raphson", "descent", "grg"]).agree
    wandering = fan(12000).crosscheck(["newton-raphson", "descent:newton"])
    assert wandering.table["status"].tolist() == ["unbounded", "failed"]
    joints, bars, loads = fan_tables()
    loose = Truss(joints, bars[:1], loads, **MATERIAL).crosscheck(["newton-raphson", "grg"])
    assert not loose.agree
    assert loose.table["note"].str.contains("mechanism").all()


def test_a_material_that_stiffens_in_tension_gives_way_in_compression():
    assert fan(-1e6).solve().outcome == "equilibrium"
    assert fan(-12000, e2=2.5e8).solve().capacity == pytest.approx(LIMIT / 12000)


def test_two_bars_that_give_way_together():
    joints, bars, loads = fan_tables(count=3)
    joints, bars = joints[joints["joint"] != "B"], bars[bars["bar"] != "BC"]
    found = Truss(joints, bars, loads.assign(fx=2e4, fy=2e4), **MATERIAL).solve()
    assert (found.capacity, found.critical_bars) == (pytest.approx(0.8), ["AC", "DC"])


def test_an_overload_under_a_users_rule():
    truss = fan(12000)
    truss.model.require("far", truss.model["displacement"] <= 100)
    found = truss.solve("grg")
    assert (found.has_values, found.outcome, found.critical_bars) == (False, "overload", ["BC"])
    assert "remove the rule 'short_of_peak'" in found.message


def test_a_saddle_is_no_solution():
    truss = fan(start=pd.DataFrame({"ux": [1], "uy": [3]}, ["C"]))
    found = truss.solve("descent:newton")
    assert (found.status, found.outcome) == ("failed", "saddle")
    assert "There is a stable equilibrium" in found.message
    assert truss.compare(["newton", "bfgs"]).table["outcome"].tolist() == ["saddle", "equilibrium"]


@pytest.mark.parametrize("point", WORKED["stationary_points"]["verified"]["points"][1:])
def test_the_check_rejects_an_unstable_balance_and_a_stable_imbalance(point):
    structure = fan()._structure
    unstable = outcomes.checked(structure, np.array(point["u"]), "any")
    assert (unstable.status, unstable.outcome, unstable.objective) == ("inaccurate", "saddle", None)
    assert "joint 'C'" in outcomes.checked(structure, np.array([0.458752, 1.00942]), "any").message


@pytest.mark.parametrize(
    ("solver", "settings", "outcome"),
    [
        ("auto", {"time_limit": 0}, "limit"),
        ("descent", {"time_limit": 0}, "limit"),
        ("descent:steepest", {"options": {"iteration_limit": 3}}, "limit"),
        ("descent:steepest", {"options": {"line_search": "doubling", "first_step": 0.01}}, "stall"),
    ],
)
def test_a_solve_that_stops_short_has_no_values(solver, settings, outcome):
    found = fan().solve(solver, **settings)
    assert (found.status, found.outcome) == ("failed", outcome)


@pytest.mark.parametrize("solver", ["auto", "descent"])
@pytest.mark.parametrize(("fx", "status"), [(1, "unbounded"), (0, "failed")])
def test_a_square_without_a_brace_is_a_mechanism(fx, status, solver):
    joints = pd.DataFrame(
        {"x": [0, 1, 1, 0], "y": [0, 0, 1, 1], "support": ["pin", "roller", None, None]}, [*"ABCD"]
    )
    bars = pd.DataFrame({"from": [*"ABCD"], "to": [*"BCDA"]})
    truss = Truss(joints, bars, pd.DataFrame({"fx": [fx], "fy": [-1]}, ["C"]), **MATERIAL)
    found = truss.solve(solver)
    assert (found.status, found.outcome, found.moving_joints) == (status, "mechanism", ["C", "D"])
    with pytest.raises(ok.NoSolutionError, match="joints 'C', 'D' can move"):
        truss.compare()


def test_bars_in_one_line_and_a_joint_with_no_bar_are_mechanisms():
    along = np.array([0, 0.1, 0.7, 5])
    joints = pd.DataFrame({"x": along, "y": along / 3, "support": ["pin", None, "pin", None]})
    bars, loads = pd.DataFrame({"from": [0, 1], "to": [1, 2]}), pd.DataFrame(columns=["fx", "fy"])
    assert Truss(joints, bars, loads, **MATERIAL).solve().moving_joints == [1, 3]


def test_one_loose_joint_is_found_in_a_slender_girder():
    joints, bars, loads = synthetic_girder(1000)
    touching = bars.index[(bars[["from", "to"]] == 1500).any(axis=1)]
    bars = pd.concat([bars.drop(touching[1:]), bars[:1].assign(**{"from": 1499, "to": 1501})])
    assert Truss(joints, bars.reset_index(drop=True), loads, **MATERIAL).solve().moving_joints == [
        1500
    ]


def test_order_letter_case_and_split_loads_change_nothing():
    joints, bars, loads = fan_tables(4000)
    joints = joints[::-1].set_index("joint").rename(columns=str.upper).replace("pin", " Pin")
    bars = bars[::-1].rename(columns={"from": "To", "to": "From"}).assign(E1=2e6, Area=[None, 4])
    found = Truss(joints, bars, pd.concat([loads, loads]), area=4, e2=-2.5e8).solve()
    np.testing.assert_allclose(found.displacements.loc["C"], WORKED["two_bar"]["verified"]["u"])


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        (0, {"support": [None, "pin", "roler"]}, "Joint 'B' has the support 'roler'.*'roller'"),
        (0, {"support": [0, 1, 1]}, "Joint 'C' has the support 0"),
        (0, {"support": "pin"}, "Every joint is pinned"),
        (0, {"x": [0, "far", 1]}, "'far' for 'x' at joint 'A'"),
        (0, {"x": 0}, "Bar 'AC' has no length"),
        (0, {"joint": ["C", "A", "A"]}, "repeats joint 'A'"),
        (0, {"angle": [0, 30, 0]}, "Joint 'A' has an angle"),
        (0, {"z": [0, 1, 0]}, "differ in 'z'"),
        (1, {"to": ["C", "c"]}, "names joint 'c'.*Did you mean 'C'"),
        (1, {"from": ["A", None]}, "Row 2 of the column 'from'"),
        (1, {"area": [4, -1]}, "Bar 'BC' has area -1"),
        (1, {"e1": [np.inf, 1]}, "'e1' at bar 'AC'"),
        (2, {"joint": ["E"]}, "loads names joint 'E'"),
        (2, {"fy": [None]}, "no value for 'fy' at joint 'C'"),
    ],
)
def test_a_bad_table_is_named(table, changes, words):
    tables = list(fan_tables())
    tables[table] = tables[table].assign(**changes)
    with pytest.raises(ok.DataError, match=words):
        Truss(*tables, **MATERIAL)


def test_numbers_that_are_passed_over_are_named():
    joints, bars, loads = fan_tables()
    with pytest.warns(ok.OptikWarning, match="the bars are linear.* 'E_2'"):
        Truss(joints, bars.assign(E_2=-2.5e8), loads, area=4, e1=2e6)
    with pytest.warns(ok.OptikWarning, match="loads has the column 'moment', which"):
        Truss(joints, bars, loads.assign(moment=5, fz=0, case="wind"), **MATERIAL)


def test_displacements_that_are_not_small_are_remarked_on():
    joints, bars, loads = fan_tables()
    shallow = joints.assign(x=[0, -400, 400], y=[1, 0, 0])
    assert "taken to be small" in Truss(shallow, bars, loads, area=4, e1=2e6).solve().message
    assert fan().solve().message == ""


def test_bad_arguments():
    joints, bars, loads = fan_tables()
    with pytest.raises(ok.DataError, match=r"no column 'e1'\. Add one, or pass e1="):
        Truss(joints, bars, loads, area=4)
    with pytest.raises(ok.DataError, match="no column 'fy'"):
        Truss(joints, bars, loads.drop(columns="fy"), **MATERIAL)
    with pytest.raises(ok.DataError, match="Did you mean 'bfgs'"):
        fan().compare("bgfs")
    with pytest.raises(ok.DataError, match="needs two freedoms"):
        Truss(*synthetic_girder(1), **MATERIAL).compare("newton").plot("paths")
