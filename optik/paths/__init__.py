"""Exact solution paths: `Model.trace`, its result, and what it asks of a backend."""
