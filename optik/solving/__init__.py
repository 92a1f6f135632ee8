"""Choosing a backend, running it, and turning its raw answer into a `Solution`."""
