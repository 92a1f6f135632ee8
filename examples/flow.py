"""Route 20 commodities over a synthetic grid of one-way streets, and find the dearest limits."""

from optik.formulations import flow
from optik.formulations.samples import sample

arcs, demands = sample("flow-arcs.csv"), sample("flow-demands.csv")
result = flow.Multicommodity(arcs, demands, cost="quadratic").solve()
print(f"{result.status}: cost {result.objective:.4f} ({result.solver})")

saving = -result.solution.dual("capacity")
print("What one more unit of capacity would save:")
print(arcs.assign(load=result.loads, saving=saving).query("saving > 1e-6"))
