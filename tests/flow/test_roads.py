"""Traffic assignment: closed forms, published optima, and the TNTP reader."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations import flow
from optik.formulations.flow import algebra
from optik.formulations.flow.methods import equilibration
from support import public_data, run_command, run_json

PATHS = "path-equilibration"
# Synthetic. The quick way from 1 to 3 leads through zone 2, and is therefore closed.
NETWORK = """<NUMBER OF ZONES> 3
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
<END OF METADATA>
~ init term capacity length time b power speed toll type ;
1 2 10 1 1 0 0 0 0 1 ;
2 3 10 1 1 0 0 0 0 1 ;
1 4 10 1 4 0 4 0 0 1 ;
4 3 10 1 1 1 1 0 0 1 ;
4 3 10 1 2 0 4 0 0 1 ;
"""
TRIPS = """<TOTAL OD FLOW> 35.5
<END OF METADATA>
Origin 1
 1 : 0.0; 2 : 3; 3 : 30;
Origin 2
 3 : 2.5;
"""
LEAST = 3 + 2.5 + 4 * 30 + 15 + 2 * 20


@pytest.fixture
def files(tmp_path):
    (tmp_path / "net.tntp").write_text(NETWORK)
    (tmp_path / "trips.txt").write_text(TRIPS)
    return tmp_path / "net.tntp", tmp_path / "trips.txt"


def roads(*files):
    arcs, demands, zones = flow.read_tntp(*files)
    return flow.Multicommodity(arcs, demands, "bpr", zones=zones)


def public(name):
    return roads(*(public_data("tntp", f"{name}_{part}.tntp") for part in ("net", "trips")))


@pytest.mark.parametrize("solver", [PATHS, "clarabel", "block-interior-point"])
def test_no_route_passes_through_a_zone(capsys, files, solver):
    code, answer = run_json(capsys, "flow", *files, "--solver", solver)
    assert (code, answer["verdict"]) == (0, "optimality")
    assert answer["objective"] == pytest.approx(LEAST)
    assert answer["gap"] < 1e-6


def test_a_tntp_network_takes_a_table_of_demands(capsys, files, tmp_path):
    (tmp_path / "d.csv").write_text("origin,destination,demand\n1,2,3\n1,3,30\n2,3,2.5\n")
    assert run_json(capsys, "flow", files[0], tmp_path / "d.csv")[1]["objective"] == pytest.approx(
        LEAST
    )


@pytest.mark.parametrize(
    ("which", "old", "new", "message"),
    [
        (0, "1 4 10 1 4", "1 4 -10 1 4", "line 8: the capacity is '-10'"),
        (0, "1 4 10 1 4", "1 4 10 1 4,5", "line 8: the free_flow_time is '4,5'"),
        (0, "4 3 10 1 2 0 4 0 0 1 ;\n", "", "has 4 links, and its <NUMBER OF LINKS> is 5"),
        (0, "2 3 10 1 1 0 0 0 0 1", "2 3 10", "line 7: a link needs 7 fields"),
        (0, "1 4 10", "4 1 10", "no route from 1 to 3"),
        (0, "4 3 10 1 1", "4 3 0 1 1", "zero for arc 4 from 4 to 3"),
        (1, " 3 : 2.5;\n", "", "add up to 33"),
        (1, "3 : 30", "2 : 30", "line 4: the trips from 1 to 2 come twice"),
        (1, "3 : 30", "9 : 30", "destination 9"),
        (1, "3 : 30", "3 30", "line 4: it has"),
    ],
)
def test_a_bad_file_is_named_with_its_line(capsys, files, which, old, new, message):
    files[which].write_text(files[which].read_text().replace(old, new))
    code, _, errors = run_command(capsys, "flow", *files)
    assert code == 2
    assert message in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(capsys, files, encoding):
    for file in files:
        file.write_text(file.read_text(), encoding=encoding, newline="\r\n")
    assert run_json(capsys, "flow", *files)[1]["objective"] == pytest.approx(LEAST)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_paths_agree_with_the_model_on_random_roads(seed):
    rng = np.random.default_rng(seed)
    arcs, demands = flow.synthetic_grid(4, 4, 25)
    arcs = pd.concat([arcs, arcs[:5]], ignore_index=True)
    for name, choices in {
        "free_flow_time": [0, 1, 2, 3.5],
        "capacity": [10, 20, np.inf],
        "b": [0, 0.15, 1],
        "power": [0, 0.5, 1, 2.5, 4],
    }.items():
        arcs[name] = rng.choice(choices, len(arcs))
    problem = flow.Multicommodity(arcs, demands, "bpr")
    found, expected = problem.solve(), problem.solve("block-interior-point")
    assert (found.solver, found.status, expected.status) == (PATHS, "optimal", "optimal")
    assert found.objective == pytest.approx(expected.objective, rel=1e-7)
    assert found.paths()["flow"].sum() == pytest.approx(demands["demand"].sum())


def test_a_rule_of_the_user_is_never_ignored(files):
    problem = roads(*files)
    problem.model.require("weak bridge", problem.model["load"].sel(arc=4) <= 4)
    assert problem.solve().loads[4] == pytest.approx(4)
    with pytest.raises(ok.UnsupportedError, match="changes to the model"):
        problem.solve(PATHS)


def test_without_time_it_gives_feasible_flows_and_their_gap(files):
    result = roads(*files).solve(time_limit=0)
    assert result.status == "feasible"
    assert result.objective * (1 - result.gap) <= LEAST < result.objective


@pytest.mark.parametrize(
    "flows", [[[3, 0], [0, 2.5], [29, 0], [10, 0], [19, 0]], [[33, 0], [30, 2.5], *[[0, 0]] * 3]]
)
def test_flows_that_lose_trips_or_cross_a_zone_are_rejected(files, monkeypatch, flows):
    monkeypatch.setattr(equilibration.Assignment, "flows", lambda *_: np.array(flows))
    assert roads(*files).solve().solver != equilibration.NAME
    result = roads(*files).solve(equilibration.NAME)
    assert (result.status, result.verdict) == ("inaccurate", "rejected")


def test_paths_are_judged_by_the_model_and_not_by_their_own_times(files, monkeypatch):
    problem = roads(*files)
    assert problem.solve(PATHS).solution.dual("total").tolist() == pytest.approx([1, 1, 4, 2, 2])
    monkeypatch.setitem(algebra.COSTS, "bpr", lambda x, y, arcs: y @ arcs["cost"])
    assert roads(*files).solve(PATHS).status == "inaccurate"


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Winnipeg"])
def test_the_published_optima(name):
    optima = pd.read_csv(public_data("tntp", "optima.csv"), index_col="name")
    result = public(name).solve()
    assert (result.solver, result.solution.certificate.verdict) == (PATHS, "optimality")
    assert result.objective == pytest.approx(optima.loc[name, "recomputed"], rel=1e-8)


@pytest.mark.slow
def test_the_block_interior_point_reaches_anaheims_optimum():
    optima = pd.read_csv(public_data("tntp", "optima.csv"), index_col="name")
    result = public("Anaheim").solve("block-interior-point")
    assert result.verdict == "optimality"
    assert result.objective == pytest.approx(optima.loc["Anaheim", "recomputed"], rel=1e-8)


def test_sioux_falls_has_the_published_loads_and_general_solvers_agree():
    problem = public("SiouxFalls")
    published = np.loadtxt(public_data("tntp", "SiouxFalls_flow.tntp"), skiprows=1, usecols=2)
    np.testing.assert_allclose(problem.solve().loads, published, rtol=1e-5)
    compared = problem.crosscheck([PATHS, "clarabel", "block-interior-point"], time_limit=120)
    assert compared.agree
    assert set(compared.table["status"]) == {"optimal"}
