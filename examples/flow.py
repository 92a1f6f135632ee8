"""Route 20 commodities over a synthetic grid of one-way streets, and find the dearest limits."""

from optik.formulations import flow
from optik.formulations.samples import sample

arcs, demands = sample("flow-arcs.csv"), sample("flow-demands.csv")
result = flow.Multicommodity(arcs, demands, cost="quadratic").solve()
print(f"{result.status}: cost {result.objective:.4f} ({result.solver})")

print("The full arcs, and what one more unit of capacity would save:")
print(arcs.join(result.prices, how="inner"))

print("With a fifth less capacity:")
print(flow.Multicommodity(arcs.assign(capacity=8), demands).solve().message)
