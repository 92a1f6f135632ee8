"""What it costs to hold only a few of seven Brazilian shares, each at 10% or more."""

from optik.formulations import portfolio
from optik.formulations.samples import sample

table = sample("brazil-seven-stocks.csv", "asset")
mean, covariance = table.iloc[:, 0], table.iloc[:, 1:].set_axis(table.index, axis=1)

for most in range(1, 6):
    problem = portfolio.Markowitz(mean, covariance, max_assets=most, min_weight=0.1)
    result = problem.solve(target_return=0.16)
    print(f"at most {most}: volatility {result.volatility:.2%}", result.held.round(3).to_dict())
