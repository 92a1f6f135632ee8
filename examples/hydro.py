"""Schedule a synthetic cascade of seven plants for a week, and prove how little is left to gain."""

from optik.formulations import hydro
from optik.formulations.samples import sample

result = hydro.Cascade(sample("hydro-plants.csv"), sample("hydro-series.csv")).solve()
print(f"Profit {result.objective:,.0f} ({result.status}, {result.solver})")
print(f"That is {result.gain:.2%} more than planning with fixed heads truly earns.")
print(f"No schedule earns more than {result.bound:,.0f}, which is {result.gap:.2%} more.")
print(result.tables["plants"].round(1))
