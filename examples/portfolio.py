"""From 44 years of index levels to the exact frontier, and to a portfolio under one rule more."""

from optik.formulations import portfolio
from optik.formulations.samples import sample

estimates = portfolio.estimate(sample("stocks-bonds-money-market-index.csv", "year"))
problem = portfolio.Markowitz(estimates)
print(problem.frontier())

weights = problem.model["weights"]
problem.model.require("balance", weights["bonds_index"] >= weights["stocks_index"])
print(problem.solve(max_sharpe=True, risk_free_rate=0.05))
print(problem.crosscheck().summary)
