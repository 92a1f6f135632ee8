"""Counts and floors beside SCIP on the usual binary formulation, from arrays to a checked answer.

SCIP is stopped after OPTIK_SCIP_SECONDS of CPU time, 300 by default. For a shorter run, it is also
stopped at OPTIK_SCIP_FACTOR times optik's time. A stopped run gives a lower bound on the speed-up.
"""

import os
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.frontier import DATA, synthetic_factors
from benchmarks.harness import Row, peak_megabytes, race, require_equal
from optik.formulations import portfolio

CAP = float(os.environ.get("OPTIK_SCIP_SECONDS", "300"))
FACTOR = float(os.environ.get("OPTIK_SCIP_FACTOR", "inf"))
CASES = Path(__file__).resolve().parents[1] / "tests" / "cases" / "cardinality-orlib.csv"
MARKETS = [f"port{number}" for number in range(1, 6)]
LARGE_SECONDS = 20


@cache
def estimates(market):
    return portfolio.read_orlib(DATA / "orlib" / f"{market}.txt")


def stated(market, budget, most, floor):
    return portfolio.Markowitz(estimates(market), budget=budget, max_assets=most, min_weight=floor)


def scip(rules, tolerance, ours):
    """SCIP's time, its name in the table, and its result."""
    cap = min(CAP, max(FACTOR * ours, 1.2))
    settings = {"options": {"timing/clocktype": 1, "limits/time": cap}, "risk_tolerance": tolerance}
    (seconds,), (result,) = race(lambda: stated(*rules).solve("scip", **settings), repeats=1)
    return seconds, "SCIP" if result.status == "optimal" else "SCIP, stopped", result


def require_no_worse(ours, theirs):
    if ours.status != "optimal":
        raise SystemExit(f"The answer is not proved: {ours!r}.")
    if theirs.status == "optimal" or (theirs.has_values and theirs.objective < ours.objective):
        require_equal(ours.objective, theirs.objective, 1e-5)


def point(rules, tolerance, objective):
    (seconds,), (ours,) = race(lambda: stated(*rules).solve(risk_tolerance=tolerance))
    require_equal(ours.objective, objective, 1e-8)
    peer, name, theirs = scip(rules, tolerance, seconds)
    require_no_worse(ours, theirs)
    return Row(f"{described(rules)}, t = {tolerance:g}", seconds, name, peer, 0.01)


def whole(rules, tolerance, target):
    (seconds,), (frontier,) = race(lambda: stated(*rules).frontier())
    peer, name, theirs = scip(rules, tolerance, seconds)
    require_no_worse(frontier.at(risk_tolerance=tolerance), theirs)
    if frontier.status != "optimal":
        raise SystemExit(f"The frontier is not proved: {frontier.path!r}.")
    work = f"{described(rules)}, all {len(frontier.path.pieces)} pieces"
    return Row(work, seconds, f"{name}, t = {tolerance:g}", peer, target)


def described(rules):
    return "{}, budget {}, K = {}, floor {}".format(*rules)


def large():
    """A frontier of 1,000 synthetic assets with a dense covariance."""
    mean, loadings, specific = synthetic_factors(1000)
    covariance = loadings @ loadings.T + np.diag(specific)
    problem = portfolio.Markowitz(mean, covariance, max_assets=20, min_weight=0.01)
    return problem.frontier(time_limit=LARGE_SECONDS)


def large_summary():
    began, frontier = time.perf_counter(), large()
    seconds, pieces = time.perf_counter() - began, frontier.pieces
    unproved = pieces[pieces["status"] != "optimal"]
    sizes = unproved["variance_low"] / 2 + unproved["low"] * unproved["return_low"].abs()
    share = (unproved["gap"] / sizes).max() if len(unproved) else 0.0
    return (
        f"1,000 synthetic assets, K = 20, limit {LARGE_SECONDS} s: {frontier.status} after "
        f"{seconds:.1f} s, {len(pieces)} pieces, {len(unproved)} with a gap of at most "
        f"{share:.1%} of the objective's two terms."
    )


def run():
    began = time.process_time()
    portfolio.Markowitz(np.ones(2), np.eye(2), max_assets=1).solve("cardinality")
    yield f"Compiling the kernels, or loading them from disk: {time.process_time() - began:.1f} s."
    yield large_summary()
    megabytes = peak_megabytes("benchmarks.cardinality", "large")
    yield Row("1,000 synthetic assets, K = 20", megabytes, "limit", 1024, 1.0, "MB")
    if not (DATA / "orlib").exists():
        yield "The OR-Library markets are absent; set OPTIK_DATA to their folder."
        return
    stated("port1", "full", 10, 0.01).solve("scip", risk_tolerance=1.0)  # This loads SCIP.
    for market in MARKETS:
        yield whole((market, "at_most", 10, 0.05), 0.03, 0.1)
        yield whole((market, "at_most", 25, 0.02), 0.03, 0.1)
        yield whole((market, "full", 10, 0.01), 0.02, 1.0)
    for *rules, tolerance, objective, _ in pd.read_csv(CASES).itertuples(index=False):
        row = point(tuple(rules), tolerance, objective)
        if row.peer > 1:
            yield row
