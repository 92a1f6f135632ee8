"""The risk-return plane, where no risk tolerance reaches."""

import numpy as np
import pytest

import optik as ok
from optik.formulations import portfolio
from support.holdings import Holdings, enumerated
from support.portfolios import seven_stocks


@pytest.fixture(scope="module")
def frontier():
    return portfolio.Markowitz(*seven_stocks(), max_assets=2, min_weight=0.25).frontier()


def least_variances(targets):
    mean, covariance = (own.to_numpy() for own in seven_stocks())
    limits = np.full(7, 0.25), np.full(7, np.inf), 0, 2, True, np.zeros((0, 7)), np.zeros(0)
    return 2 * enumerated(Holdings(mean, covariance, *limits), "target", targets)


def test_targets_and_caps_in_dents_equal_enumeration(frontier):
    targets = np.linspace(*frontier.corners["expected_return"].iloc[[-1, 0]], 40)
    found = [frontier.at(target_return=target) for target in targets]
    assert sum(own.risk_tolerance is None for own in found) > 5
    variances = least_variances(targets)
    np.testing.assert_allclose([own.variance for own in found], variances, rtol=1e-9)
    for cap in np.linspace(variances[0], variances[-1], 40)[1:-1]:
        best = frontier.at(max_variance=cap)
        reached, beyond = least_variances(best.objective + np.array([0, 1e-8]))
        assert (best.status, best.variance) == ("optimal", pytest.approx(reached))
        assert reached <= cap * (1 + 1e-9) < beyond


def test_the_plot_draws_efficient_portfolios_alone_and_breaks_at_gaps(frontier):
    volatilities, returns = frontier.plot().axes[0].lines[0].get_data()
    drawn = ~np.isnan(returns)
    assert not drawn.all()
    np.testing.assert_allclose(volatilities[drawn] ** 2, least_variances(returns[drawn]), rtol=1e-8)


def test_the_curve_is_traced_on_first_use_from_the_model_as_it_was(frontier):
    problem = portfolio.Markowitz(*seven_stocks(), max_assets=2, min_weight=0.25)
    later = problem.frontier()
    problem.model.require("late", problem.weights <= 0.5)
    np.testing.assert_allclose(later.return_path.breakpoints, frontier.return_path.breakpoints)


def test_a_convex_frontier_has_no_second_path():
    with pytest.raises(ok.DataError, match="whole frontier"):
        _ = portfolio.Markowitz(*seven_stocks()).frontier().return_path
