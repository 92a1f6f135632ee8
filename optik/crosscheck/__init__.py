"""Asking several solvers, and comparing their certified answers."""
