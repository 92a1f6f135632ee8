"""MDL, a small text language for the data and linear rules of a portfolio."""
