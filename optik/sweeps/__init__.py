"""Solving one model for many values of its parameters, here or on other processes."""
