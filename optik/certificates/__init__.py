"""Checks of an answer against the model as written, trusting nothing that the solver says."""
