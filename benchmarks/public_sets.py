"""Every solver on every file of the Netlib, Maros-Meszaros and MIPLIB samples that it takes.

A file counts as solved if the certified status is right and the objective is within 1e-6 of the
known one. Times are CPU seconds for `Model.solve`, lowering and the certificate included.
`python -m benchmarks.public_sets SOLVER...` runs only those, beside `auto` and `highs`.
"""

import csv
import math
import os
import statistics
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import optik as ok
from benchmarks.harness import Row
from optik.solving import registry
from optik.solving.runner import Runner

DATA = Path(os.environ.get("OPTIK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
SUFFIXES = {"netlib": ".mps", "maros": ".QPS", "miplib": ".mps"}
# Seconds on the clock for one solver on one file.
LIMITS = {"netlib": 10, "maros": 10, "miplib": 60}
# A quicker solve is timed again, on a model read afresh so that it cannot start warm.
REPEAT_UNDER = 0.2


@dataclass
class Outcome:
    """`fault` is None if the file was solved."""

    seconds: float
    fault: str | None


def fault_of(solution, known):
    if known == "infeasible":
        proved = solution.certificate.verdict == "infeasibility"
        return None if proved else solution.status.replace("infeasible", "unproved")
    if solution.status != "optimal":
        return solution.status
    agrees = math.isclose(solution.objective, float(known), rel_tol=1e-6, abs_tol=1e-9)
    return None if agrees else "wrong"


def attempt(path, solver, known, limit):
    """The outcome, or None if the solver does not take the file."""
    best = math.inf
    for _ in range(2):
        model = ok.read(path)
        began = time.process_time()
        try:
            solution = model.solve(solver, time_limit=limit)
        except ok.UnsupportedError:
            return None
        best = min(best, time.process_time() - began)
        if best > REPEAT_UNDER:
            break
    return Outcome(best, fault_of(solution, known))


def outcomes_of(collection, solver):
    with (DATA / collection / "optima.csv").open(newline="") as file:
        optima = {row["name"]: row["recomputed"] for row in csv.DictReader(file)}
    found = {}
    for name, known in optima.items():
        path = DATA / collection / (name + SUFFIXES[collection])
        with warnings.catch_warnings(action="ignore", category=ok.OptikWarning):
            outcome = attempt(path, solver, known, LIMITS[collection])
        if outcome is not None:
            found[name] = outcome
    return found


def mean_seconds(outcomes):
    """The geometric mean over the files that were solved."""
    times = [own.seconds for own in outcomes.values() if own.fault is None]
    return statistics.geometric_mean(times) if times else math.nan


def line(solver, outcomes):
    faults = {}
    for name, own in outcomes.items():
        faults.setdefault(own.fault, []).append(name)
    solved = len(faults.pop(None, []))
    missed = "; ".join(f"{fault}: {', '.join(names)}" for fault, names in faults.items())
    mean = f"{1000 * mean_seconds(outcomes):.0f}" if solved else ""
    return f"| `{solver}` | {solved} of {len(outcomes)} | {mean} | {missed} |"


def against_highs(collection, results, solvers):
    """A row for the quickest of these solvers among those that solve every file."""
    peer = results["highs"]
    complete = [
        name
        for name in solvers
        if sum(own.fault is None for own in results[name].values()) == len(peer)
    ]
    best = min(complete, key=lambda name: mean_seconds(results[name]), default=None)
    if best is None:
        return f"None of optik's own solvers solves every file of {collection}."
    work = f"{collection} by `{best}`, geometric mean"
    target = 10 if collection == "netlib" else None
    return Row(work, mean_seconds(results[best]), "highs", mean_seconds(peer), target)


def run(only=()):
    backends = registry.available()
    # The bridges only lead to solvers that are listed already.
    solvers = sorted(backends.keys() - {"cvxpy", "pyomo"}, key=lambda n: (backends[n].reference, n))
    solvers = [name for name in solvers if name in only or name == "highs" or not only]
    for solver in solvers:
        Runner(solver).prepare()
    for collection in SUFFIXES:
        if not (DATA / collection).is_dir():
            yield f"{DATA / collection} is absent; set OPTIK_DATA to the public benchmarks' folder."
            continue
        yield f"\n### {collection}\n\n| Solver | Solved | Mean ms | Not solved |\n|---|---|---|---|"
        results = {}
        for solver in ["auto", *solvers]:
            results[solver] = outcomes_of(collection, solver)
            if results[solver]:
                yield line(solver, results[solver])
        yield ""
        yield against_highs(collection, results, [n for n in solvers if backends[n].reference])


if __name__ == "__main__":
    for text in run(sys.argv[1:]):
        print(text, flush=True)
