"""Contracts, grids, lattices and payoff tables, checked."""
