"""How well 27 Brazilian states turn electricity into income and human development."""

from optik.formulations import dea
from optik.formulations.samples import sample

states = sample("dea-brazil-states.csv", "state")
problem = dea.Efficiency(states, inputs=["consumption"], outputs=["gdp", "ipc", "hdi"])
print(problem.model)

# Of the three outputs, which give high scores and still tell the states apart?
chosen = problem.select("exhaustive")
print(chosen)

# Four states are efficient. The inverted frontier ranks them.
print(chosen.inverted.sort_values("rank").head())
print(chosen.peers.loc[["Bahia"]])

# A rule of your own: 0.1 of the development index counts at least as much as 2,000 of GDP.
weights = problem.model["output_weights"]
problem.model.require("development", 0.1 * weights["hdi"] >= 2000 * weights["gdp"])
print(problem.solve().scores.nlargest(10))
print(problem.crosscheck(["highs", "simplex"]))
