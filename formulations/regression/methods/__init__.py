"""Variable projection, and the starts of a search."""
