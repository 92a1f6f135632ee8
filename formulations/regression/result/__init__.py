"""A fit, and the statistics behind it."""
