"""Graphs, processes, lattices and demands, checked and labelled."""
