"""Model files: MPS, QPS and CPLEX LP, read and written."""
