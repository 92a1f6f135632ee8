"""Partitioning an attribute, checking the partition, and growing a tree."""
