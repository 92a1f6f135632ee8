"""Trees, recursions, sweeps and simulations, and what checks them."""
