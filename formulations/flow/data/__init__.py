"""Arcs and demands: read, checked and labelled."""
