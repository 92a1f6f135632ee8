"""Searches along a traced path, and among local optima."""
