"""The direction of imports that docs/architecture.md describes."""

import ast
import subprocess
import sys

import pytest

from support import ROOT

SOLVERS = ("highspy", "osqp", "clarabel", "pyscipopt", "casadi", "cvxpy", "pyomo", "scipy.optimize")
FORBIDDEN = {
    "optik": (*SOLVERS, "optik.backends", "optik.formulations"),
    "backends": ("optik.formulations", "optik.backends", "pandas", "optik.language"),
    "backends/reference": SOLVERS,
    "formulations": (*SOLVERS[:-1], "optik.backends", "optik.formulations"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_layer_imports_only_what_it_may(folder):
    prefixes = tuple(f"{name}." for name in FORBIDDEN[folder])
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    assert [(p.name, n) for p in paths for n in imported(p) if f"{n}.".startswith(prefixes)] == []


@pytest.mark.parametrize(
    ("script", "unloaded"),
    [
        ("from optik.cli import main; main(['--help'])", (*SOLVERS, "numba", "pandas")),
        (
            "import optik; m = optik.Model(); m.minimize(m.variable('x', lower=0)); m.solve()",
            (*SOLVERS[1:], "numba", "matplotlib"),
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(script, unloaded):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    run = subprocess.run([sys.executable, "-c", report + script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert set(run.stdout.splitlines()[-1].split()) & set(unloaded) == set()
