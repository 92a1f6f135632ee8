"""The whole mean-variance frontier beside cvxcla: from arrays to the weights of every corner."""

import os
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, peak_megabytes, race, require_equal
from optik.formulations import portfolio

DATA = Path(os.environ.get("OPTIK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def synthetic_factors(count, market=True):
    """Yearly means, loadings on 20 factors, and specific variances.

    With a market factor, a tenth of the assets are ever held. Without one nearly all are, and the
    frontier has about as many corners as assets.
    """
    random = np.random.default_rng(0)
    loadings = random.normal(0, 0.04, (count, 20))
    if market:
        loadings[:, 0] = 0.16 * random.normal(1, 0.3, count)
    return random.uniform(0.02, 0.15, count), loadings, random.uniform(0.02, 0.1, count)


def ours(mean, covariance):
    return portfolio.Markowitz(mean, covariance).frontier()


def with_corners(mean, covariance):
    frontier = ours(mean, covariance)
    return frontier, frontier.weights


def theirs(mean, covariance):
    import cvxcla

    count = len(mean)
    bounds = {"lower_bounds": np.zeros(count), "upper_bounds": np.ones(count)}
    return cvxcla.CLA(
        mean, covariance, **bounds, a=np.ones((1, count)), b=np.ones(1)
    ).turning_points


def compared(work, mean, covariance, peer_forms, target, repeats):
    """A row for each of the peer's ways to hold the covariance."""
    peers = [lambda form=form: theirs(mean, form()) for form in peer_forms.values()]
    times, results = race(lambda: with_corners(mean, covariance), *peers, repeats=repeats)
    frontier, problem = results[0][0], portfolio.Markowitz(mean, covariance)
    for point in results[1][1 :: max(len(results[1]) // 20, 1)]:
        peer = problem.evaluate(point.weights).iloc[0]
        own = frontier.at(target_return=peer["expected_return"])
        require_equal(own.variance, peer["variance"])
    for name, seconds in zip(peer_forms, times[1:], strict=True):
        yield Row(f"{work}, {len(frontier.weights):,} corners", times[0], name, seconds, target)


def factor_frontier(count, market=True):
    mean, loadings, specific = synthetic_factors(count, market)
    frontier = ours(mean, portfolio.FactorCovariance(loadings, specific))
    return frontier.corners, frontier.weights


def run():
    try:
        import cvxcla
    except ImportError:
        yield "cvxcla is not installed; install optik's `benchmarks` extra."
        return

    def dense_forms(matrix):
        return {
            "cvxcla": lambda: matrix,
            "cvxcla, incremental": lambda: cvxcla.IncrementalDenseCovariance(matrix),
        }

    factor_frontier(50)  # Compiles the kernels.
    path = DATA / "orlib" / "port5.txt"
    if path.exists():
        market = portfolio.read_orlib(path)
        mean, matrix = market.mean.to_numpy(), market.covariance.to_numpy()
        yield from compared("port5, 225 assets", mean, matrix, dense_forms(matrix), 1 / 2, 30)
    else:
        yield f"{path} is absent; set OPTIK_DATA to the folder of the public benchmarks."
    for count, market, target, repeats in (2000, True, 1 / 5, 2), (700, False, None, 1):
        mean, loadings, specific = synthetic_factors(count, market)
        matrix = loadings @ loadings.T + np.diag(specific)
        work = f"{count:,} dense assets{'' if market else ', no market factor'}"
        yield from compared(work, mean, matrix, dense_forms(matrix), target, repeats)
    mean, loadings, specific = synthetic_factors(5000)
    factors = portfolio.FactorCovariance(loadings, specific)
    forms = {"cvxcla": lambda: cvxcla.FactorCovariance(specific, loadings, np.ones(20))}
    yield from compared("5,000 assets in factor form", mean, factors, forms, None, 1)
    for market in True, False:
        memory = peak_megabytes("benchmarks.frontier", "factor_frontier", 5000, market)
        work = f"5,000 assets in factor form{'' if market else ', no market factor'}, peak memory"
        yield Row(work, memory, "limit", 1000, 1, "MB")
