"""Every backend against the same closed forms: values, duals, statuses and verdicts."""

import numpy as np
import pytest

import optik as ok
from optik.solving import registry
from support.known_problems import CASES
from support.problem_building import Units
from support.solvers import BRIDGES, VARIANTS, every_solver, require_solver, takes

LP = {"lp", "network"}
QP = LP | {"qp", "simplex_qp", "free_qp", "least_squares"}
MILP = LP | {"milp", "linear_cardinality"}
MIQP = QP | MILP | {"miqp", "quadratic_cardinality"}
SOCP = QP | {"quartic", "second_order", "tip"}
CONVEX = SOCP | {"smooth", "convex"}
SMOOTH = CONVEX | {"nonconvex"}
GLOBAL = SMOOTH | MIQP | {"integer_cone", "minlp", "global"}

# The kinds of model that each backend must take. It may take more, and must then be right too.
MUST_TAKE = {
    "auto": GLOBAL | {"unbounded_kink"},
    "reference": SMOOTH - {"tip"} | MIQP,
    "highs": QP | MILP,
    "osqp": QP,
    "clarabel": CONVEX,
    "scip": GLOBAL | {"unbounded_kink"},
    "ipopt": SMOOTH,
    "cvxpy": CONVEX | MIQP | {"integer_cone"},
    "cvxpy:CLARABEL": CONVEX,
    "cvxpy:HIGHS": QP | MILP,
    "cvxpy:OSQP": QP,
    "cvxpy:SCIP": SOCP | MIQP | {"integer_cone"},
    "cvxpy:SCIPY": MILP,
    "cvxpy:SCS": CONVEX,
    "pyomo": GLOBAL,
    "pyomo:appsi_highs": MILP,
    "pyomo:highs": QP | MILP,
    "pyomo:scip_direct": GLOBAL,
    "simplex": LP,
    "dual-simplex": LP,
    "interior-point": QP | {"quartic", "smooth"},
    "active-set": QP,
    "lemke": QP,
    "frank-wolfe": {"network", "simplex_qp"},
    "projected-gradient": {"network", "simplex_qp"},
    "grg": SMOOTH - {"tip"},
    "slp": SMOOTH - {"tip"},
    "branch-and-bound": MIQP - QP,
    "network-flow": {"network"},
    "dantzig-wolfe": set(),
    "descent": {"free_qp", "least_squares"},
    "cardinality": {"quadratic_cardinality", "linear_cardinality"},
    "block-interior-point": set(),
    "levenberg-marquardt": {"least_squares"},
}
SEARCHED = GLOBAL - CONVEX | {"unbounded_kink"}

RESTATED = [
    Units(objective=-1),
    *(Units(**{part: factor}) for part in ("data", "rows", "objective") for factor in (1e-6, 1e6)),
]
QUICKLY_RESTATED = ("product_mix", "hock_schittkowski_35", "free_integer_and_continuous")


def check(solver, case, units):
    builder = case.built(units)
    required = case.kind in MUST_TAKE.get(solver, ())
    if not (required or solver in registry.CHOOSERS or takes(solver, builder.model)):
        return
    # A norm has no derivative at zero, so a smooth method may honestly fall short there.
    excused = case.kind == "tip" and takes_norms_as_smooth(solver)
    try:
        solution = builder.model.solve(solver, time_limit=0.2 if excused else 60)
    except ok.UnsupportedError:
        if required:
            raise
        return
    where = f"{units}: {solution!r}"
    if case.status != "optimal":
        assert solution.status == case.status, where
        proof = {"infeasible": "infeasibility", "unbounded": "unboundedness"}[case.status]
        assert solution.certificate.verdict == proof or case.name == "no_whole_point", where
        return
    if excused and solution.status != "optimal":
        assert solution.status in ("feasible", "inaccurate", "failed"), where
        return
    searches = registry.backend_named(solution.solver).searches_globally
    if case.kind in ("nonconvex", "global") and not searches:
        expected = "locally_optimal", "stationarity"
    else:
        expected = "optimal", "feasibility" if case.kind in SEARCHED else "optimality"
    if not excused:
        assert (solution.status, solution.certificate.verdict) == expected, where
    if case.kind != "global" or searches:
        check_numbers(solution, builder, case, where)


def takes_norms_as_smooth(solver):
    return solver not in ("auto", "clarabel", "cvxpy") and not solver.startswith("cvxpy:")


def check_numbers(solution, builder, case, where):
    units, digits = builder.units, 1e-6 if case.kind == "tip" else 1e-8

    def close(found, expected):
        np.testing.assert_allclose(found, expected, rtol=digits, atol=digits, err_msg=where)

    close(solution.objective / units.objective, case.objective)
    if case.values is not None:
        close(solution[builder.x], case.values)
    if solution.certificate.verdict != "feasibility":
        for name, dual in case.duals.items():
            close(solution.dual(name) * units.rows * units.data / units.objective, dual)


def name_of(case):
    return case.name


@pytest.mark.parametrize("case", CASES, ids=name_of)
@pytest.mark.parametrize("solver", ["auto", "reference", *every_solver()])
def test_as_stated(solver, case):
    require_solver(solver)
    check(solver, case, Units())


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=() if case.name in QUICKLY_RESTATED else pytest.mark.slow)
        for case in CASES
    ],
    ids=name_of,
)
@pytest.mark.parametrize(
    "solver", [*registry.names(), pytest.param("auto", marks=pytest.mark.slow)]
)
def test_maximised_and_scaled_by_a_million_either_way(solver, case):
    require_solver(solver)
    for units in RESTATED:
        check(solver, case, units)


def test_the_table_covers_every_backend_and_kind():
    assert {*registry.names(), *BRIDGES, *VARIANTS} <= MUST_TAKE.keys()
    assert {case.kind for case in CASES} == MUST_TAKE["scip"]
