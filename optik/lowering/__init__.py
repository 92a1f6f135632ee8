"""Rewrites, each with its inverse, that bring a `Problem` into the form a backend accepts."""
