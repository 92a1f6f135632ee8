"""Work in other processes: a solver kept apart, or many tasks spread over a pool or a cluster."""
